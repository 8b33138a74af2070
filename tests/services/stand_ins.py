"""What each service answers: a recording where there is one, and else a synthetic answer.

Each stand-in checks its request against the documented protocol.
"""

import json
import re
import sqlite3
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from pyproj import Transformer
from rasterio.io import MemoryFile

DIFFICULT_RUN, WISCONSIN = "USGS-01646000", "USGS-054279485"
#: Synthetic: a box of about the 57.8 mi² above the gauge on Difficult Run.
DIFFICULT_RUN_BOX = (-77.38, 38.86, -77.242, 38.974)
LAND_COVER = "Land-Cover-Native_conus_year_data"
IMPERVIOUS = "Fractional-Impervious-Surface-Native_conus_year_data"
YEARS = range(1985, 2026)
#: Degrees along the side of a synthetic soil polygon.
SOIL_SIDE = 0.02
#: The three map units of the recording from Tampa, and a synthetic one without a group.
MUKEYS = (1406979, 1406990, 1407008, 99)


class Reply(NamedTuple):
    body: bytes
    status: int = 200
    headers: dict | None = None


NOT_FOUND = Reply(b"<Error><Code>NoSuchKey</Code></Error>", 404)


def tiff(cells, transform, crs="EPSG:4326", **profile):
    return sparse_tiff([((0, 0), cells)], transform, crs, cells.shape, **profile)


def sparse_tiff(patches, transform, crs, shape, **profile):
    profile = {"tiled": True, "compress": "deflate", "sparse_ok": True, **profile}
    with MemoryFile() as memory:
        with memory.open(
            "GTiff", shape[1], shape[0], 1, crs, transform, patches[0][1].dtype, **profile
        ) as file:
            for (row, col), cells in patches:
                window = (row, row + len(cells)), (col, col + cells.shape[1])
                file.write(cells[None], window=window)
        return memory.read()


def as_json(content):
    return Reply(json.dumps(content).encode())


def soil_code(lon, lat):
    """Synthetic HYSOGs: A to D in turn, in squares of 1/48°."""
    return (np.floor(lon * 48) + np.floor(lat * 48)).astype(int) % 4 + 1


@cache
def synthetic_hysogs():
    """The world's grid, with groups around São Tomé, Taveuni, Cheyenne and the 49th parallel."""
    patches = []
    for west, north in ((6, 1), (179, -16), (-180, -16), (-105, 42), (-111, 50), (-111, 49)):
        lon, lat = np.meshgrid(*(np.arange(0.5, 480) / 480 * sign for sign in (1, -1)))
        cells = soil_code(west + lon, north + lat).astype("uint8")
        patches.append((((84 - north) * 480, (west + 180) * 480), cells))
    transform, shape = Affine(1 / 480, 0, -180, 0, -1 / 480, 84), (140 * 480, 360 * 480)
    blocks = {"blockxsize": 512, "blockysize": 512}
    return sparse_tiff(patches, transform, "EPSG:4326", shape, nodata=255, **blocks)


@cache
def synthetic_worldcover(name):
    """Trees in the eastern hemisphere and crops in the western, in cells 20 times too large."""
    south, west = (
        int(n) * (-1 if side in "SW" else 1) for side, n in re.findall(r"(\D)(\d+)", name)
    )
    cells = np.full((1800, 1800), 10 if west >= 0 else 40, "uint8")
    return tiff(cells, Affine(1 / 600, 0, west, 0, -1 / 600, south + 3), nodata=0)


class StandIns:
    def __init__(self, shared):
        self.recorded, self.real = shared / "services/recorded", shared / "real"
        self.land_cover = self.recorded / "nlcd/annual_2024_wyoming_clip.tif"
        #: Further files, by the end of their path.
        self.files = {}
        #: Soil polygons in place of the synthetic squares: {polygon key: (mukey, shape)}.
        self.soil = None
        #: Further map units: (mukey, musym, muname, hydgrpdcd).
        self.map_units = [(MUKEYS[3], "W", "Water", None)]
        self.page_size = 5_000

    def read(self, name):
        return (self.recorded / name).read_bytes()

    def answer(self, request):
        for ending, body in self.files.items():
            if request.path.endswith(ending):
                return Reply(body)
        return {
            "dmsdata.cr.usgs.gov": self.nlcd,
            "sdmdataaccess.sc.egov.usda.gov": self.soil_data_access,
            "hdsc.nws.noaa.gov": self.atlas14,
            "api.water.usgs.gov": self.nldi,
            "api.waterdata.usgs.gov": self.water_data,
            "daymet.ornl.gov": self.daymet,
            "esa-worldcover.s3.eu-central-1.amazonaws.com": self.worldcover,
            "data.naturalcapitalalliance.stanford.edu": self.hysogs,
            "copernicus-dem-30m.s3.amazonaws.com": self.copernicus,
            "copernicus-dem-90m.s3.amazonaws.com": self.copernicus,
            "power.larc.nasa.gov": self.power,
        }[request.host](request)

    def worldcover(self, request):
        """The real tile of São Tomé. Other tiles are synthetic."""
        names = self.read("worldcover/tiles.txt").decode().split()
        pattern = r"/v200/2021/map/(ESA_WorldCover_10m_2021_v200_([NS]\d\d[EW]\d{3})_Map.tif)"
        file, name = re.fullmatch(pattern, request.path).groups()
        if name == "N00E006":
            return Reply(self.read(f"worldcover/{file}"))
        return Reply(synthetic_worldcover(name)) if name in names else NOT_FOUND

    def hysogs(self, request):
        folder = "/download/global/HYSOGs250m"
        assert request.path == f"{folder}/HYSOGs250m_Soil_Groups_reclassified.tif"
        return Reply(synthetic_hysogs())

    def copernicus(self, request):
        """Real clips stand for their tiles. Any other listed tile is a synthetic plain."""
        size = "30" if "90m" in request.host else "10"
        names = self.read("copernicus_dem/tiles.txt").decode().split()
        if size == "30":
            names += self.read("copernicus_dem/tiles_only_in_glo90.txt").decode().split()
        pattern = rf"/(Copernicus_DSM_COG_{size}_([NS]\d\d)_00_([EW]\d{{3}})_00_DEM)/\1\.tif"
        _, lat, lon = re.fullmatch(pattern, request.path).groups()
        if f"{lat}_{lon}" not in names:
            return NOT_FOUND
        if (clip := self.recorded / f"copernicus_dem/{lat}_{lon}_clip.tif").exists():
            return Reply(clip.read_bytes())
        south, west = (int(text[1:]) * (-1 if text[0] in "SW" else 1) for text in (lat, lon))
        cell = int(size) / 1200
        transform = Affine(cell, 0, west - cell / 2, 0, -cell, south + 1 + cell / 2)
        return Reply(tiff(np.full((round(1 / cell),) * 2, 100, "float32"), transform))

    def nlcd(self, request):
        """The real clip of Wyoming, amid synthetic forest that ends at the 49th parallel."""
        query = dict(request.query)
        layer = re.fullmatch(r"/geoserver/mrlc_(.+)/wcs", request.path)[1]
        assert layer in (LAND_COVER, IMPERVIOUS) and query.pop("service") == "WCS"
        if query["request"] == "DescribeCoverage":
            assert (query["version"], query["coverageId"]) == ("2.0.1", f"mrlc_{layer}__{layer}")
            times = "".join(
                f"<gml:timePosition>{y}-01-01T00:00:00.000Z</gml:timePosition>" for y in YEARS
            )
            return Reply(f"<wcs:CoverageDescriptions>{times}</wcs:CoverageDescriptions>".encode())
        left, bottom, right, top = edges = [int(edge) for edge in query.pop("bbox").split(",")]
        assert {edge % 30 for edge in edges} == {15} and max(right - left, top - bottom) <= 61_440
        assert int(re.fullmatch(r"(\d{4})-01-01T00:00:00.000Z", query.pop("time"))[1]) in YEARS
        assert query == {
            **{"version": "1.0.0", "request": "GetCoverage", "coverage": f"mrlc_{layer}:{layer}"},
            **{"crs": "EPSG:5070", "resx": "30", "resy": "30", "format": "GeoTIFF"},
        }
        x, y = np.meshgrid(np.arange(left + 15, right, 30), np.arange(top - 15, bottom, -30))
        cells = np.full(x.shape, 41, "uint8")
        with rasterio.open(self.land_cover) as clip:
            row, col = (int(clip.bounds.top) - y) // 30, (x - int(clip.bounds.left)) // 30
            within = (row >= 0) & (row < clip.height) & (col >= 0) & (col < clip.width)
            cells[within] = clip.read(1)[row[within], col[within]]
        if layer == IMPERVIOUS:
            cells = np.select([cells == 22, cells == 23, cells == 24], [35, 65, 90]).astype("uint8")
        if top > 2_800_000:
            cells[Transformer.from_crs(5070, 4326).transform(x, y)[0] > 49] = 250
        # The real server's grid is this far off.
        transform = Affine(29.99999996, 0, left + 0.009, 0, -29.99999996, top - 0.009)
        return Reply(tiff(cells, transform, "EPSG:5070", nodata=250))

    def soil_data_access(self, request):
        """Synthetic polygons, with the map units of the recording from Tampa."""
        posted = json.loads(request.body)
        assert request.path == "/Tabular/post.rest" and posted.pop("format") == "JSON+COLUMNNAME"
        (sql,) = posted.values()
        with sqlite3.connect(":memory:") as base:
            self._fill_tables(base)
            meeting = r"mupolygongeo.STIntersects\(geometry::STGeomFromText\('([^']+)', ?4326\)\)"
            polygons = {}
            if found := re.search(meeting, sql):
                polygons = self._polygons_in(shapely.from_wkt(found[1]))
                sql = sql.replace(found[0], "1")
            elif found := re.search(r"mupolygonkey IN \(([\d, ]+)\)", sql):
                polygons = {int(key): self._polygon(int(key)) for key in found[1].split(",")}
            rows = [(key, mukey, shape.wkt) for key, (mukey, shape) in polygons.items()]
            base.executemany("INSERT INTO mupolygon VALUES (?, ?, ?)", rows)
            cursor = base.execute(sql.replace(".STAsText()", ""))
            rows = [[cell if cell is None else str(cell) for cell in row] for row in cursor]
        base.close()
        names = [column[0] for column in cursor.description]
        return as_json({"Table": [names, *rows[::-1]]} if rows else {})

    def _fill_tables(self, base):
        base.executescript(
            "CREATE TABLE mupolygon (mupolygonkey int, mukey int, mupolygongeo);"
            "CREATE TABLE mapunit (mukey int, musym, muname, lkey);"
            "CREATE TABLE muaggatt (mukey int, hydgrpdcd);"
            "CREATE TABLE legend AS SELECT 1 AS lkey, 'CO121' AS areasymbol;"
            "CREATE TABLE sacatalog AS SELECT 'CO121' areasymbol, 'Aug 31 2026  4:02PM' saverest;"
        )
        tampa = json.loads(self.read("sda/hydgrpdcd_tampa.json"))["Table"][1:]
        for mukey, musym, muname, group, *_ in tampa + self.map_units:
            base.execute("INSERT INTO mapunit VALUES (?, ?, ?, 1)", (mukey, musym, muname))
            base.execute("INSERT INTO muaggatt VALUES (?, ?)", (mukey, group))

    def _polygons_in(self, area):
        keys = self.soil
        if keys is None:
            left, bottom, right, top = (int(edge // SOIL_SIDE) + 10_000 for edge in area.bounds)
            keys = [i * 100_000 + j for i in range(left, right + 1) for j in range(bottom, top + 1)]
        polygons = {key: self._polygon(key) for key in keys}
        return {key: found for key, found in polygons.items() if found[1].intersects(area)}

    def _polygon(self, key):
        if self.soil is not None:
            return self.soil[key]
        i, j = (index - 10_000 for index in divmod(key, 100_000))
        return MUKEYS[(i + j) % 4], shapely.box(*np.multiply([i, j, i + 1, j + 1], SOIL_SIDE))

    def atlas14(self, request):
        """Pittsburgh's recording, moved to the point that is asked; west of 117° W, the error."""
        query = dict(request.query)
        lat, lon = query.pop("lat"), query.pop("lon")
        assert request.path == "/cgi-bin/new/fe_text_mean.csv"
        assert query == {"data": "depth", "units": "english", "series": "pds"}
        if float(lon) < -117 and float(lat) > 42:
            return Reply(self.read("atlas14/outside_coverage.txt"))
        table = self.read("atlas14/pittsburgh_2026.csv")
        return Reply(table.replace(b"40.6443", lat.encode()).replace(b"-79.9821", lon.encode()))

    def nldi(self, request):
        path = request.path.removeprefix("/nldi/linked-data")
        if path == "/comid/position":
            assert request.query == {"coords": "POINT(-89.509 43.087)"}
            return Reply(self.read("nldi/comid_position.json"))
        site = re.fullmatch(r"/nwissite/(USGS-\d+)/basin", path)[1]
        assert request.query == {"simplified": "false", "splitCatchment": "false"}
        if site == DIFFICULT_RUN:
            shape = shapely.geometry.mapping(shapely.box(*DIFFICULT_RUN_BOX))
            return as_json({"features": [{"geometry": shape, "properties": {}}]})
        return Reply(self.read("nldi/basin.json")) if site == WISCONSIN else Reply(b"{}", 404)

    def water_data(self, request):
        """Difficult Run's real flow for any gauge, in shuffled pages of the recorded form."""
        query = dict(request.query)
        assert query.pop("f") == "json"
        if request.path == "/ogcapi/v1/collections/monitoring-locations/items":
            area = 57.8 if query["id"] == DIFFICULT_RUN else None
            return as_json(
                {"features": [{"id": query["id"], "properties": {"drainage_area": area}}]}
            )
        assert request.path == "/ogcapi/v1/collections/daily/items"
        assert (query["parameter_code"], query["statistic_id"]) == ("00060", "00003")
        assert int(query["limit"]) <= 50_000
        page = json.loads(self.read("usgs_daily/v1_page_with_next.json"))
        flow = self._record("discharge").loc[slice(*query["datetime"].split("/"))].dropna()
        flow = flow.sample(frac=1, random_state=1)
        first = int(query.pop("cursor", 0))
        model = page["features"][2]["properties"]
        model["monitoring_location_id"] = query["monitoring_location_id"]
        page["features"] = [
            {"properties": {**model, "time": day, "value": f"{value:g}"}}
            for day, value in flow.iloc[first : first + self.page_size].items()
        ]
        rest = "&".join(f"{name}={value}" for name, value in query.items())
        following = f"cursor={first + self.page_size}&{rest}&f=json"
        page["links"][0]["href"] = f"https://{request.host}{request.path}?{following}"
        page["links"] = page["links"][first + self.page_size >= len(flow) :]
        return as_json(page)

    def daymet(self, request):
        """The recorded header over Difficult Run's real rain, with synthetic temperatures."""
        query, recording = request.query, self.read("daymet/v4_five_days.csv")
        assert request.path == "/single-pixel/api/data"
        assert set(query) == {"lat", "lon", "vars", "start", "end"}
        assert set(query["vars"].split(",")) == {"prcp", "tmax", "tmin"}
        if (query["lat"], query["start"], query["end"]) == ("40.9500", "2025-07-01", "2025-07-05"):
            return Reply(recording)
        head = recording.decode().partition("year,")[0]
        head = head.replace("40.95", query["lat"]).replace("-97.5", query["lon"])
        days = self._weather(query["start"], query["end"])
        days.columns = ["year", "yday", "prcp (mm/day)", "tmax (deg c)", "tmin (deg c)"]
        return Reply((head + days[days["yday"] < 366].to_csv(index=False)).encode())

    def power(self, request):
        """The recorded header over the same rain, of which the last three days are missing."""
        query = dict(request.query)
        assert request.path == "/api/temporal/daily/point" and query["start"] >= "19810101"
        assert [query[n] for n in ("community", "format", "time-standard")] == ["ag", "csv", "LST"]
        assert abs(float(query["longitude"])) <= 180
        head = self.read("nasa_power/daily_point.csv").decode().partition("YEAR,")[0]
        head = head.replace("-89.5", query["latitude"]).replace("-179.5", query["longitude"])
        days = self._weather(query["start"], query["end"])
        days.columns = ["YEAR", "DOY", "PRECTOTCORR", "T2M_MAX", "T2M_MIN"]
        days = days[["YEAR", "DOY", *query["parameters"].split(",")]]
        days.iloc[days.index > pd.Timestamp(date.today()) - pd.Timedelta(days=3), 2:] = -999
        return Reply((head + days.to_csv(index=False, lineterminator="\r\n")).encode())

    def _record(self, name):
        return pd.read_csv(self.real / f"difficult_run/{name}.csv", index_col="date").iloc[:, 0]

    def _weather(self, start, end):
        days = pd.date_range(start, end)
        rain_in = self._record("rain").reindex(days.strftime("%Y-%m-%d")).fillna(0).to_numpy()
        columns = [days.year, days.day_of_year, (25.4 * rain_in).round(3), 20.0, 10.0]
        return pd.DataFrame(dict(enumerate(columns)), index=days)
