"""A QGIS style, which QGIS applies by itself when it lies beside a raster of the same name."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gwcube.export.colors import ZERO, ColorScale

VERSION = "3.22.0"  # of the oldest QGIS that is tested. Later ones read its files.


def _add_ramp(renderer: Element, scale: ColorScale) -> Element:
    """Make a renderer blend its colors, and give the element that holds them."""
    least, most = repr(float(scale.values[0])), repr(float(scale.values[-1]))
    renderer.attrib |= {"type": "singlebandpseudocolor", "classificationMin": least, "classificationMax": most}
    settings = {"colorRampType": "INTERPOLATED", "classificationMode": "1", "clip": "0"}
    ends = {"minimumValue": least, "maximumValue": most}
    shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", ends | settings)
    SubElement(shader, "rampLegendSettings", useContinuousLegend="0")  # or the legend would show only its two ends
    return shader


def raster_pipe(scale: ColorScale, unit: str) -> Element:
    """Make the element that says how a raster is drawn."""
    renderer = SubElement(pipe := Element("pipe"), "rasterrenderer", band="1", opacity="1", alphaBand="-1")
    labels = scale.labels or [f"{tick} {unit}".rstrip() for tick in scale.ticks]
    stops = list(zip(scale.values, scale.colors, labels, strict=True))
    if scale.labels:
        renderer.set("type", "paletted")
        parent, tag = SubElement(renderer, "colorPalette"), "paletteEntry"
    else:
        parent, tag = _add_ramp(renderer, scale), "item"
        if scale.zero:
            positive = [stop for stop in stops if stop[0] > 0]
            stops = [(0.0, ZERO, "zero"), (positive[0][0] * 1e-6, scale.colors[0], "above zero"), *positive]
    for value, color, label in stops:
        SubElement(parent, tag, value=f"{value:.9g}", color=color, label=label, alpha="255")
    return pipe


def style(scale: ColorScale, unit: str = "") -> bytes:
    """Make the content of a .qml file."""
    root = Element("qgis", version=VERSION, styleCategories="Symbology")
    root.append(raster_pipe(scale, unit))
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True))
