"""What a CAD program shows of a DXF's model space: its lines and texts, without the layers that are frozen or off."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import ezdxf
import geopandas as gpd
import shapely
from ezdxf import path as curves
from ezdxf.lldxf.encoding import decode_dxf_unicode

from gwcube.notices import tell, tell_count

_COMPOUNDS = ("INSERT", "DIMENSION", "LEADER", "MULTILEADER", "MLINE", "ACAD_TABLE")
_TEXTS = ("TEXT", "ATTRIB", "MTEXT")
# What ezdxf raises for an entity without an outline, or one that lacks a part or is degenerate.
_UNDRAWABLE = (ezdxf.DXFError, TypeError, AttributeError, ValueError, LookupError, ArithmeticError)
_STRAY = 1 / 500  # of a curve's size, by which its chords may part from it


def _encoding(path: Path) -> str | None:
    """Give UTF-8 for a file that is valid in it. Any other is older than AutoCAD 2007, and names its code page."""
    content = path.read_bytes()
    return "utf-8" if content.decode("utf-8", "ignore").encode() == content else None


def _from_latin(text: str) -> str:
    """Mend UTF-8 that GDAL has taken for Latin-1."""
    try:
        return text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return text


def _read_loosely(path: Path, fault: Exception) -> gpd.GeoDataFrame:
    """Read a file that breaks the format's rules, as GDAL can. That does not tell which layers are hidden."""
    found = gpd.read_file(path, on_invalid="ignore")
    tell(f"{path.name} does not keep to the DXF format ({fault}), so any frozen layers are drawn too.")
    found = found[found.geometry.notna() & (found["PaperSpace"] != 1)]
    return gpd.GeoDataFrame({"text": found["Text"].fillna("").map(_from_latin)}, geometry=found.geometry)


def _parts(compound: Any) -> list[Any]:
    if compound.dxftype() != "INSERT":
        return list(compound.virtual_entities())
    copies = compound.multi_insert() if compound.mcount > 1 else [compound]
    return [
        part
        for copy in copies
        for part in (*(attribute for attribute in copy.attribs if not attribute.is_invisible), *copy.virtual_entities())
    ]


def _shown(entities: Iterable[Any], hidden_layers: Collection[str], of_block: bool = False) -> Iterator[Any]:
    """Yield the entities that are seen, with blocks taken apart. In a block, layer 0 is that of the block itself."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0").casefold()
        if (layer in hidden_layers and not (of_block and layer == "0")) or entity.dxf.get("invisible", 0):
            continue
        if entity.dxftype() not in _COMPOUNDS:
            yield entity
            continue
        try:
            parts = _parts(entity)
        except _UNDRAWABLE:
            yield entity
        else:
            yield from _shown(parts, hidden_layers, of_block=True)


def _shapes(entity: Any) -> list[tuple[shapely.Geometry, str]]:
    """Turn an entity into shapes, each with any text."""
    if (kind := entity.dxftype()) in _TEXTS:
        place = entity.dxf.insert if kind == "MTEXT" else entity.ocs().to_wcs(entity.get_placement()[1])
        text = " ".join(decode_dxf_unicode(entity.plain_text()).split())
        return [(shapely.Point(place.x, place.y), text)] if text else []
    if kind == "POINT":
        return [(shapely.Point(*entity.dxf.location.vec2), "")]
    outlines = [one for one in curves.make_path(entity).sub_paths() if len(one)]
    lines = [one.flattening(_STRAY * one.bbox().size.magnitude or 1) for one in outlines]
    return [(shapely.LineString([(point.x, point.y) for point in line]), "") for line in lines]


def read_dxf(path: Path) -> gpd.GeoDataFrame:
    """Give a row for each line and each `text` of a drawing."""
    try:
        document = ezdxf.readfile(path, _encoding(path))
    except (ezdxf.DXFError, OSError, StopIteration) as fault:
        return _read_loosely(path, fault)
    hidden = {layer.dxf.name.casefold() for layer in document.layers if layer.is_frozen() or layer.is_off()}
    rows, left_out = [], 0
    for entity in _shown(document.modelspace(), hidden):
        try:
            rows += _shapes(entity)
        except _UNDRAWABLE:
            left_out += 1
    tell_count(left_out, f"{path.name} has ", "object", " that cannot be drawn, for lack of an outline.")
    return gpd.GeoDataFrame({"text": [text for _, text in rows]}, geometry=[shape for shape, _ in rows])
