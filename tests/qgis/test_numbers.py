"""Every algorithm gives the numbers of the library and the command line."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import cn_gis


def assert_same(rows, expected):
    found = pd.DataFrame(rows)
    assert len(found) == len(expected)
    numbers = expected.select_dtypes("number")
    assert len(numbers.columns) > 1
    for name in numbers:
        np.testing.assert_allclose(found[name].astype(float), numbers[name], rtol=1e-9, atol=1e-9)


def copied(folder, to):
    """QGIS writes to GeoPackages, and beside rasters."""
    for file in folder.iterdir():
        shutil.copyfile(file, to / file.name)
    return to


@pytest.fixture
def command_line(qgis, engine, sample, tmp_path):
    """Runs a command on the sample layers, and reads one of its tables.

    In the installed engine, because other releases of scipy and PROJ differ in the last digits.
    """

    def table(command, name, *more, layers=True):
        flags = [f"--{key.lower().replace('_', '-')}={value}" for key, value in sample.items()]
        out = tmp_path / "cli"
        arguments = [engine, "-P", "-m", "cn_gis", command, "--overwrite"]
        arguments += [*(flags if layers else ()), *more, "--out", out]
        qgis("import subprocess; subprocess.run(arguments, check=True)", arguments=arguments)
        return pd.read_csv(out / f"{name}.csv")

    return table


def test_coweeta(qgis, real, command_line, tmp_path):
    folder = copied(real / "coweeta", tmp_path)
    inputs = {
        "LANDUSE": folder / "landuse.tif",
        "SOIL": folder / "soil.gpkg",
        "SUBCATCHMENTS": folder / "watersheds.shp",
        "LOOKUP": real / "nlcd_usgs_lookup.csv",
    }
    found = qgis(
        """
        log = Log()
        built = run("build", inputs, log)
        storm = run("runoff", inputs, DEPTH="75mm", RUNOFF_RASTER=f"{tmp}/q.tif")
        answer = {
            "cn": rows(built["SUBCATCHMENT_TABLE"]),
            "worksheet": rows(built["BREAKDOWN_TABLE"]),
            "map": built["CN_RASTER"],
            "runoff": rows(storm["RUNOFF_TABLE"]),
            "warnings": log.warnings,
            "percents": log.percents,
        }
        """,
        inputs=inputs,
    )
    basin = cn_gis.overlay(**{name.lower(): path for name, path in inputs.items()})
    assert_same(found["cn"], basin.table())
    assert_same(found["worksheet"], basin.breakdown())
    assert_same(found["runoff"], basin.runoff(pd.DataFrame({"depth_mm": [75.0]})))
    expected = pd.read_csv(folder / "expected.csv")
    assert [row["cn"] for row in found["cn"]] == pytest.approx(list(expected["cn"]), abs=0.01)
    flags = [f"--{name.lower()}={path}" for name, path in inputs.items()]
    command_line("build", "subcatchments", *flags, layers=False)
    with rasterio.open(found["map"]) as ours, rasterio.open(tmp_path / "cli/cn.tif") as theirs:
        assert np.array_equal(ours.read(), theirs.read())
    with rasterio.open(tmp_path / "q.tif") as runoff:
        assert 0 < runoff.read(masked=True).max() <= 75
    assert any("“Ground without a soil group”" in warning for warning in found["warnings"])
    assert len(set(found["percents"])) > 3
    assert found["percents"] == sorted(found["percents"])
    assert found["percents"][-1] == 100


def test_choices_as_text_and_tables_as_layers(qgis, sample, command_line):
    folder = Path(sample["SOIL"]).parent
    found = qgis("""
        from pathlib import Path
        storms = add(Path(samples, "storms.csv").as_uri() + "?type=csv", "storms", "delimitedtext")
        rain = add(f"{samples}/rain.csv", "rain").materialize(QgsFeatureRequest())
        more = {"MOISTURE": "amc", "AMC_FORMULA": 4, "UNITS": "US", "LAMBDA": "0.05"}
        answer = rows(run("runoff", sample, STORMS=storms, RAIN=rain, **more)["RUNOFF_TABLE"])
    """)
    files = ("--storms", folder / "storms.csv", "--rain", folder / "rain.csv")
    more = ("--moisture=amc", "--amc-formula=neitsch", "--units=us", "--lambda=0.05")
    assert_same(found, command_line("runoff", "runoff", *files, *more))


def test_compare(qgis, sample, command_line):
    after = Path(sample["LANDUSE"]).with_name("landuse_developed.tif")
    found = qgis(
        """
        more = {"DEPTH": "50mm, 3in", "MAPS": True, "REPORT": True}
        made = run("compare", sample, LANDUSE_AFTER=after, **more)
        answer = rows(made["COMPARE_TABLE"]), made["RUNOFF_CHANGE_MAPS"], made["REPORT"]
        """,
        after=after,
    )
    flags = ("--landuse-after", after, "--depth=50mm", "--depth=3in")
    assert_same(found[0], command_line("compare", "compare", *flags))
    assert [Path(p).name for p in found[1]] == ["runoff_change_50mm.tif", "runoff_change_3in.tif"]
    assert "</html>" in Path(found[2]).read_text(encoding="utf-8")


def test_green_ampt(qgis, command_line):
    found = qgis('answer = rows(run("green-ampt", sample, SAND=40)["SUBCATCHMENT_TABLE"])')
    assert_same(found, command_line("green-ampt", "green_ampt", "--sand=40"))


def test_a_daily_stack_of_rain(qgis, real, command_line, tmp_path):
    folder = copied(real / "harney", tmp_path)
    inputs = {
        "LANDUSE": folder / "landuse.asc",
        "SOIL": folder / "soil.asc",
        "LOOKUP": folder / "swb_lookup.txt",
        "RAIN_GRID": folder / "gridmet_2000.nc",
        "SOIL_NODATA": 0,
        "MIN_DEPTH": "8mm",
    }
    as_file, as_layer = qgis(
        """
        layer = add(inputs["RAIN_GRID"], "rain", "gdal")
        layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        runs = run("runoff", inputs), run("runoff", inputs, RAIN_GRID=layer)
        answer = [rows(made["RUNOFF_TABLE"]) for made in runs]
        """,
        inputs=inputs,
    )
    flags = [f"--{name.lower().replace('_', '-')}={value}" for name, value in inputs.items()]
    expected = command_line("runoff", "runoff", *flags, layers=False)
    assert_same(as_file, expected)
    assert_same(as_layer, expected)
    assert [row["date"] for row in as_layer] == list(expected["date"])


def test_export(qgis, library, command_line, tmp_path):
    name = library().table()["id"][0]
    model = tmp_path / "town.basin"
    model.write_text(
        f"Basin: town\nEnd:\n\nSubbasin: {name}\n     LossRate: SCS\n"
        "     Percent Impervious Area: 0.0\n     Curve Number: 50\nEnd:\n"
    )
    qgis('run("export", sample, MODEL=model, MODEL_COPY=f"{tmp}/new.basin")', model=model)
    command_line("export", "export", "--model", model)
    assert (tmp_path / "new.basin").read_bytes() == (tmp_path / "cli" / "town.basin").read_bytes()
    assert (tmp_path / "new.basin").read_bytes() != model.read_bytes()


def test_an_edited_lookup(qgis):
    found = qgis("""
        table = run("lookup", {"NAME": sample["LOOKUP"]})["LOOKUP_TABLE"]
        table.startEditing()
        for feature in table.getFeatures():
            for group in "ABCD":
                table.changeAttributeValue(feature.id(), table.fields().lookupField(group), 61.5)
        answer = rows(run("build", sample, LOOKUP=table)["SUBCATCHMENT_TABLE"])
    """)
    assert [row["cn"] for row in found] == pytest.approx([61.5] * len(found))
    assert found


def test_from_gauge_records_to_a_map(qgis, real, command_line, tmp_path):
    gauge = real / "difficult_run"
    found = qgis(
        """
        records = {"RAIN": f"{gauge}/rain.csv", "AREA": "57.8mi2"}
        events = run("events", records, FLOW=f"{gauge}/discharge.csv")
        fit = run("calibrate", {"EVENTS": events["EVENT_TABLE"]}, OUT=f"{tmp}/fit")
        storms = {"STORMS": f"{samples}/storms.csv", "RAIN": f"{samples}/rain.csv"}
        mapped = run("runoff", sample, MODEL=fit["MODEL"], INTERVAL=0.9, MAPS=True, **storms)
        answer = rows(events["EVENT_TABLE"]), rows(fit["SKILL_TABLE"]), mapped["RUNOFF_MAPS"]
        """,
        gauge=gauge,
    )
    records = ("--rain", gauge / "rain.csv", "--flow", gauge / "discharge.csv", "--area=57.8mi2")
    assert_same(found[0], command_line("events", "events", *records, layers=False))
    skill = command_line("calibrate", "skill", tmp_path / "cli" / "events.csv", layers=False)
    assert_same(found[1], skill)
    assert found[2] and all(Path(path).exists() for path in found[2])
    record = json.loads((tmp_path / "fit" / "run.json").read_text())
    assert record["qgis"]["inputs"] == {"EVENTS": {"layer": "Observed storms", "file": None}}
