"""The names and colors of a raster's classes, as GDAL's side file has them. ArcGIS reads that."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gwcube.export.colors import ColorScale

SIDE_FILE = ".aux.xml"
# Each field's name, and GDAL's numbers for its type and its use.
_FIELDS = (("Value", 0, 5), ("Class_name", 2, 2), ("Red", 0, 6), ("Green", 0, 7), ("Blue", 0, 8))


def color_table(scale: ColorScale) -> dict[int, tuple[int, ...]]:
    return {
        int(value): (*bytes.fromhex(color[1:]), 255) for value, color in zip(scale.values, scale.colors, strict=True)
    }


def side_file(scale: ColorScale) -> bytes:
    """Make a side file with the classes as category names and as an attribute table."""
    band = SubElement(root := Element("PAMDataset"), "PAMRasterBand", band="1")
    names, table = SubElement(band, "CategoryNames"), SubElement(band, "GDALRasterAttributeTable", tableType="thematic")
    for index, about in enumerate(_FIELDS):
        field = SubElement(table, "FieldDefn", index=str(index))
        for tag, text in zip(("Name", "Type", "Usage"), about, strict=True):
            SubElement(field, tag).text = str(text)
    for (value, color), label in zip(color_table(scale).items(), scale.labels, strict=True):
        SubElement(names, "Category").text = label
        row = SubElement(table, "Row", index=str(value))
        for cell in (value, label, *color[:3]):
            SubElement(row, "F").text = str(cell)
    indent(root)
    return bytes(tostring(root, "utf-8"))
