"""The zip, and that the algorithms keep step with the command line."""

import ast
import configparser
import json
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import click
import pytest

from cn_gis import __version__, cli
from cn_gis.writers.run_record import KEPT
from qgis_plugin.commands import COMMANDS
from qgis_plugin.spec import Kind, Product

PLUGIN = Path(__file__).resolve().parents[2] / "qgis_plugin"
#: Options that are no plain parameter, and what stands for each.
SET_BY_THE_PLUGIN = {
    "out": "a temporary folder, which is delivered to the destinations and to OUT",
    "overwrite": "OVERWRITE, for the folder OUT",
    "format": "each destination's own extension, and WORKBOOK",
    "check": "nothing: a failed run names the service",
}
#: A destination is one file, so a folder of tiles cannot be offered.
NARROWED = {"raster-format": ["gtiff", "cog"]}


def engine_options(name):
    command = import_module(f"cn_gis.cli.{name.replace('-', '_')}").command
    return {parameter.opts[0].lstrip("-"): parameter for parameter in command.params}


def test_every_command_has_an_algorithm():
    run = {step for command in COMMANDS for step in command.steps or [command.name]}
    assert run == set(cli.COMMANDS) - {"sample"}  # which is in the Plugins menu


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_every_option_has_a_parameter(command):
    steps = [engine_options(step) for step in command.steps or [command.name]]
    theirs = {flag: option for step in reversed(steps) for flag, option in step.items()}
    ours = {item.flag for item in (*command.options, *command.results) if item.flag}
    # A layer in a file is the one that was picked.
    needed = {flag for flag in steps[0] if not flag.endswith("-layer")} - set(SET_BY_THE_PLUGIN)
    assert needed <= ours <= set(theirs)
    assert ("format" in theirs) == any(r.product is Product.WORKBOOK for r in command.results)
    for option in (option for option in command.options if option.flag):
        parameter = theirs[option.flag]
        assert option.positional == isinstance(parameter, click.Argument), option.flag
        if isinstance(parameter.type, click.Choice):
            assert option.values == NARROWED.get(option.flag, list(parameter.type.choices))
        if "basin" in theirs and option.flag.replace("-", "_") in KEPT:
            assert option.default is None, f"{option.flag} would always win over a basin"
        elif option.kind is not Kind.FLAG and option.flag not in NARROWED:
            default = (
                parameter.default if isinstance(parameter.default, str | float | int) else None
            )
            assert option.default == default, option.flag


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_dialogs_are_short_and_name_no_flags(command):
    shown = [option for option in command.options if not (option.advanced or option.hidden)]
    assert 0 < len(shown) <= 7
    assert all(option in shown[:4] for option in command.options if option.required)
    texts = [command.help, *(t for o in command.options for t in (o.label, o.help, *o.choices))]
    assert not [text for text in texts if "--" in text]


def test_released_parameters_and_outputs_remain(bare_qgis, shared):
    released = json.loads((shared / "released/ff4bc5a/surface.json").read_text())["qgis"]
    now = bare_qgis("""
        answer = {
            a.id(): (
                {p.name(): getattr(p, "options", list)() for p in a.parameterDefinitions()},
                [output.name() for output in a.outputDefinitions()],
            )
            for a in QgsApplication.processingRegistry().providerById("cngis").algorithms()
        }
    """)
    for name, was in released.items():
        parameters, outputs = now[name]
        assert set(was["outputs"]) <= set(outputs), name
        for key, choices in was["parameters"].items():
            kept = [choice.partition(":")[0] for choice in parameters[key][: len(choices)]]
            assert kept == [choice.partition(":")[0] for choice in choices], (name, key)


def test_every_dialog_opens_and_keeps_its_layers(bare_qgis, sample):
    found = bare_qgis(
        """
        from pathlib import Path
        from qgis.PyQt.QtCore import QUrl
        from qgis.gui import QgsGui, QgsProcessingGui
        landuse, soil = add(sample["LANDUSE"], "land", "gdal"), add(sample["SOIL"], "soil")
        layers = {"LANDUSE": landuse, "SOIL": soil}
        context, answer = QgsProcessingContext(), {}
        context.setProject(QgsProject.instance())
        for algorithm in QgsApplication.processingRegistry().providerById("cngis").algorithms():
            assert algorithm.shortHelpString() and not algorithm.icon().isNull()
            if algorithm.name() != "setup":
                page = Path(QUrl(algorithm.helpUrl()).toLocalFile()).read_text(encoding="utf-8")
                assert algorithm.group() and "<code>OUT</code>" in page
            definitions = {p.name(): p for p in algorithm.parameterDefinitions()}
            answer[algorithm.id()] = list(definitions)
            for where in (QgsProcessingGui.Standard, QgsProcessingGui.Batch):
                make = QgsGui.processingGuiRegistry().createParameterWidgetWrapper
                wrappers = {name: make(p, where) for name, p in definitions.items()}
                widgets = [wrapper.createWrappedWidget(context) for wrapper in wrappers.values()]
                for wrapper in wrappers.values():
                    wrapper.postInitialize(list(wrappers.values()))
                for name in layers.keys() & wrappers.keys():
                    wrappers[name].setParameterValue(layers[name].id(), context)
                    assert wrappers[name].parameterValue() == layers[name].id()
                del wrappers, wrapper, widgets
        """,
        sample=sample,
    )
    assert set(found) == {f"cngis:{name}" for name in ("setup", *(c.name for c in COMMANDS))}
    for command in COMMANDS:
        names = [item.name for item in (*command.options, *command.results)]
        # QGIS silently drops a parameter whose name is taken.
        assert sorted(names) == sorted(set(names) & set(found[f"cngis:{command.name}"]))


def test_the_sample_project_opens_anywhere(bare_qgis, samples):
    sources = bare_qgis(
        """
        assert QgsProject.instance().read(f"{samples}/sample.qgs")
        layers = QgsProject.instance().mapLayers().values()
        answer = [layer.source() for layer in layers if layer.isValid()]
        """,
        samples=samples,
    )
    assert [Path(source).parent for source in sources] == [samples] * 11
    assert "saveUser" not in (samples / "sample.qgs").read_text(encoding="utf-8")


def test_the_zip_meets_the_repositorys_rules(archive):
    assert archive.stat().st_size < 25e6
    with zipfile.ZipFile(archive) as zipped:
        files = {name: zipped.read(name).decode("utf-8", "replace") for name in zipped.namelist()}
    assert {name.split("/")[0] for name in files} == {"cn_gis_qgis"}
    assert not [n for n in files if any(x in n for x in ("..", ".pyc", "__pycache__", "/."))]
    assert "GNU GENERAL PUBLIC LICENSE" in files["cn_gis_qgis/LICENSE"]
    assert "cn_gis_qgis/library/cn_gis/data/nlcd.csv" in files
    parser = configparser.ConfigParser()
    parser.read_string(files["cn_gis_qgis/metadata.txt"])
    metadata = parser["general"]
    needed = "name description qgisMinimumVersion author email about tracker repository homepage"
    assert all(metadata[key] for key in needed.split())
    assert metadata["version"] == __version__
    assert f"cn_gis_qgis/{metadata['icon']}" in files


def test_the_plugin_needs_only_qgis_and_python_3_9():
    imported = set()
    for file in PLUGIN.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    # processing is QGIS's own package, and holds the page of settings.
    assert imported - sys.stdlib_module_names == {"qgis", "processing"}
