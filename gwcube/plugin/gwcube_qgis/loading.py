"""Loading a folder's results into the open project, with the styles and times that gwcube gave them."""

from __future__ import annotations

import csv
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from qgis.core import (
    QgsLayerDefinition,
    QgsLayerTreeGroup,
    QgsProcessingException,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

_NAMES = ("well", "name", "polygon", "group", "period")  # columns that are text, though they may hold only digits
_GUARDED = re.compile(r"'[' ]*[=+\-@\t\r]")  # text that has an apostrophe, so that no spreadsheet runs it
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?")


def _for_qt(element: ElementTree.Element) -> QDomDocument:
    document = QDomDocument()
    document.setContent(ElementTree.tostring(element, "unicode"))
    return document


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


def _declare_types(path: Path, columns: Sequence[Sequence[str]]) -> None:
    """Write the file by which QGIS knows a CSV's columns of numbers. It would sort them as text."""
    types = []
    for name, *cells in columns:
        has_numbers = name not in _NAMES and any(cells) and all(map(_NUMBER.fullmatch, filter(None, cells)))
        types.append("Real" if has_numbers else "String")
    path.with_suffix(".csvt").write_text(",".join(types), "utf-8")


def _without_guards(table: QgsVectorLayer, copy: Path, project: QgsProject) -> QgsVectorLayer:
    """Copy a table into a GeoPackage, which runs no text. So a well's name is there as in the layers of points."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerOptions = "GPKG", ["FID=gwcube_fid"]
    failure, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        table, str(copy), project.transformContext(), options
    )
    if failure != QgsVectorFileWriter.NoError:
        raise QgsProcessingException(f"{copy} could not be written: {message}")
    layer = QgsVectorLayer(str(copy), table.name(), "ogr")
    layer.dataProvider().changeAttributeValues(
        {
            row.id(): {at: cell[1:] for at, cell in enumerate(row.attributes()) if _GUARDED.match(str(cell))}
            for row in layer.getFeatures()
        }
    )
    return layer


def _layer_of(path: Path, project: QgsProject) -> QgsVectorLayer:
    if path.suffix != ".csv":
        return QgsVectorLayer(str(path), path.stem, "ogr")
    with path.open(encoding="utf-8-sig", newline="") as stream:
        columns = list(zip(*csv.reader(stream)))
    _declare_types(path, columns)
    table = QgsVectorLayer(str(path), path.stem, "ogr")
    is_guarded = any(_GUARDED.match(cell) for column in columns for cell in column)
    return _without_guards(table, path.with_name(f"{path.stem}_table.gpkg"), project) if is_guarded else table


def load(title: str, qgz: Path | None, tables: Sequence[Path], project: QgsProject) -> None:
    """Put all into one new group, at the top of the layers."""
    group = project.layerTreeRoot().insertGroup(0, title)
    if qgz is not None:
        _load_project(qgz, project, group)
    for path in tables:
        group.addLayer(project.addMapLayer(_layer_of(path, project), False))
