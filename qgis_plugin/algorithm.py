"""The one algorithm class, which runs any command that ``commands`` describes."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputMapLayer,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import basins, dialog, engine, help_page, precautions, reloading
from .arrival import Arrival
from .child import Cancelled
from .delivery import Delivery, folder_taken
from .destinations import TEMPORARY, destinations, refuse_inputs
from .invocation import Invocation, invocation
from .notices import Holding
from .parameters import definitions
from .sources import Resolver
from .spec import READ, Command, Kind
from .values import destination_text, each, settled


class CommandAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, command: Command) -> None:
        super().__init__()
        self._command = command
        self._in_dialog = False
        self._outputs: dict[str, Any] = {}
        self._arrival: Arrival | None = None

    def createInstance(self) -> CommandAlgorithm:
        return CommandAlgorithm(self._command)

    def name(self) -> str:
        return self._command.name

    def displayName(self) -> str:
        return self._command.title

    def group(self) -> str:
        return self._command.group

    def groupId(self) -> str:
        return self._command.group.lower().replace(" ", "")

    def shortHelpString(self) -> str:
        return self._command.help

    def helpUrl(self) -> str:
        return help_page.address(self)

    def tags(self) -> list[str]:
        return ["cn", "scs", "nrcs", "curve number", "runoff", "hydrology", self._command.name]

    def icon(self) -> QIcon:
        return QIcon(engine.ICON)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in definitions(self._command):
            self.addParameter(definition)
        for extra in self._command.extras:
            if "*" in extra.file:
                self.addOutput(QgsProcessingOutputMultipleLayers(extra.name, f"{extra.label} maps"))
            else:
                self.addOutput(QgsProcessingOutputMapLayer(extra.name, extra.label))

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Called on the copy that a dialog is about to show. None asks for the usual dialog."""
        self._in_dialog = True
        dialog.prefill(self, self._command)

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return dialog.completed(self._command, parameters) if self._in_dialog else parameters

    def hasHtmlOutputs(self) -> bool:
        """The dialog would announce a report even where none was made. A run names its own."""
        return False

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True  # each layer may have its own

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Wider than QGIS's own check: a choice may be text, and a table any file."""
        command = self._command
        try:
            values = settled(command, parameters, context)
        except QgsProcessingException as error:
            return False, str(error)
        for option in command.options:
            value = values.get(option.name)
            if option.required and all(values.get(o.name) is None for o in command.pickers(option)):
                return False, f"{option.quoted} is needed."
            if value is not None and option.kind not in (*READ, Kind.FIELD, Kind.POINT):
                definition = self.parameterDefinition(option.name)
                if not definition.checkValueIsAcceptable(value, context):
                    return False, f"{option.quoted} cannot be {value!r}."
        return True, ""

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        holding = Holding(feedback)
        self._outputs, self._arrival = {}, None
        for name in parameters:
            if self.parameterDefinition(name) is None:
                holding.pushWarning(f"{name} is no parameter of {self.id()}, and has no effect.")
        work = Path(tempfile.mkdtemp(prefix="cn-gis-", dir=QgsProcessingUtils.tempFolder()))
        try:
            self._run(settled(self._command, parameters, context), context, holding, work)
        except Cancelled:
            feedback.pushInfo("Cancelled. Earlier results are unchanged.")
        except OSError as error:
            raise QgsProcessingException(
                f"The results could not be written: {error}. Earlier results are unchanged. Free "
                "some space, close the files in other programs, or choose another destination."
            ) from None
        finally:
            for warning in holding.warnings:
                feedback.pushWarning(warning)
            if not (self._outputs and self._command.makes_basin):  # later tools read its inputs
                shutil.rmtree(work / "inputs" if self._outputs else work, ignore_errors=True)
        return self._outputs

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._arrival is not None:
            self._arrival.start(context)
        return self._outputs

    def _run(
        self, values: dict[str, Any], context: QgsProcessingContext, feedback: Any, work: Path
    ) -> None:
        command, made = self._command, work / "results"
        python = engine.find(feedback)
        wanted = destinations(self, command, values, context)
        named = destination_text(values.get("OUT"), context)
        folder = None if named in ("", TEMPORARY) else Path(os.path.abspath(named))
        overwrite = self.parameterAsBoolean(values, "OVERWRITE", context)
        if folder and not overwrite and (folder / "run.json").exists():
            raise folder_taken(folder, "the results of a run")
        for destination in wanted:
            reloading.refuse_edited(
                reloading.showing(context.project(), *destination.file_and_table)
            )

        call = invocation(self, command, values, Resolver(context, feedback, work / "inputs"))
        refuse_inputs(wanted, (source for _, source in call.sources))
        call.flags += [f"--{d.result.flag}" for d in wanted if d.result.flag]
        boxes = (option.name for option in command.options if option.kind is Kind.FLAG)
        ticked = [name for name in boxes if self.parameterAsBoolean(values, name, context)]
        precautions.take(call, values, ticked, feedback)
        steps = call.steps(made)
        for i, arguments in enumerate(steps):
            feedback.pushCommandInfo(shlex.join(["cn-gis", *arguments]))
            span = (5 + 90 * i / len(steps), 5 + 90 * (i + 1) / len(steps))
            try:
                engine.run(python, arguments, feedback, call.reword, span)
            except QgsProcessingException as error:
                raise QgsProcessingException(call.with_directions(str(error))) from None

        inputs = basins.inputs_of(_record_layers(made / "run.json", call))
        inputs += [Path(source.file) for _, source in call.sources if source.file]
        arrival = Arrival(command.name, _heading(call, values, folder), feedback.warnings)
        delivery = Delivery(self, command, context, feedback, made, folder, inputs, arrival)
        delivery.deliver(wanted, overwrite)
        self._outputs, self._arrival = delivery.outputs, arrival
        feedback.setProgress(100)


def _heading(call: Invocation, values: dict[str, Any], folder: Path | None) -> str:
    """What tells this run from others: its folder, its storms, or its main layer."""
    flags = ("storms", "rain", "landuse-after", "model", "subcatchments", "landuse", "dem")
    layers = [Path(source.title).name for flag in flags for source in call.given(flag)]
    depths = ", ".join(map(str, each(values.get("DEPTH"))))
    subject = folder.name if folder else depths or next(iter(layers), "")
    return f"{call.command.heading}: {subject}" if subject else call.command.heading


def _record_layers(path: Path, call: Invocation) -> dict[str, Any]:
    """The engine knows some inputs only as temporary copies."""
    record = basins.read(path)
    layers = {o.name: {"layer": s.title, "file": s.file or None} for o, s in call.sources}
    record["qgis"] = {"version": Qgis.version(), "inputs": layers}
    path.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return record
