"""The QGIS plugin. `gwcube_qgis` runs inside QGIS and imports nothing of gwcube; `tools` describes its dialogs."""
