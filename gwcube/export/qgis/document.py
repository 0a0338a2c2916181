"""A QGIS project's XML, from its groups and layers."""

import hashlib
import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

from pyproj import CRS

from gwcube.export.qgis.layers import Group, Layer, Span, stamp
from gwcube.export.qgis.styles import VERSION
from gwcube.spatial.crs import crs_name, length_unit, read_crs

_DAYS_IN_MONTH, _DAYS_IN_FEBRUARY = 30.44, 28
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _with_texts(parent: Element, tag: str, **texts: object) -> Element:
    element = SubElement(parent, tag)
    for name, text in texts.items():
        SubElement(element, name).text = str(text)
    return element


@cache
def _crs(wkt: str) -> Element:
    """Describe a CRS. A site's own grid gets none, since QGIS would raise an alarm for not finding it on the globe."""
    if (crs := read_crs(wkt)).is_engineering:
        return Element("spatialrefsys")
    code = crs_name(crs)
    has_code = code.startswith(("EPSG:", "ESRI:"))
    return _with_texts(Element("holder"), "spatialrefsys", wkt=wkt, authid=code if has_code else "")


def _for_canvas(wkt: str) -> str:
    """Give a site's own grid a stand-in with its unit of length, out at sea, so that QGIS has the right scale."""
    if not (crs := read_crs(wkt)).is_engineering:
        return wkt
    stand_in = CRS(proj="eqc", lon_0=-160, datum="WGS84", to_meter=crs.axis_info[0].unit_conversion_factor)
    return str(CRS(stand_in.to_json_dict() | {"name": crs.name}).to_wkt())


def _id(layer: Layer) -> str:
    return f"gwcube_{hashlib.sha256(f'{layer.source} {layer.title}'.encode()).hexdigest()[:24]}"


def _layers(members: Sequence[Group | Layer]) -> Iterator[Layer]:
    for member in members:
        yield from _layers(member.members) if isinstance(member, Group) else [member]


def _add_to_tree(parent: Element, member: Group | Layer) -> None:
    state = {"name": member.title, "checked": "Qt::Checked" if member.is_shown else "Qt::Unchecked"}
    state["expanded"] = str(int(member.is_open))
    if isinstance(member, Layer):
        provider = "ogr" if member.geometry else "gdal"
        SubElement(parent, "layer-tree-layer", state, id=_id(member), source=f"./{member.source}", providerKey=provider)
        return
    group = SubElement(parent, "layer-tree-group", state)
    for one in member.members:
        _add_to_tree(group, one)


def _add_layer(parent: Element, layer: Layer) -> None:
    provider = "ogr" if layer.geometry else "gdal"
    texts = {"id": _id(layer), "datasource": f"./{layer.source}", "layername": layer.title, "provider": provider}
    element = _with_texts(parent, "maplayer", **texts)
    element.attrib |= (
        {"type": "vector", "geometry": layer.geometry, "labelsEnabled": "1"} if layer.geometry else {"type": "raster"}
    )
    SubElement(element, "srs").append(_crs(layer.wkt))
    element.extend(layer.parts)


def _step(spans: Sequence[Span]) -> tuple[int, str]:
    """Give the longest step by which every period starts a frame, with QGIS's unit for it. A season's is a year."""
    starts = {start for start, _ in spans}
    first, shortest = min(starts), min((last - start).days + 1 for start, last in spans)
    if shortest < _DAYS_IN_FEBRUARY or any(start.day != first.day for start in starts):
        return math.gcd(*((start - first).days for start in starts)) or shortest, "d"
    months = math.gcd(*(12 * (start.year - first.year) + start.month - first.month for start in starts))
    months = months or round(shortest / _DAYS_IN_MONTH)
    return (months, "mon") if months % 12 else (months // 12, "y")


def _add_times(root: Element, spans: Sequence[Span]) -> None:
    """Set the time slider. It ends inside the last period: QGIS counts 30 days to a month, and would add a frame."""
    step, unit = _step(spans)
    end = max(last for _, last in spans) - min(last - first for first, last in spans) / 2
    settings = SubElement(root, "ProjectTimeSettings", timeStep=str(step), timeStepUnit=unit, frameRate="1")
    _with_texts(settings, "TemporalRange", start=stamp(min(spans)[0]), end=stamp(end))


def document(title: str, members: Sequence[Group | Layer], bounds: Sequence[float]) -> bytes:
    """Make a project that opens on some `bounds`, in the CRS of its last layer."""
    layers = list(_layers(members))
    root = Element("qgis", version=VERSION, projectname=title)
    SubElement(root, "title").text = title
    tree, listed = SubElement(root, "layer-tree-group"), SubElement(root, "projectlayers")
    for member in members:
        _add_to_tree(tree, member)
    for layer in layers:
        _add_layer(listed, layer)
    if layers:
        wkt = _for_canvas(layers[-1].wkt)
        SubElement(root, "projectCrs").append(_crs(wkt))
        canvas = _with_texts(root, "mapcanvas", units="feet" if length_unit(read_crs(wkt)) == "ft" else "meters")
        canvas.set("name", "theMapCanvas")
        edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), map(str, map(float, bounds)), strict=True))
        _with_texts(canvas, "extent", **edges)
        SubElement(canvas, "destinationsrs").append(_crs(wkt))
        SubElement(SubElement(root, "ProjectViewSettings"), "DefaultViewExtent", edges).append(_crs(wkt))
    if spans := [span for layer in layers for span in layer.spans]:
        _add_times(root, spans)
    properties = SubElement(root, "properties")
    SubElement(SubElement(properties, "Paths"), "Absolute", type="bool").text = "false"
    SubElement(SubElement(properties, "SpatialRefSys"), "ProjectionsEnabled", type="int").text = "1"
    if layers and length_unit(read_crs(layers[-1].wkt)) == "ft":
        measurement = SubElement(properties, "Measurement")
        for name, unit in (("DistanceUnits", "feet"), ("AreaUnits", "ft2")):
            SubElement(measurement, name, type="QString").text = unit
    return _NOT_IN_XML.sub(" ", tostring(root, "unicode")).encode()
