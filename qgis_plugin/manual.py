"""The help beside each dialog. QGIS makes a paragraph of each line."""

FETCH = """Gets land cover and soil groups for an outline anywhere on Earth, and gives its curve \
numbers (CN). The outline is a layer, its selection or an extent. If you set none, it is what the \
map shows.
In the US the data are Annual NLCD and SSURGO. Elsewhere they are ESA WorldCover and HYSOGs, which \
is coarse: check its soil groups against what you know. The report names each source and licence.
The outline's bounds are sent to those services, through QGIS's proxy if it has one. Choose a \
<b>results folder</b> to keep the data.
This tool was built on recordings of the services, and has not been run against the live ones."""

DELINEATE = """Finds the ground that drains to each outlet, with its mean slope and its longest \
flow path.
To click an <b>outlet</b> on the map, press the … button beside it. For several, give a layer of \
points. With neither, the DEM is cut at the confluences of its streams.
Each outlet moves to the nearest stream, and <b>snap_m</b> says how far. Check on the map that it \
is the stream that you meant. Roads act as dams unless you give <b>culverts</b>.
Pass the subcatchments to <b>Curve number map and tables</b>."""

BUILD = """Overlays land use, hydrologic soil groups and subcatchments, and gives the SCS curve \
number (CN) of each cell and each subcatchment.
A CN runs from about 30 (woods on sand, which shed little rain) to 98 (paving). The \
<b>lookup</b> gives one for each land use on soil groups A (fast infiltration) to D (slow). \
Choose the lookup that matches your land-use codes, or give your own table.
Each piece of ground counts by its true area, even a part of a cell. The layers may be rasters or \
polygons, each in its own CRS.
<b>cn</b> is for average moisture (AMC II), <b>cn_i</b> for dry and <b>cn_iii</b> for wet ground. \
A <b>coverage</b> below 1 means that some ground lacked land use or soil and was left out. The \
<b>worksheet</b> lists each land use and soil group with its area, for a reviewer.
The later tools start from the layer <b>Subcatchment CN</b>. Choose a <b>results folder</b> to \
keep it when QGIS closes."""

RUNOFF = """Gives the direct runoff of each storm in each subcatchment, as a table and as maps.
Runoff is Q = (P − Ia)² / (P − Ia + S), where P is the rain, S = 25400 / CN − 254 mm is the \
retention, and Ia = 0.2 S is the rain held before any runs off.
Start from the <b>curve numbers</b> that you made before. Give the storms as <b>depths</b>, as a \
<b>table</b>, or as a <b>daily record</b>. Beside a table, the record supplies the rain of the \
days before.
A <b>fixed AMC</b> makes the ground dry (I), average (II) or wet (III) in every storm. \
<b>Antecedent moisture</b> instead lowers the CN after dry days and raises it after wet ones. The \
API curves were fitted on one watershed in Quebec; with a gauge, calibrate a model of your own.
<b>runoff_mm</b> is the mean runoff of the pieces of ground. <b>runoff_lumped_mm</b> is the \
runoff of the weighted CN, which is lower in small storms on mixed land."""

PEAK = """Gives each subcatchment's peak flow and hydrograph for design storms, by the NRCS unit \
hydrograph.
Give 24-hour <b>depths</b> or a <b>table</b> of them, such as NOAA Atlas 14's. The \
<b>distribution</b> spreads the rain over the day. It has no default, as it can change the peak \
severalfold: take the one that your authority prescribes.
Type the <b>time of concentration</b>, or leave it to an <b>equation</b> (the NRCS lag if not \
set). That needs the layer from <b>Subcatchments from a DEM</b>, or a DEM under Advanced.
Nothing is routed through channels or ponds, so the peaks of subcatchments do not add. For the \
peak at an outlet, delineate its whole watershed."""

COMPARE = """Gives the change in curve number, runoff and volume when the land use under your \
<b>curve numbers</b> gives way to another. A change is after minus before: red on the maps is \
more, and blue is less.
The later layer may be only the polygons of a development, which are laid over today's land use.
Without storms, only the curve numbers are compared. The field, lookup, condition and no-data \
value of the later layer are those of the earlier one unless you set them."""

GREEN_AMPT = """Gives the effective hydraulic conductivity Ke of the Green-Ampt model from curve \
number, soil group and sand content (Nearing and others, 1996).
Soil groups B and C need the <b>sand</b>: one number, a raster, or a field.
The equations were fitted on farmland. On forest and urban land Ke is an extrapolation."""

EXPORT = """Writes curve numbers, or Green-Ampt conductivity, into a copy of a SWMM or HEC-HMS \
model. Subcatchments are matched by the <b>name field</b>, and nothing else in the file changes. \
The table lists the old and new values, and the names that did not match.
Both programs count their own impervious share on top of the CN. If the land use holds the same \
paving, set <b>Paving</b> to remove, so that it counts once."""

LOOKUP = """Gives a table of curve numbers for each land use on soil groups A to D. Edit it, and \
pass it to the other algorithms as your own lookup table. A table of your own is shown as the \
engine understands it.
The numbers are TR-55's. The matching of each legend to TR-55's cover types is this project's, and \
model-labelled: check it against your region's practice."""

EVENTS = """Finds storms in daily rain and flow records, takes the baseflow out of the flow, and \
gives each storm's rain, direct runoff, 5-day rain, API and season.
Check the separation in the plots, then pass the table to <b>Calibrate on observed storms</b>."""

CALIBRATE = """Fits curve numbers to the rain and direct runoff of observed storms, by each of the \
published methods, and ranks the methods by cross-validation over whole years. A default method \
is kept unless another is clearly better.
Storms that are <b>held out</b> are scored, and never fitted or used to choose.
Give the chosen <b>model</b> to <b>Storm runoff</b>, under its advanced parameters, to map with \
it. The report holds the plots."""
