"""The later tools start from the layer that build gave."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pytest

DRAINED = {"dual": "drained", "missing_soil": "A", "amc_formula": "chow"}
#: Each of these inputs exists only in QGIS.
FLEETING = """
zones = add(sample["SUBCATCHMENTS"], "zones")
zones.selectByIds([2, 5, 7])
land = add(sample["LANDUSE"], "land", "gdal")
land.setCrs(QgsCoordinateReferenceSystem.fromProj(land.crs().toProj() + " +title=own"))
land.dataProvider().setUseSourceNoDataValue(1, False)
land.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
inputs = {
    **sample,
    "LANDUSE": land,
    "SUBCATCHMENTS": QgsProcessingFeatureSourceDefinition(zones.id(), True),
    "SOIL": add(sample["SOIL"], "soil").materialize(QgsFeatureRequest()),
    "LOOKUP": add(sample["LOOKUP"], "lookup").materialize(QgsFeatureRequest()),
}
"""


def cn(rows):
    return pytest.approx([row["cn"] for row in rows], rel=1e-6)


def test_a_scratch_layer_carries_its_settings_past_a_dialogs_defaults(qgis, library):
    found = qgis(
        """
        built = run("build", sample, **{name.upper(): v for name, v in settings.items()})
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("cngis:runoff")
        inputs = (p for p in algorithm.parameterDefinitions() if not p.isDestination())
        defaults = {p.name(): p.defaultValue() for p in inputs}
        storm = {**defaults, "BASIN": built["SUBCATCHMENT_TABLE"], "DEPTH": "75mm", "AMC": "I"}
        answer = [rows(run("runoff", storm, DUAL=dual)["RUNOFF_TABLE"]) for dual in (None, 0)]
        """,
        settings=DRAINED,
    )
    assert list(library(**DRAINED).table()["cn_i"]) == cn(found[0])
    assert list(library(**DRAINED | {"dual": "undrained"}).table()["cn_i"]) == cn(found[1])
    assert [row["cn"] for row in found[0]] != cn(found[1])


@pytest.mark.parametrize(
    ("destination", "file"),
    [
        ({"OUT": "{}/cn"}, "cn/subcatchments.gpkg"),
        ({"SUBCATCHMENT_TABLE": "{}/zones.shp"}, "zones.shp"),
        ({"SUBCATCHMENT_TABLE": "ogr:dbname='{}/all.gpkg' table=\"cn\" (geom)"}, "all.gpkg"),
    ],
)
def test_fleeting_inputs_outlast_the_session(qgis, library, sample, tmp_path, destination, file):
    first, moved = tmp_path / "first", tmp_path / "moved"
    first.mkdir()
    found = qgis(
        """
        import glob, shutil
        exec(fleeting)
        load("build", inputs, **destination)
        project = QgsProject.instance()
        project.write(f"{first}/study.qgs")
        project.clear()
        for folder in glob.glob(f"{QgsProcessingUtils.tempFolder()}/cn-gis-*/"):
            shutil.rmtree(folder)
        project.read(f"{first}/study.qgs")
        (layer,) = (x for x in project.mapLayers().values() if file in x.source())
        log = Log()
        answer = rows(run("runoff", {"BASIN": layer, "DEPTH": "3in"}, log)["RUNOFF_TABLE"])
        assert not [text for text in log.warnings if "changed" in text], log.warnings
        """,
        fleeting=FLEETING,
        destination={name: value.format(first) for name, value in destination.items()},
        first=first,
        file=file,
    )
    zones = gpd.read_file(sample["SUBCATCHMENTS"]).iloc[[1, 4, 6]]
    assert [row["id"] for row in found] == list(zones["name"])
    assert list(library(subcatchments=zones).table()["cn"]) == cn(found)
    first.rename(moved)
    (record,) = moved.rglob("*.run.json")
    soil = json.loads(record.read_text())["layers"]["soil"]["files"][0]
    assert (record.parent / soil).resolve().is_relative_to(moved)
    assert (record.parent / soil).is_file()


def test_a_changed_input_is_named_and_never_replaced(qgis, sample, tmp_path):
    shutil.copy(sample["LOOKUP"], tmp_path / "mine.csv")
    warnings, refused, stranger = qgis("""
        run("build", sample, LOOKUP=f"{tmp}/mine.csv", OUT=f"{tmp}/cn")
        with open(f"{tmp}/mine.csv", "a") as file:
            file.write("\\n")
        log, storm = Log(), {"BASIN": f"{tmp}/cn/subcatchments.gpkg", "DEPTH": "3in"}
        run("runoff", storm, log)
        answer = [
            log.warnings,
            refusal("runoff", storm, RUNOFF_TABLE=f"{tmp}/mine.csv"),
            refusal("runoff", storm, BASIN=add(sample["SUBCATCHMENTS"], "plain")),
        ]
    """)
    assert any("mine.csv" in text and "has changed" in text for text in warnings)
    assert "never replaced" in refused
    assert "plain is no result of “Curve number map and tables”" in stranger


def test_another_run_into_the_folder_leaves_the_layer_its_own_settings(qgis, library):
    found = qgis("""
        run("build", sample, OUT=tmp)
        storm = {"BASIN": f"{tmp}/subcatchments.gpkg", "DEPTH": "3in"}
        run("runoff", storm, DUAL="drained", OUT=tmp, OVERWRITE=True)
        answer = rows(run("runoff", storm)["RUNOFF_TABLE"])
    """)
    assert list(library().table()["cn"]) == cn(found)


def test_a_model_passes_the_layer_on(qgis, library, sample):
    found = qgis("""
        import processing
        Source = QgsProcessingModelChildParameterSource
        model, zones = QgsProcessingModelAlgorithm("study"), sample["SUBCATCHMENTS"]
        steps = {
            "native:extractbyexpression": {"INPUT": zones, "EXPRESSION": "fid < 3"},
            "cngis:build": {**sample, "SUBCATCHMENTS": ("0", "OUTPUT")},
            "cngis:runoff": {"DEPTH": "75mm", "BASIN": ("1", "SUBCATCHMENT_TABLE")},
        }
        for i, (name, values) in enumerate(steps.items()):
            step = QgsProcessingModelChildAlgorithm(name)
            step.setChildId(str(i))
            for key, v in values.items():
                link = Source.fromChildOutput(*v) if type(v) is tuple else Source.fromStaticValue(v)
                step.addParameterSources(key, [link])
            if i == 2:
                output = QgsProcessingModelOutput("table")
                output.setChildId("2")
                output.setChildOutputName("RUNOFF_TABLE")
                step.setModelOutputs({"table": output})
            model.addChildAlgorithm(step)
        model.updateDestinationParameters()
        (result,) = (p.name() for p in model.destinationParameterDefinitions())
        processing.runAndLoadResults(model, {result: "TEMPORARY_OUTPUT"}, Log())
        answer = rows(named("table"))
    """)
    assert list(library().table()["cn"][:2]) == cn(found)


def test_a_model_saved_with_release_0_1_0(qgis, library):
    """Its two steps were filled in by that release's dialogs in the model designer."""
    built, storm = qgis(
        """
        import processing
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(file) and model.validate() == (True, [])
        values = {key.lower(): sample[key] for key in ("LANDUSE", "SOIL", "LOOKUP")}
        values["zones"] = sample["SUBCATCHMENTS"]
        results = [p.name() for p in model.destinationParameterDefinitions()]
        made = processing.run(model, values | dict.fromkeys(results, "memory:"), feedback=Log())
        answer = [rows(made[name]) for name in sorted(results)]
        """,
        file=Path(__file__).with_name("released.model3"),
    )
    assert list(library(dual="drained").table()["cn"]) == cn(built)
    assert list(library().table()["cn_iii"]) == cn(storm)
    assert [row["depth_in"] for row in storm] == pytest.approx([75 / 25.4] * 7)


def test_export_asks_before_it_matches_row_numbers(qgis, tmp_path):
    model = tmp_path / "town.basin"
    model.write_text(
        "Basin: town\nEnd:\n\nSubbasin: 1\n  LossRate: SCS\n  Curve Number: 50\nEnd:\n"
    )
    refusals, statuses = qgis(
        """
        numbered = {**sample, "ID_FIELD": None}
        basin = {"BASIN": run("build", numbered)["SUBCATCHMENT_TABLE"], "MODEL": model}
        numbered["MODEL"] = model  # as a script of release 0.1.0
        runs = run("export", basin, BY_ROW=True), run("export", numbered)
        answer = [
            [refusal("export", basin), refusal("export", numbered, BY_ROW=False)],
            [rows(made["EXPORT_TABLE"])[0]["status"] for made in runs],
        ]
        """,
        model=model,
    )
    assert all("Choose the “Subcatchment name field”" in message for message in refusals)
    assert statuses == ["written", "written"]


def test_dialogs_start_from_the_projects_layers(qgis):
    build, runoff, fresh = qgis("""
        def suggested(name, in_dialog=True):
            algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"cngis:{name}")
            if in_dialog:
                algorithm.createCustomParametersWidget(None)
            pickers = algorithm.parameterDefinitions()
            values = {picker.name(): picker.guiDefaultValueOverride() for picker in pickers}
            layers = {key: layer.name() for key, layer in project.mapLayers().items()}
            return {name: layers.get(value, value) for name, value in values.items() if value}

        project = QgsProject.instance()
        project.read(f"{samples}/sample.qgs")
        load("build", sample)
        load("build", sample, UNITS="us")
        answer = suggested("build"), suggested("runoff"), suggested("runoff", False)
    """)
    layers = {"LANDUSE": "Land use", "SOIL": "Soil groups", "SUBCATCHMENTS": "Subcatchments"}
    assert build == {**layers, "LOOKUP_TABLE": "Lookup", "ID_FIELD": "name"}
    assert runoff == {"BASIN": "Subcatchment CN (2)", "UNITS": 1, "MAP_FEW": True}
    assert fresh == {"MAP_FEW": True}
