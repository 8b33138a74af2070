"""Destinations, styles, models, qgis_process and Cancel."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

from cn_gis.writers.ramps import CN_RAMP

DESCRIBE = """
def described(layer):
    renderer = layer.renderer()
    if isinstance(layer, QgsRasterLayer):
        items = renderer.shader().rasterShaderFunction().colorRampItemList()
        return [[item.value, item.color.name()] for item in items]
    if renderer is not None:
        fills, *others = renderer.rootRule().children()
        colours = [rule.symbol().color().name() for rule in fills.children()]
        return [fills.active(), *(rule.label() for rule in others), *colours]
"""


def contents(folder):
    """Without the statistics that QGIS keeps beside any raster that it shows."""
    paths = [path for path in folder.rglob("*") if not path.name.endswith(".aux.xml")]
    return {path: path.is_file() and path.read_bytes() for path in paths}


def test_results_load_named_and_styled(qgis):
    found = qgis(
        """
        import processing
        exec(describe)
        temporary = dict.fromkeys(("CN_RASTER", "SUBCATCHMENT_TABLE"), "TEMPORARY_OUTPUT")
        processing.runAndLoadResults("cngis:build", {**sample, **temporary})
        storms = {"DEPTH": ["50mm", "3in"], "MAPS": True, "RUNOFF_TABLE": "TEMPORARY_OUTPUT"}
        processing.runAndLoadResults("cngis:runoff", {**sample, **storms})
        answer = {x.name(): described(x) for x in QgsProject.instance().mapLayers().values()}
        """,
        describe=DESCRIBE,
    )
    assert found.pop("Curve number") == [list(stop) for stop in CN_RAMP.stops]
    assert found.pop("Subcatchment CN") == [False, "Subcatchment", *CN_RAMP.colours]
    assert set(found) == {"Runoff table", "Runoff, 50mm", "Runoff, 3in"}
    assert found["Runoff, 3in"][0] == [0, "#f7fbff"]
    assert found["Runoff, 3in"] == found["Runoff, 50mm"]


def test_the_command_lines_styles_are_found(qgis, cli, sample, tmp_path):
    flags = [f"--{name.lower().replace('_', '-')}={value}" for name, value in sample.items()]
    assert cli("build", *flags, "--out", tmp_path).exit_code == 0
    found = qgis(
        """
        exec(describe)
        layers = add(f"{tmp}/cn.tif", "", "gdal"), add(f"{tmp}/subcatchments.gpkg", "")
        answer = [described(layer) for layer in layers]
        assert layers[1].labelsEnabled()
        assert shown(layers[1], "cn")[0] == "68.44"
        assert layers[1].labeling().settings().fieldName == 'format_number("cn", 1)'
        """,
        describe=DESCRIBE,
    )
    assert found[0] == [list(stop) for stop in CN_RAMP.stops]
    assert found[1] == [False, "Subcatchment", *CN_RAMP.colours]


def test_any_format(qgis, library, tmp_path):
    qgis("""
        files = {"CN_RASTER": "cn.img", "SUBCATCHMENT_TABLE": "é b/zones.shp", "OUT": "all"}
        files |= {"BREAKDOWN_TABLE": "sheet.csv", "WORKBOOK": "book.xlsx", "REPORT": "cn.html"}
        run("build", sample, **{name: f"{tmp}/{file}" for name, file in files.items()})
    """)
    table = library().table()
    zones = gpd.read_file(tmp_path / "é b" / "zones.shp")
    assert list(zones["cn"]) == pytest.approx(list(table["cn"]))
    assert list(zones.area) == pytest.approx(list(table.area))
    with rasterio.open(tmp_path / "cn.img") as img, rasterio.open(tmp_path / "all/cn.tif") as tif:
        assert (img.driver, img.transform, img.nodata) == ("HFA", tif.transform, tif.nodata)
        assert np.array_equal(img.read(), tif.read())
    sheets = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None, engine="calamine")
    assert list(sheets["subcatchments"]["cn"]) == pytest.approx(list(table["cn"]))
    assert list(sheets["breakdown"]["cn"]) == list(pd.read_csv(tmp_path / "sheet.csv")["cn"])
    assert all((tmp_path / name).exists() for name in ("cn.html", "cn.qml", "é b/zones.qml"))
    assert not list(tmp_path.rglob(".cn-gis*"))


def test_names_that_look_like_numbers_stay_as_typed(qgis, tmp_path):
    (tmp_path / "t.csv").write_text("model_name,downstream_id,old_cn\n1.10,1.10,1.10\n")
    found = qgis("""
        from pathlib import Path
        from cn_gis_qgis import tables
        answer = next(tables.read(Path(tmp, "t.csv")).rows).attributes()
    """)
    assert found == ["1.10", "1.10", 1.1]


def test_a_refused_or_failed_run_changes_nothing(qgis, sample, tmp_path):
    shutil.copy(sample["LANDUSE"], tmp_path / "landuse.tif")
    shutil.copy(sample["LOOKUP"], tmp_path / "breakdown.csv")
    (tmp_path / "cn.tif").write_text("earlier")
    (tmp_path / "folder.gpkg").mkdir()
    before = contents(tmp_path)
    found = qgis("""
        landuse, earlier = f"{tmp}/landuse.tif", {**sample, "CN_RASTER": f"{tmp}/cn.tif"}
        answer = [
            refusal("build", sample, LANDUSE=add(landuse, "land", "gdal"), CN_RASTER=landuse),
            refusal("build", earlier, LOOKUP=f"{tmp}/breakdown.csv", OUT=tmp, OVERWRITE=True),
            refusal("build", earlier, SUBCATCHMENT_TABLE=f"{tmp}/folder.gpkg"),
            refusal("build", earlier, LOOKUP="corine"),
            refusal("build", sample, OUT=tmp),
        ]
    """)
    assert "“Curve number” would replace the input land" in found[0]
    assert all("never replaced" in message for message in found[1:3])
    assert "already holds" in found[4]
    assert contents(tmp_path) == before


def test_cancel_ends_the_child_and_keeps_earlier_results(qgis, tmp_path):
    (tmp_path / "cn.tif").write_text("earlier")
    before = contents(tmp_path)
    found = qgis("""
        import contextlib, time
        from pathlib import Path

        def children():
            count = 0
            for status in Path("/proc").glob("[0-9]*/status"):
                with contextlib.suppress(OSError):
                    count += f"PPid:\\t{os.getpid()}\\n" in status.read_text()
            return count

        class Impatient(Log):
            def setProgressText(self, text):
                if text == "Overlaying":
                    seen.update(children=children(), at=time.monotonic())
                    self.cancel()

        log, seen = Impatient(), {}
        folders = set(os.listdir(QgsProcessingUtils.tempFolder()))
        files = {"CN_RASTER": f"{tmp}/cn.tif", "BREAKDOWN_TABLE": f"{tmp}/sheet.csv"}
        answer = {
            "made": run("build", sample, log, CELL_SIZE="0.5", **files),
            "seconds": time.monotonic() - seen["at"],
            "children": [seen["children"], children()],
            "left": list(set(os.listdir(QgsProcessingUtils.tempFolder())) - folders),
        }
    """)
    assert found.pop("seconds") < 7
    assert found == {"made": {}, "children": [1, 0], "left": []}
    assert contents(tmp_path) == before


def test_a_two_step_model(qgis, library):
    found = qgis("""
        import processing
        Source = QgsProcessingModelChildParameterSource
        model = QgsProcessingModelAlgorithm("two steps")
        steps = {"build": sample, "runoff": {"DEPTH": "75mm", "ID_FIELD": "id"}}
        for name, values in steps.items():
            step = QgsProcessingModelChildAlgorithm(f"cngis:{name}")
            step.setChildId(name)
            for key, value in values.items():
                step.addParameterSources(key, [Source.fromStaticValue(value)])
            if name == "runoff":
                links = {"CN_RASTER": "CN_RASTER", "SUBCATCHMENTS": "SUBCATCHMENT_TABLE"}
                for key, output in links.items():
                    step.addParameterSources(key, [Source.fromChildOutput("build", output)])
                output = QgsProcessingModelOutput("table")
                output.setChildId(name)
                output.setChildOutputName("RUNOFF_TABLE")
                step.setModelOutputs({"table": output})
            model.addChildAlgorithm(step)
        model.updateDestinationParameters()
        (result,) = (p.name() for p in model.destinationParameterDefinitions())
        answer = rows(processing.run(model, {result: "TEMPORARY_OUTPUT"}, feedback=Log())[result])
    """)
    table = library().table()
    assert [row["id"] for row in found] == list(table["id"])
    # The second step sees cells, in which soil borders are blended.
    assert [row["cn"] for row in found] == pytest.approx(list(table["cn"]), abs=0.1)
    assert all(row["runoff_mm"] > 0 for row in found)


def test_qgis_process(engine, qgis, qgis_environment, need, library, sample, tmp_path):
    # Debian 12's wrapper passes a flag that the program rejects.
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    need(program, "qgis_process")
    # It would otherwise embed whichever Python comes first on the path.
    environment = qgis_environment | {"PATH": os.pathsep.join(("/usr/bin", "/bin"))}
    environment |= {"CN_GIS_PYTHON": engine} if "CN_GIS_PYTHON" in os.environ else {}
    options = {"env": environment, "capture_output": True, "text": True, "cwd": tmp_path}
    subprocess.run([program, "plugins", "enable", "cn_gis_qgis"], **options)
    values = sample | {"DEPTH": "75mm", "MOISTURE": "amc", "AMC": "III", "RUNOFF_TABLE": "q.csv"}
    flags = [f"--{name}={value}" for name, value in values.items()]
    done = subprocess.run([program, "--json", "run", "cngis:runoff", *flags], **options)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(Path(json.loads(done.stdout)["results"]["RUNOFF_TABLE"]))
    assert list(table["cn"]) == pytest.approx(list(library().table()["cn_iii"]))
