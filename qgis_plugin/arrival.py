"""A run's layers in the project: styled, named apart, and stacked in a group of their own."""

from __future__ import annotations

import math
import re
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import ClassVar

from qgis import utils
from qgis.core import (
    QgsEditorWidgetSetup,
    QgsFeatureRequest,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from . import basins, notices, reloading
from .sources import file_and_table
from .spec import SHAPES, Product

#: Properties of a result's layer, and of its group.
MADE_BY, _MADE_AT = "cngis/algorithm", "cngis/time"


@dataclass
class Arriving:
    source: str
    title: str
    output: str
    product: Product
    #: None for a scratch layer that a script or a model takes over.
    project: QgsProject | None
    style: Path
    legend: str = ""
    #: Of the run, if the later tools can start from this layer.
    record: Path | None = None
    #: The project's layers that show it. Those from an earlier run were reloaded.
    loaded: list[QgsMapLayer] = field(default_factory=list)
    #: It would cover the run's main map.
    beneath: bool = False

    @property
    def is_map(self) -> bool:
        return self.product is Product.RASTER or (self.beneath and self.product in SHAPES)


@dataclass
class Arrival:
    algorithm: str
    heading: str
    warnings: list[str]
    layers: list[Arriving] = field(default_factory=list)
    #: Results that are no layers: each one's label and path, and whether it is temporary.
    files: list[tuple[str, Path, bool]] = field(default_factory=list)
    made_at: float = field(default_factory=time.time)

    def reload(self, layers: list[QgsMapLayer], replace: Callable[[], None]) -> None:
        """The old styles would name the old fields, and show the old scale."""
        reloading.replace_under(layers, replace)
        for layer in layers:
            if isinstance(layer, QgsVectorLayer):  # or a renamed column would go last
                columns = layer.attributeTableConfig()
                columns.setColumns([])
                columns.update(layer.fields())
                layer.setAttributeTableConfig(columns)
            if layer.isValid():
                _dress(layer, Path(file_and_table(layer)[0]).with_suffix(".qml"))
            else:
                self.warnings.append(f"{layer.name()} could not be reloaded. Remove that layer.")

    def start(self, context: QgsProcessingContext) -> None:
        """Hand Processing the layers to load. It calls back after each, when the run is over."""
        hints, loading = QgsProcessingUtils.LayerHint, context.layersToLoadOnCompletion()
        for item in self.layers:
            loading.pop(item.source, None)  # a sink has entered itself
            hint = hints.Raster if item.product is Product.RASTER else hints.Vector
            if item.project and not item.loaded:
                details = QgsProcessingContext.LayerDetails(
                    item.title, item.project, item.output, hint
                )
                details.forceName = True
                details.setPostProcessor(_Callback(self, item))
                loading[item.source] = details
            if not item.loaded:
                self._prepare(
                    item, QgsProcessingUtils.mapLayerFromString(item.source, context, True, hint)
                )
        context.setLayersToLoadOnCompletion(loading)
        if self._is_complete():
            notices.after_the_run(self._finish, context)

    def note(self, item: Arriving, layer: QgsMapLayer, feedback: QgsProcessingFeedback) -> None:
        item.loaded = [layer]
        if self._is_complete():
            self._finish(feedback)

    def _is_complete(self) -> bool:
        return all(item.loaded for item in self.layers if item.project)

    def _prepare(self, item: Arriving, layer: QgsMapLayer | None) -> None:
        if layer is None:
            return
        _dress(layer, item.style)
        layer.setCustomProperty(MADE_BY, self.algorithm)
        if item.record is not None:
            layer.setCustomProperty(basins.PROPERTY, str(item.record))
        if not any(other.is_map and other.project for other in self.layers):
            _show_fills(layer)

    def _finish(self, feedback: QgsProcessingFeedback | None) -> None:
        shown = [item for item in self.layers if item.project]
        for item in shown:
            for layer in item.loaded:
                self._prepare(item, layer)
        if shown:
            shown.sort(
                key=lambda i: (Product.RASTER.value if i.is_map else i.product.value, i.beneath)
            )
            self._arrange(shown, shown[0].project)
        notices.tell(self.heading, self.warnings, self.files, feedback, asked=bool(shown))

    def _arrange(self, shown: list[Arriving], project: QgsProject) -> None:
        root = project.layerTreeRoot()
        earlier = [group for group in root.findGroups() if group.customProperty(_MADE_AT)]
        # Processing loads the steps of a model in any order.
        later = [group for group in earlier if float(group.customProperty(_MADE_AT)) > self.made_at]
        earlier = [group for group in earlier if group not in later]
        group = root.insertGroup(len(later), "")
        group.setCustomProperty(_MADE_AT, repr(self.made_at))
        group.setItemVisibilityChecked(not any(map(_has_maps, later)))
        maps = [item for item in shown if item.is_map]
        top = next(
            (item for item in maps if _is_labelled(item, shown[0])), maps[0] if maps else None
        )
        for item in shown:
            layer = item.loaded[0]
            old, node = root.findLayer(layer.id()), group.addLayer(layer)
            if old is not None:
                old.parent().removeChildNode(old)
            node.setItemVisibilityChecked(item is top or not item.is_map)
            node.setExpanded(item is top or not item.is_map)
            if item.legend and isinstance(layer, QgsRasterLayer):
                # In place of "Band 1 (Gray)".
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, item.legend)
                layer.legend().itemsChanged.emit()
        group.setExpanded(False)  # the panel folded it while it was empty
        group.setExpanded(True)
        for other in earlier:
            if not other.children():
                root.removeChildNode(other)
            elif _has_maps(group):
                other.setItemVisibilityChecked(False)  # its labels would show through
                other.setExpanded(False)
        self._name(group, shown, project)
        if utils.iface:
            utils.iface.layerTreeView().scrollToTop()

    def _name(self, group: QgsLayerTreeGroup, shown: list[Arriving], project: QgsProject) -> None:
        """Pickers list layers without their groups, so the layers get the run's number too."""
        own = set(group.findLayerIds())
        taken = {layer.name() for key, layer in project.mapLayers().items() if key not in own}
        taken |= {other.name() for other in project.layerTreeRoot().findGroups()}
        names = [self.heading, *(item.title for item in shown)]
        endings = (f" ({n})" if n > 1 else "" for n in count(1))
        ending = next(end for end in endings if not taken & {name + end for name in names})
        group.setName(self.heading + ending)
        for item in shown:
            item.loaded[0].setName(item.title + ending)


class _Callback(QgsProcessingLayerPostProcessorInterface):
    #: QGIS keeps only a pointer, so Python must keep the object.
    waiting: ClassVar[set[_Callback]] = set()

    def __init__(self, arrival: Arrival, item: Arriving) -> None:
        super().__init__()
        self._arrival, self._item = arrival, item
        self.waiting.add(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.waiting.discard(self)
        self._arrival.note(self._item, layer, feedback)


def _has_maps(group: QgsLayerTreeGroup) -> bool:
    return any(node.layer() and node.layer().isSpatial() for node in group.findLayers())


def _is_labelled(storm: Arriving, zones: Arriving) -> bool:
    """Whether the subcatchments' labels give the values of this storm's map."""
    layer = zones.loaded[0]
    labels = layer.labeling() if isinstance(layer, QgsVectorLayer) else None
    column = f'"{re.escape(Path(storm.source).stem)}_(mm|in)"'
    return bool(labels and re.search(column, labels.settings().fieldName))


def _dress(layer: QgsMapLayer, style: Path) -> None:
    if layer.isSpatial() and style.exists():
        layer.loadNamedStyle(str(style))
    if isinstance(layer, QgsVectorLayer):
        _round(layer)
        layer.updatedFields.emit()  # for a table that is open
    layer.triggerRepaint()


def _round(layer: QgsVectorLayer) -> None:
    """For display alone, by the rule of the engine's styles, which a table does not have."""
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(2000)
    rows = [feature.attributes() for feature in layer.getFeatures(request)]
    for i, column in enumerate(layer.fields()):
        if column.type() == QVariant.Double:
            sizes = [
                abs(r[i]) for r in rows if isinstance(r[i], float) and 0 < abs(r[i]) < math.inf
            ]
            digits = 3 - math.floor(math.log10(statistics.median(sizes))) if sizes else 0
            settings = {"Precision": min(max(digits, 0), 5), "AllowNull": True}
            layer.setEditorWidgetSetup(i, QgsEditorWidgetSetup("Range", settings))


def _show_fills(layer: QgsMapLayer) -> None:
    """With no map under them, the subcatchments themselves show the values."""
    if isinstance(layer, QgsVectorLayer) and isinstance(layer.renderer(), QgsRuleBasedRenderer):
        layer.renderer().checkLegendSymbolItem("fills", True)
