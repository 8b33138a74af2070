"""Column names: how a title is taken apart, and the names that are known.

Known names are lower case, without spaces, punctuation or unit, and the likeliest comes first.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from cn_gis.readers.tables.measures import Measure, parse_measure, words


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATE = _names(
    "date datetime timestamp localdate localdatetime datetimelst datetimeutc yyyymmdd aaaammjj "
    "yearmoda datum messdatum fecha data obsdate observationdate dates"
)
START = _names(
    "start startdate starttime startdatetime begin begindate stormdate eventdate stormstart "
    "eventstart firstday from debut"
)
END = _names("end enddate endtime enddatetime stormend eventend lastday to fin")
YEAR = _names("year yyyy yr localyear annee an jahr jaar ano anno")
MONTH = _names("month mo mon mnth mm localmonth mois monat maand mes mese")
DAY = _names("day dd dy da localday jour tag dag dia giorno")
DAY_OF_YEAR = _names("yday doy jday dayofyear julianday julian")
TIME = _names("time timelst timeutc hhmm hour hh hr heure uhrzeit zeit stunde hora uur")
MINUTE = _names("minute minutes mi mn min")
TIMING = DATE + START + YEAR + MONTH + DAY + DAY_OF_YEAR + TIME
STATION = _names(
    "station stationid stationsid stn staid siteno site siteid gauge gage gaugeid gageid "
    "stationnumber stationno stationcode climateid climateidentifier numposte "
    "bureauofmeteorologystationnumber monitoringlocationid estacion"
)
STATION_NAME = _names("stationname sitename gaugename name nomusuel")

#: All water that falls. It is preferred where a file gives rain apart from snow.
PRECIPITATION = _names(
    "precipitation precip prcp prec pcp ppt totalprecip totalprecipitation "
    "precipitationsum precipitationamount dailyprecipitation prectot prectotcorr rr rd rsk "
    "precipitations precipitacion precipitacao precipitazione niederschlag neerslag"
)
RAIN = _names(
    "rain rainfall totalrain totalrainfall rainsum rainfallamount rainamount dailyrain "
    "dailyrainfall raindepth rainfalldepth precipdepth precipitationdepth stormdepth "
    "pluie lluvia chuva pioggia regen"
)
#: Rain unless a plainer name is there: these also stand for pressure and for depth of water.
PERHAPS_RAIN = _names("depth p pr")
STORM_DEPTH = (*PERHAPS_RAIN, *PRECIPITATION, *RAIN, "totaldepth", "hauteur")
FLOW = _names(
    "discharge flow q streamflow meandischarge meanflow dailyflow qobs debit abfluss caudal "
    "vazao portata afvoer"
)
RUNOFF = _names(
    "runoff q directrunoff runoffdepth observedrunoff runoffobserved obsrunoff runoffobs qobs "
    "measuredrunoff quickflow stormflow ruissellement escorrentia"
)
STORM = _names(
    "storm stormid stormname stormno event eventid eventname eventno name label returnperiod"
)
SUBCATCHMENT = _names(
    "id subcatchment subcatchmentid subbasin subbasinid catchment catchmentid basin basinid "
    "watershed watershedid"
)
P5 = _names("p5 p5d p5day rain5 rain5d 5dayrain 5dayrainfall fivedayrain antecedentrain")
API = _names("api antecedentprecipitationindex")
AMC = _names("amc amcclass arc antecedentmoisturecondition antecedentrunoffcondition")
UNIT = _names("unit units unitofmeasure uom unite einheit")
SEASON = _names("season saison")

CODE = _names(
    "code lucode luvalue gridcode landusecode landcovercode lulccode classcode lccode lc "
    "value classvalue nlcd nlcdcode clccode code18 lulc lu landuse landcover class classid "
    "luid id cover covertype name"
)
DESCRIPTION = _names(
    "name description desc descr lulcdesc lulcname luname classname label landuse landcover "
    "class cover covertype libelle nom"
)
CN = _names("cn cn2 cnii curvenumber")
CONDITION = _names("hc condition hydrologiccondition hydrologicalcondition")
API_CLASS = _names("apiclass")
IMPERVIOUS = _names(
    "imperviouspct pctimpervious percentimpervious imperviouspercent pctimp pctimperv imppct "
    "imperviousnesspct averagepercentimperviousarea"
)
MANAGEMENT = _names("management")
TR55_COVER = _names("tr55cover")

GROUP = _names(
    "hydgrp hydgrpdcd hsg soilgroup hydrologicsoilgroup hydrologicgroup hydgroup hydrogroup "
    "hydrolgrp hydrogrp soilhsg hysg hsgroup soilgrp group"
)
SOIL_KEY = _names("mukey key code soilcode gridcode value musym soilid muid soil soiltype id")
COMPONENT_SHARE = _names("comppctr comppct")
COMPONENT_KEY = _names("cokey")
#: Row counters that GIS programs and pandas add.
COUNTERS = ("", *_names("objectid fid oid rowid index unnamed0 count"))

KNOWN = frozenset(
    (
        *(DATE + START + END + YEAR + MONTH + DAY + DAY_OF_YEAR + TIME + STATION + STORM_DEPTH),
        *(FLOW + RUNOFF + STORM + SUBCATCHMENT + P5 + API + AMC + SEASON + CODE + DESCRIPTION),
        *(prefix + group for prefix in ("", "cn") for group in "abcd"),
        *(CN + CONDITION + GROUP + SOIL_KEY + COMPONENT_SHARE),
    )
)

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
#: USGS names a series by number, parameter code and statistic.
_USGS = re.compile(r"(?:x|\d+)_(00060|30208|00045)(?:_(?:00003|00006))?")
_USGS_PARAMETERS = {"00060": "discharge cfs", "30208": "discharge m3 s", "00045": "precip in"}
_LONGEST_TITLE = 200


@dataclass(frozen=True)
class Name:
    """A column's title, taken apart."""

    title: str
    #: The words outside brackets, without the unit.
    words: tuple[str, ...]
    #: Every unit that the title states. More than one is a contradiction.
    measures: tuple[Measure, ...]
    #: The words inside brackets that are no unit.
    remarks: tuple[str, ...]

    @property
    def key(self) -> str:
        return "".join(self.words)


@lru_cache(maxsize=4096)
def parse_name(title: str) -> Name:
    """Take a title apart.

    >>> name = parse_name("Total Precip (mm)")
    >>> name.key, name.measures[0].size
    ('totalprecip', 1.0)
    """
    text = title[:_LONGEST_TITLE]
    if usgs := _USGS.fullmatch(text.casefold()):
        text = _USGS_PARAMETERS[usgs[1]]
    measures, remarks = [], []
    for inside in _BRACKETS.findall(text):
        if unit := parse_measure(re.sub(r"(?i)^(in|en) ", "", inside)):
            measures.append(unit)
        else:
            remarks += words(inside)
    parts = words(_BRACKETS.sub(" ", text))
    for start in range(max(len(parts) - 5, 0), len(parts)):
        # A bare "m" at the end of a name may as well mean monthly or measured.
        if parts[start:] != ["m"] and (unit := parse_measure(" ".join(parts[start:]))):
            measures.append(unit)
            parts = parts[:start] or parts
            if len(parts) > 1 and parts[-1] in ("in", "en"):
                parts.pop()
            break
    if "pct" in remarks and "".join(parts) + "pct" in IMPERVIOUS:
        parts.append("pct")
    return Name(title, tuple(parts), tuple(dict.fromkeys(measures)), tuple(remarks))
