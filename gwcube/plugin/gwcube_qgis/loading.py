"""Loading a folder's results into the open project, with the styles and times that gwcube gave them."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import qgis.utils
from qgis.core import (
    QgsInterval,
    QgsLayerDefinition,
    QgsLayerTreeGroup,
    QgsProcessingException,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument


def _for_qt(element: ElementTree.Element) -> QDomDocument:
    document = QDomDocument()
    document.setContent(ElementTree.tostring(element, "unicode"))
    return document


def _set_slider(project: QgsProject) -> None:
    """Give the desktop's time slider a project's range and step, which it otherwise reads only from a file."""
    if qgis.utils.iface is None:
        return
    settings, slider = project.timeSettings(), qgis.utils.iface.mapCanvas().temporalController()
    slider.setTemporalExtents(settings.temporalRange())
    slider.setFrameDuration(QgsInterval(settings.timeStep(), settings.timeStepUnit()))


def _load_project(path: Path, project: QgsProject, group: QgsLayerTreeGroup) -> None:
    """Load another project's layers by way of a layer definition, which gives them ids of their own."""
    with zipfile.ZipFile(path) as archive:
        other = ElementTree.fromstring(archive.read("maps.qgs"))
    definition = ElementTree.Element("qlr")
    definition.extend(other.findall("layer-tree-group"))
    ElementTree.SubElement(definition, "maplayers").extend(other.findall("projectlayers/maplayer"))
    for source in definition.iter("datasource"):
        source.text = f"{path.parent.as_posix()}/{(source.text or '').removeprefix('./')}"
    is_loaded, message = QgsLayerDefinition.loadLayerDefinition(
        _for_qt(definition), project, group, QgsReadWriteContext()
    )
    if not is_loaded:
        raise QgsProcessingException(f"{path} could not be loaded: {message}")
    times, settings = other.find("ProjectTimeSettings"), project.timeSettings()
    if times is not None and settings.temporalRange().isInfinite():
        settings.readXml(_for_qt(times).documentElement(), QgsReadWriteContext())
        _set_slider(project)


def load(title: str, qgz: Path | None, tables: Sequence[Path], project: QgsProject) -> None:
    """Put all into one new group, at the top of the layers."""
    group = project.layerTreeRoot().insertGroup(0, title)
    if qgz is not None:
        _load_project(qgz, project, group)
    for path in tables:
        group.addLayer(project.addMapLayer(QgsVectorLayer(str(path), path.stem, "ogr"), False))
