"""From an outline or a DEM to curve numbers and peaks."""

import json

import geopandas as gpd
import pandas as pd
import pytest
import rasterio
import shapely

import cn_gis
from tests.services.mirror import SAO_TOME, WYOMING, Mirror

OUTLET = (295900, 5085900)


@pytest.fixture
def mirrored(qgis, shared, tmp_path):
    """As `qgis`, with every service on a loopback server."""
    with Mirror(shared) as mirror:
        variables = mirror.environment(tmp_path / "cache")
        start = "import unittest.mock as m; sys.patch = m.patch.dict(os.environ, variables)"
        qgis(f"{start}; sys.patch.start()", variables=variables)
        yield qgis
        qgis("sys.patch.stop()")


def test_an_extent_gives_styled_layers_and_a_report(mirrored, tmp_path):
    west, south, east, north = SAO_TOME
    found = mirrored(
        """
        made = load("fetch", {"EXTENT": extent}, OUT=f"{tmp}/site")
        zones = named("Subcatchment CN")
        later = run("runoff", {"BASIN": zones, "DEPTH": "75mm"})["RUNOFF_TABLE"]
        drawn = [named(name).renderer().type() for name in ("Land cover", "Soil groups")]
        answer = tree(), rows(zones), rows(later), drawn, open(made["REPORT"]).read()
        """,
        extent=f"{west},{east},{south},{north} [EPSG:4326]",
    )
    tree, zones, later, drawn, report = found
    layers = ["Subcatchment CN", "Curve number", "[Land cover]", "[Soil groups]", "CN worksheet"]
    assert tree == {"Curve numbers: site": layers}
    data = tmp_path / "site" / "data"
    box = gpd.GeoDataFrame(geometry=[shapely.box(*SAO_TOME)], crs=4326)
    expected = cn_gis.overlay(
        landuse=data / "landuse.tif", soil=data / "soil.tif", lookup="worldcover", subcatchments=box
    )
    assert zones[0]["cn"] == pytest.approx(expected.table()["cn"][0])
    assert later[0]["cn"] == pytest.approx(zones[0]["cn"])
    assert drawn == ["paletted", "paletted"]
    assert "WorldCover" in report


def test_a_selection_saved_to_a_file_keeps_its_data_and_their_sources(mirrored, tmp_path):
    shapes = [shapely.box(*SAO_TOME), shapely.box(*WYOMING)]
    outlines = gpd.GeoDataFrame({"name": ["island", "plain"]}, geometry=shapes, crs=4326)
    outlines.to_file(tmp_path / "outlines.shp")
    zones, later, layers = mirrored("""
        import glob, shutil
        outlines = add(f"{tmp}/outlines.shp", "outlines")
        outlines.selectByExpression("name = 'plain'")
        chosen = {"SUBCATCHMENTS": QgsProcessingFeatureSourceDefinition(outlines.id(), True)}
        more = {"ID_FIELD": "name", "WITH": "design-rain", "CONDITION": "good", "REPORT": False}
        made = load("fetch", chosen, **more, SUBCATCHMENT_TABLE=f"{tmp}/cn.gpkg")
        layers = list(tree().values())[0]
        shutil.copy(made["DESIGN_RAIN"], tmp)
        shutil.rmtree(made["OUT"])
        storms = {"BASIN": named("cn"), "STORMS": f"{tmp}/design_rain.csv", "OUT": f"{tmp}/storms"}
        answer = rows(named("cn")), rows(run("runoff", storms)["RUNOFF_TABLE"]), layers
    """)
    assert [row["id"] for row in zones] == ["plain"]
    assert later[0]["cn"] == pytest.approx(zones[0]["cn"])
    assert {"[Soil groups]", "Design rain"} <= set(layers)
    record = json.loads((tmp_path / "storms" / "run.json").read_text())
    assert record["layers"]["condition"] == "good"
    assert "NLCD" in record["sources"]["landuse"]["source"]


def test_an_outlet_in_any_form(qgis, samples):
    areas, tree = qgis(
        """
        dem = {"DEM": add(f"{samples}/dem.tif", "DEM", "gdal")}
        own = QgsCoordinateReferenceSystem.fromProj("+proj=aeqd +lat_0=46 +lon_0=-73 +ellps=GRS80")
        QgsProject.instance().setCrs(own)
        point = QgsCoordinateTransform(dem["DEM"].crs(), own, QgsProject.instance()).transform(x, y)
        points = add("Point?crs=EPSG:32188", "points", "memory")
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        points.dataProvider().addFeature(feature)
        load("delineate", dem, OUTLET=f"{x},{y} [EPSG:32188]")
        others = {"OUTLET": f"{point.x()},{point.y()} []"}, {"OUTLETS": points}
        layers = [run("delineate", dem, **outlet)["SUBCATCHMENT_TABLE"] for outlet in others]
        layers.append(named("Delineated subcatchments"))
        answer = [rows(layer)[0]["area_km2"] for layer in layers], tree()
        """,
        x=OUTLET[0],
        y=OUTLET[1],
    )
    expected = cn_gis.delineate(samples / "dem.tif", outlet=OUTLET).subcatchments["area_km2"][0]
    assert areas == pytest.approx([expected] * 3)
    layers = ["Outlets on the streams", "Streams", "Longest flow paths", "Delineated subcatchments"]
    assert tree == {"Delineation: DEM": layers}


def test_further_tiles_join_the_first(qgis, library, sample, tmp_path):
    with rasterio.open(sample["LANDUSE"]) as whole:
        half = whole.height // 2
        for name, rows in (("north", (0, half)), ("south", (half, whole.height))):
            window = rasterio.windows.Window.from_slices(rows, (0, whole.width))
            shape = {"height": window.height, "transform": whole.window_transform(window)}
            with rasterio.open(tmp_path / f"{name}.tif", "w", **whole.profile | shape) as tile:
                tile.write(whole.read(window=window))
    found = qgis("""
        tiles = {"LANDUSE": f"{tmp}/north.tif", "LANDUSE_MORE": [f"{tmp}/south.tif"]}
        answer = rows(run("build", sample, **tiles)["SUBCATCHMENT_TABLE"])
    """)
    assert [row["cn"] for row in found] == pytest.approx(list(library().table()["cn"]))


def test_from_an_outlet_to_the_design_peak(qgis, cli, sample, samples, tmp_path):
    outlet = "{},{}".format(*OUTLET)
    peaks, flows, refused = qgis(
        """
        zones = run("delineate", {"DEM": f"{samples}/dem.tif", "OUTLET": outlet})
        layers = {**sample, "SUBCATCHMENTS": zones["SUBCATCHMENT_TABLE"], "ID_FIELD": "id"}
        storm = {"BASIN": run("build", layers)["SUBCATCHMENT_TABLE"], "DEPTH": "3in"}
        made = run("peak", storm, DISTRIBUTION="II", TC_METHOD="lag", REPORT=False)
        answer = rows(made["RUNOFF_TABLE"]), rows(made["HYDROGRAPH_TABLE"]), refusal("peak", storm)
        """,
        outlet=outlet,
    )
    site, out = tmp_path / "site", tmp_path / "out"
    cli("delineate", "--dem", samples / "dem.tif", "--outlet", outlet, "--out", site)
    layers = [f"--{name.lower()}={sample[name]}" for name in ("LANDUSE", "SOIL", "LOOKUP")]
    storm = ("--depth=3in", "--distribution=II", "--tc-method=lag")
    assert cli("runoff", "--basin", site, *layers, *storm, "--out", out).exit_code == 0
    expected = pd.read_csv(out / "runoff.csv")["peak_m3s"][0]
    assert peaks[0]["peak_m3s"] == pytest.approx(expected)
    assert max(row["flow_m3s"] for row in flows) == pytest.approx(expected, rel=0.01)
    assert "“Storm distribution” is needed." in refused
