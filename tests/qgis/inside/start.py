"""Starting QGIS without a screen. These scripts run on QGIS's own Python, and print one JSON object."""

import json
import os
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt

application = QgsApplication([], False, str(Path("profile").absolute()))
application.initQgis()
sys.path.append(str(Path(application.pkgDataPath(), "python/plugins")))


def rendered(project, extent, year=None):
    """Draw what is checked, as the time slider would in a year. Give the picture and its labels."""
    settings = QgsMapSettings()
    settings.setLayers([node.layer() for node in project.layerTreeRoot().findLayers() if node.isVisible()])
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(900, 700))
    settings.setExtent(extent)
    if year:
        ends = (QDateTime.fromString(f"{own}-01-01T00:00:00Z", Qt.ISODate) for own in (year, year + 1))
        settings.setIsTemporal(True)
        settings.setTemporalRange(QgsDateTimeRange(*ends, True, False))
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    labels = job.takeLabelingResults()
    return job.renderedImage(), sorted({one.labelText for one in labels.labelsWithinRect(settings.visibleExtent())})


def finish(found):
    print(json.dumps(found), flush=True)
    os._exit(0)  # QGIS can crash while Python takes its objects down
