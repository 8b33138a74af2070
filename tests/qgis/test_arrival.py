"""What the project shows after a run."""

from pathlib import Path

import pytest

#: As on Windows, where no name can be given to or taken from a file that is open.
LOCKING = """
import contextlib, glob
from unittest import mock

def locking(source, target, replace=os.replace):
    for handle in glob.glob("/proc/self/fd/*"):
        with contextlib.suppress(FileNotFoundError):
            if os.path.samefile(handle, target):
                raise PermissionError(f"{target} is open")
    replace(source, target)
"""


def test_each_run_is_a_group_with_names_of_its_own(qgis):
    found, legend = qgis("""
        load("build", sample)
        load("build", sample)
        load("runoff", {"BASIN": named("Subcatchment CN")}, DEPTH="30mm, 3in", MAP_FEW=True)
        root = QgsProject.instance().layerTreeRoot()
        nodes = QgsLayerTreeModel(root)
        legend = nodes.layerLegendNodes(root.findLayer(named("Curve number")))
        answer = list(tree().items()), legend[0].data(0)
    """)
    first = ["[Subcatchment CN]", "[Curve number]", "[CN worksheet]"]
    assert found == [
        [
            "Runoff: 30mm, 3in",
            ["Subcatchment runoff", "[Runoff, 30mm]", "Runoff, 3in", "Runoff table"],
        ],
        ["Curve numbers: subcatchments (2)", [name.replace("]", " (2)]") for name in first]],
        ["Curve numbers: subcatchments", first],
    ]
    assert legend == "CN at average moisture"


@pytest.mark.parametrize("in_a_task", [False, True])
def test_a_rerun_reloads_locked_files_with_their_fields(qgis, library, tmp_path, in_a_task):
    found = qgis(
        """
        exec(locking)
        from qgis.PyQt.QtCore import QEventLoop
        load("build", sample, OUT=f"{tmp}/cn")
        zones, sheet, cells = map(named, ("Subcatchment CN", "CN worksheet", "Curve number"))
        mean = lambda: cells.dataProvider().bandStatistics(1).mean
        before, _ = mean(), (rows(zones), rows(sheet))
        again = {**sample, "OUT": f"{tmp}/cn", "OVERWRITE": True, "UNITS": "us", "DUAL": "drained"}
        with mock.patch("os.replace", locking):
            if in_a_task:
                context, log, loop = QgsProcessingContext(), Log(), QEventLoop()
                context.setProject(QgsProject.instance())
                algorithm = QgsApplication.processingRegistry().algorithmById("cngis:build")
                task = QgsProcessingAlgRunnerTask(algorithm, again, context, log)
                task.executed.connect(loop.quit)
                QgsApplication.taskManager().addTask(task)
                loop.exec()
            else:
                load("build", again)
        answer = {"zones": rows(zones), "sheet": rows(sheet), "fall": before - mean()}
        answer["tree"], answer["shown"] = tree(), shown(zones, "area_acres")
        answer["sources"] = [x.source() for x in QgsProject.instance().mapLayers().values()]
        zones.startEditing()
        answer["editing"] = refusal("build", again)
        zones.rollBack()
        """,
        locking=LOCKING,
        in_a_task=in_a_task,
    )
    table = library(dual="drained").table()
    acres = list(table["area_km2"] * 1e6 / 4046.8564224)
    assert [row["area_acres"] for row in found["zones"]] == pytest.approx(acres)
    assert [row["cn"] for row in found["zones"]] == pytest.approx(list(table["cn"]))
    assert sum(row["area_acres"] for row in found["sheet"]) == pytest.approx(sum(acres))
    assert found["shown"][-1] == f"{acres[-1]:.1f}"
    assert found["fall"] > 0.01
    layers = ["Subcatchment CN", "Curve number", "CN worksheet"]
    assert found["tree"] == {"Curve numbers: cn": layers}
    assert [Path(source).parent for source in found["sources"]] == [tmp_path / "cn"] * 3
    assert "Subcatchment CN, which is being edited" in found["editing"]


def test_a_folder_holds_the_files_and_a_script_keeps_its_scratch_layer(qgis, tmp_path):
    copy, provider = qgis("""
        model = {"MODEL": f"{samples}/swmm.inp", "ID_FIELD": "swmm_name"}
        made = run("export", sample, **model, OUT=tmp)
        answer = made["MODEL_COPY"], made["EXPORT_TABLE"].providerType()
    """)
    assert (Path(copy), provider) == (tmp_path / "swmm.inp", "memory")


def test_small_numbers_are_rounded_for_display_alone(qgis):
    shown, values = qgis("""
        sheet = run("build", sample)["BREAKDOWN_TABLE"]
        answer = shown(sheet, "area_km2"), [row["area_km2"] for row in rows(sheet)]
    """)
    assert 0 < min(values) < 1e-4
    assert [float(text) for text in shown] == pytest.approx(values, abs=5e-5)
    assert max(map(len, shown)) <= 7 and not any("e" in text for text in shown)


def test_low_coverage_is_hatched_and_warned_of_last(qgis):
    found = qgis("""
        class Order(Log):
            def pushConsoleInfo(self, text):
                assert not self.warnings

        soil, log = add(sample["SOIL"], "soil"), Order()
        soil.setSubsetString("hydgrp <> 'C/D'")
        load("build", sample, log, SOIL=soil)
        zones = named("Subcatchment CN")
        hatch = zones.renderer().rootRule().children()[1]
        marked = zones.getFeatures(hatch.filterExpression())
        answer = [hatch.label(), [f["id"] for f in marked], rows(zones), log.warnings]
    """)
    label, marked, rows, warnings = found
    assert label == "Under 95 % has data"
    assert marked == [row["id"] for row in rows if row["coverage"] < 0.95]
    assert 0 < len(marked) < len(rows)
    assert marked[0] in warnings[0]


def test_a_daily_record_is_not_mapped_unasked(qgis):
    daily, filled, listed = qgis("""
        daily = load("runoff", sample, RAIN=f"{samples}/rain.csv", MAP_FEW=True)
        filled = named("Subcatchment runoff").renderer().legendSymbolItemChecked("fills")
        listed = run("runoff", sample, STORMS=f"{samples}/storms.csv", MAP_FEW=True)
        answer = daily["RUNOFF_MAPS"], filled, len(listed["RUNOFF_MAPS"])
    """)
    assert (daily, filled, listed) == ([], True, 12)
