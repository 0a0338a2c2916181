"""Install the plugin from its zip, and run the tools that a JSON file lists."""

import json
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import qgis.utils
from qgis import core
from start import application, finish

plugins = Path(application.qgisSettingsDirPath(), "python/plugins")
with zipfile.ZipFile(sys.argv[1]) as archive:
    archive.extractall(plugins)
sys.path.append(str(plugins))
qgis.utils.plugin_paths.append(str(plugins))
qgis.utils.updateAvailablePlugins()
assert qgis.utils.loadPlugin("gwcube_qgis") and qgis.utils.startProcessingPlugin("gwcube_qgis")

import processing  # noqa: E402 (QGIS must have started)
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402

slider = core.QgsTemporalNavigationObject()  # without a desktop, this stands in for that of its map
qgis.utils.iface = SimpleNamespace(mapCanvas=lambda: SimpleNamespace(temporalController=lambda: slider))


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.cancel_at, self.log, self.warnings, self.stages = cancel_at, [], [], []

    def pushInfo(self, text):
        self.log.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def setProgressText(self, text):
        self.stages.append(text)
        if text == self.cancel_at:
            self.cancel()


def outcome(tool, given, selection=None, environment="", cancel_at=None):
    project, context, feedback = core.QgsProject.instance(), core.QgsProcessingContext(), Feedback(cancel_at)
    project.clear()
    context.setProject(project)
    ProcessingConfig.setSettingValue("GWCUBE_ENVIRONMENT", environment)
    if selection:
        layer = project.addMapLayer(core.QgsVectorLayer(given["input"], 'it\'s "mine"', "ogr"), False)
        layer.selectByExpression(selection)
        given["input"] = core.QgsProcessingFeatureSourceDefinition(layer.id(), True)
    try:
        found = {"results": processing.run(f"gwcube:{tool}", given, feedback=feedback, context=context)}
    except core.QgsProcessingException as error:
        found = {"error": str(error)}
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    found["loaded"] = {
        one.name(): one.isValid() and (one.renderer().type() if one.renderer() else "table") for one in layers
    }
    found["numbers"] = {
        one.name(): [field.name() for field in one.fields() if field.isNumeric()]
        for one in layers
        if not one.isSpatial()
    }
    found["wells"] = {
        one.name(): sorted(one.uniqueValues(one.fields().indexOf("well")))
        for one in layers
        if isinstance(one, core.QgsVectorLayer) and "well" in one.fields().names()
    }
    found["frames"] = slider.totalFrameCount()
    found["timed"] = [one.name() for one in layers if one.temporalProperties().isActive()]
    return {**found, "log": feedback.log, "warnings": feedback.warnings, "stages": feedback.stages}


provider = application.processingRegistry().providerById("gwcube")
advanced = core.QgsProcessingParameterDefinition.FlagAdvanced
dialogs = {
    tool.name(): {own.name(): [bool(own.flags() & advanced), own.help()] for own in tool.parameterDefinitions()}
    for tool in provider.algorithms()
}
finish(
    {"dialogs": dialogs, **{name: outcome(**own) for name, own in json.loads(Path(sys.argv[2]).read_text()).items()}}
)
