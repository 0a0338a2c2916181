"""The provider of the tools, and its one setting."""

import json
from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .program import SETTING, SETTING_TITLE
from .work import KINDS, Study


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "gwcube"

    def name(self) -> str:
        return "gwcube"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, SETTING_TITLE, "", valuetype=Setting.STRING))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        manifest = json.loads(Path(__file__).with_name("manifest.json").read_text("utf-8"))
        for tool in manifest["tools"]:
            self.addAlgorithm(KINDS.get(tool["name"], Study)(tool, manifest["version"], manifest["python"]))


class Plugin:
    def initProcessing(self) -> None:
        self.provider = Provider()
        QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self.provider)
