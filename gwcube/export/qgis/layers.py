"""The layers and groups of a QGIS project, and their place in time."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element

from gwcube.export.qgis.symbols import INK, Rule, Shape, labeling, quoted, renderer

Span = tuple[datetime, datetime]  # a period's first and last moment
_GEOMETRIES = {"marker": "Point", "line": "Line", "fill": "Polygon"}
_FIXED_RANGE, _BY_EXPRESSIONS = "0", "4"  # QGIS's temporal modes


class Layer(NamedTuple):
    """A layer. Its `source` is a path from the project's folder; `geometry` is empty for a raster.

    Attributes:
        parts: the elements with its style and its times.
        spans: the periods that it has.
    """

    title: str
    source: str
    wkt: str
    parts: Sequence[Element]
    geometry: str = ""
    spans: Sequence[Span] = ()
    is_shown: bool = True
    is_open: bool = False


class Group(NamedTuple):
    title: str
    members: "Sequence[Group | Layer]"
    is_shown: bool = True
    is_open: bool = False


def stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%S}Z"


def raster_layer(title: str, path: str, wkt: str, pipe: Element, span: Span | None) -> Layer:
    """Make a raster's layer. The time slider shows it during its `span`.

    It starts a second late, since QGIS also shows a raster in the frame that ends at the moment when it starts.
    """
    if span is None:
        return Layer(title, path, wkt, [pipe])
    temporal = Element("temporal", enabled="1", mode=_FIXED_RANGE, fetchMode="0")
    temporal.append(fixed := Element("fixedRange"))
    first, last = span
    for name, moment in (("start", min(first + timedelta(seconds=1), last)), ("end", last)):
        fixed.append(end := Element(name))
        end.text = stamp(moment)
    return Layer(title, path, wkt, [pipe, temporal], spans=[span])


def _by_period(spans: Mapping[str, Span]) -> Element:
    """Give each feature the span of its `period`."""

    def expression(end: int) -> str:
        pairs = ", ".join(f"{quoted(period)}, {quoted(stamp(span[end]))}" for period, span in spans.items())
        return f'to_datetime(map_get(map({pairs}), "period"))'

    return Element(
        "temporal", enabled="1", mode=_BY_EXPRESSIONS, startExpression=expression(0), endExpression=expression(1)
    )


class Look(NamedTuple):
    """How a vector layer is drawn. `label` is an expression."""

    shape: Shape
    rules: Sequence[Rule]
    label: str = ""
    label_color: str = INK

    def layer(self, title: str, source: str, wkt: str, spans: Mapping[str, Span] | None = None) -> Layer:
        """Make a layer. With the `spans` of its periods, it shows the last one until the time slider is on."""
        spans = spans or {}
        shown = f'@map_start_time IS NOT NULL OR "period" = {quoted(list(spans)[-1])}' if spans else ""
        parts = [renderer(self.shape, self.rules, shown)]
        parts += [labeling(self.shape, self.label, self.label_color)] if self.label else []
        parts += [_by_period(spans)] if spans else []
        return Layer(
            title, source, wkt, parts, _GEOMETRIES[self.shape], list(spans.values()), is_open=len(self.rules) > 1
        )
