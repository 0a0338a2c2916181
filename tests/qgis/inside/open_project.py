"""Open a project, and draw it without the time slider and in some years."""

import sys

from qgis.core import QgsInterval, QgsProject, QgsRasterLayer, QgsTemporalNavigationObject
from start import finish, rendered

project, years = QgsProject.instance(), [None, *map(int, sys.argv[2:])]
assert project.read(sys.argv[1])
labels = {}
for year in years:
    image, labels[year or "off"] = rendered(project, project.viewSettings().defaultViewExtent(), year)
    image.save(f"{year or 'off'}.png")
times, slider = project.timeSettings(), QgsTemporalNavigationObject()
slider.setTemporalExtents(times.temporalRange())
slider.setFrameDuration(QgsInterval(times.timeStep(), times.timeStepUnit()))
checked = [node.layer() for node in project.layerTreeRoot().findLayers() if node.isVisible()]
rasters = [layer for layer in checked if isinstance(layer, QgsRasterLayer)]
frames = [
    [layer.name() for layer in rasters if layer.temporalProperties().isVisibleInTemporalRange(frame)]
    for frame in map(slider.dateTimeRangeForFrameNumber, range(slider.totalFrameCount()))
]
finish(
    {
        "valid": {layer.name(): layer.isValid() for layer in project.mapLayers().values()},
        "crs": sorted({project.crs().authid(), *(layer.crs().authid() for layer in project.mapLayers().values())}),
        "top": [node.name() for node in project.layerTreeRoot().children()],
        "slider": [
            times.temporalRange().begin().date().year(),
            times.temporalRange().end().date().year(),
            times.timeStep(),
        ],
        "labels": labels,
        "frames": frames,
    }
)
