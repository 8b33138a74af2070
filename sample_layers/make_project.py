"""Write sample.qgs. Run it with the Python that has PyQGIS, after make_sample.py."""

import os
import re
import shutil
import tempfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsMapLayerLegendUtils,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsRendererCategory,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

FOLDER = Path(__file__).resolve().parent
LAND_USES = {
    11: ("Lake", "#5b9bd5"),
    22: ("Residential", "#d9826b"),
    23: ("Town houses", "#a63a2a"),
    41: ("Forest", "#3f7d4e"),
    81: ("Pasture", "#b9d68b"),
    82: ("Row crops", "#d9b25f"),
    83: ("Small grain", "#f2e6a7"),
}
SOILS = {"B": "#f6e8c3", "C": "#dfc27d", "C/D": "#bf812d", "D": "#8c510a"}


def land_use(file, name):
    layer = QgsRasterLayer(os.path.abspath(file), name)
    classes = [
        QgsPalettedRasterRenderer.Class(code, QColor(colour), f"{code} {label}")
        for code, (label, colour) in LAND_USES.items()
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    return layer


def soil():
    layer = QgsVectorLayer(os.path.abspath("soil.gpkg"), "Soil groups")
    categories = [
        QgsRendererCategory(group, QgsFillSymbol.createSimple({"color": colour}), group)
        for group, colour in SOILS.items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("hydgrp", categories))
    return layer


def subcatchments():
    layer = QgsVectorLayer(os.path.abspath("subcatchments.gpkg"), "Subcatchments")
    layer.renderer().setSymbol(QgsFillSymbol.createSimple({"style": "no", "outline_width": "0.5"}))
    labels = QgsPalLayerSettings()
    labels.fieldName = "name"
    text = labels.format()
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer


def project_text():
    project, zones = QgsProject.instance(), subcatchments()
    shown = [zones, land_use("landuse.tif", "Land use")]
    hidden = [land_use("landuse_developed.tif", "Land use, developed"), soil()]
    hidden.append(QgsRasterLayer(os.path.abspath("dem.tif"), "DEM"))
    hidden.append(QgsVectorLayer(os.path.abspath("development.gpkg"), "Proposed lots"))
    tables = {"lookup.csv": "Lookup", "storms.csv": "Storms", "design_rain.csv": "Design rain"}
    tables |= {"rain.csv": "Daily rain", "flow.csv": "Daily flow"}
    hidden += [QgsVectorLayer(os.path.abspath(file), name) for file, name in tables.items()]
    for layer in shown + hidden:
        node = project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
        node.setItemVisibilityChecked(layer in shown)
        node.setExpanded(layer in shown)
        if isinstance(layer, QgsRasterLayer):  # in place of "Band 1 (Gray)"
            title = "Height (m)" if layer.name() == "DEM" else "Class"
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, title)
    project.setTitle("cn-gis sample watershed")
    project.setCrs(zones.crs())
    view = QgsReferencedRectangle(zones.extent().buffered(300), zones.crs())
    project.viewSettings().setDefaultViewExtent(view)
    target = Path("sample.qgs").absolute()
    if not project.write(str(target)):
        raise SystemExit(project.error())
    # QGIS signs a project with the user's name.
    text = re.sub(r' saveUser(Full)?="[^"]*"', "", target.read_text(encoding="utf-8"))
    project.clear()
    return re.sub(r"<author>.*</author>", "<author/>", text)


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True)
    application.initQgis()
    # On a copy, because QGIS writes to the GeoPackages that it opens, and beside rasters.
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(FOLDER, Path(scratch, "sample")))
        (FOLDER / "sample.qgs").write_text(project_text(), encoding="utf-8")
        os.chdir(FOLDER)
    application.exitQgis()
