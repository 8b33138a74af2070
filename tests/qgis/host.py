"""Real QGIS, in its own Python: runs the code that arrives on standard input, a line at a time.

The tests send small scripts, which use the names defined here and leave a value in ``answer``.
"""

import json
import os
import sys
import traceback
import zipfile

import qgis.core
import qgis.utils
from qgis.core import (
    NULL,
    QgsApplication,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

PLUGIN = "cn_gis_qgis"


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__(False)
        self.warnings, self.commands, self.percents = [], [], []
        self.progressChanged.connect(self.percents.append)

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushCommandInfo(self, text):
        self.commands.append(text)


def add(source, name, provider="ogr"):
    raster = provider == "gdal"
    layer = (QgsRasterLayer if raster else QgsVectorLayer)(source, name, provider)
    assert layer.isValid(), source
    return QgsProject.instance().addMapLayer(layer)


def rows(layer):
    if isinstance(layer, str):
        layer = QgsVectorLayer(layer)
    names = layer.fields().names()
    return [
        {name: None if feature[name] == NULL else feature[name] for name in names}
        for feature in layer.getFeatures()
    ]


def run(name, base, feedback=None, **more):
    import processing

    return processing.run(f"cngis:{name}", {**base, **more}, feedback=feedback or Log())


def load(name, base, feedback=None, **more):
    """Run with the results that a dialog starts with, and load them as it does."""
    import processing

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"cngis:{name}")
    asked = (p for p in algorithm.destinationParameterDefinitions() if p.createByDefault())
    values = {p.name(): "TEMPORARY_OUTPUT" for p in asked if p.name() != "REPORT"}
    return processing.runAndLoadResults(algorithm, {**values, **base, **more}, feedback or Log())


def named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def shown(layer, name):
    """A column as the attribute table shows it."""
    at = layer.fields().lookupField(name)
    setup = layer.editorWidgetSetup(at)
    formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
    values = (feature[at] for feature in layer.getFeatures())
    return [formatter.representValue(layer, at, setup.config(), None, value) for value in values]


def tree():
    """Each group's layers from the top down. Those that are not ticked are in brackets."""
    return {
        group.name(): [x.name() if x.isVisible() else f"[{x.name()}]" for x in group.children()]
        for group in QgsProject.instance().layerTreeRoot().findGroups()
    }


def refusal(name, base, **more):
    try:
        run(name, base, **more)
    except QgsProcessingException as error:
        return str(error)
    raise AssertionError("the run was not refused")


def start(archive):
    """Install the zip into the profile and start it, as the plugin manager does."""
    plugins = os.path.join(QgsApplication.qgisSettingsDirPath(), "python", "plugins")
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(plugins)
    sys.path += [os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"), plugins]
    from processing.core.Processing import Processing

    Processing.initialize()
    qgis.utils.plugin_paths = [plugins]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startProcessingPlugin(PLUGIN)


def serve(answers):
    for line in sys.stdin:
        request = json.loads(line)
        names = {**vars(qgis.core), **globals(), **request["values"], "answer": None}
        try:
            exec(request["code"], names)
            reply = json.dumps({"answer": names["answer"]})
        except Exception:
            reply = json.dumps({"failure": traceback.format_exc()})
        del names
        QgsProject.instance().clear()
        print(reply, file=answers, flush=True)


if __name__ == "__main__":
    # GDAL and QGIS write to standard output too.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    application = QgsApplication([], True)
    application.initQgis()
    start(sys.argv[1])
    serve(answers)
    os._exit(0)  # QGIS's own teardown crashes in some versions
