"""An analyte's maps as a group of layers."""

from collections.abc import Iterator
from pathlib import PurePosixPath

from gwcube.export.colors import color_scale
from gwcube.export.qgis.layers import Group, Layer, Look, Span, raster_layer
from gwcube.export.qgis.styles import raster_pipe
from gwcube.export.qgis.symbols import BLUE, INK, RED, WHITE, Rule, line, marker, outline, veil
from gwcube.export.records import Found
from gwcube.export.spans import span_of
from gwcube.mapping.parts import part_in_words

_FIRST_LAYERS = ("median", "estimate", "change", "trend")
_SIGN = """coalesce("qualifier", '')"""
_IS_NEAR = '"near_depth"'


def _rounded(field: str) -> str:
    """Give the expression for a number with four digits or two decimals, without trailing zeros."""
    return f'if("{field}" = 0, 0, round("{field}", max(2, 3 - floor(log10(abs("{field}"))))))'


def _result(value: str, qualifier: str) -> str:
    """Give the expression for a result as a lab would write it."""
    sign = f"""coalesce("{qualifier}", '')"""
    return f"""if({sign} = '<' AND "{value}" = 0, 'ND', {sign} || {_rounded(value)})"""


def title_of(found: Found) -> str:
    record = found.record
    name = record["analyte"] + (f" {record['product']}" if "product" in record else "")
    season = f"months {record['season']}" if "season" in record else ""
    return ", ".join(filter(None, [name, part_in_words(record), season]))


def _spans(found: Found) -> dict[str, Span]:
    """Give the span of each period, in order. A change and a map of all times have none, and are always shown."""
    rasters = sorted(found.record["rasters"], key=lambda raster: raster["start"])
    timed = [raster for raster in rasters if raster["period"] != "all" and "product" not in found.record]
    return {raster["period"]: span_of(found.record, raster["period"], raster["start"]) for raster in timed}


def _vector(found: Found, ending: str, look: Look, title: str, table: str = "", timed: bool = True) -> list[Layer]:
    """Make the layer of a GeoPackage beside the rasters, if it is there."""
    if (name := f"{found.path.stem}_{ending}.gpkg") not in found.present:
        return []
    source = f"{found.path.with_name(name)}|layername={table or PurePosixPath(name).stem}"
    spans = {period: span for period, span in _spans(found).items() if period in found.record.get("periods", [period])}
    return [look.layer(title, source, found.record["grid"]["wkt"], spans if timed else None)]


def _of_period(found: Found) -> Look:
    """Mark the wells by their results, and label them with those. A carried value explains the map around its well."""
    upper, lower = found.record.get("threshold"), found.record.get("lower_limit")
    above = [f"""("value" > {upper!r} AND {_SIGN} != '<')"""] if upper is not None else []
    under = [f"""("value" < {lower!r} AND {_SIGN} != '>')"""] if lower is not None else []
    beyond = " OR ".join(above + under) or "FALSE"
    rules = [
        Rule("beyond the limit", f'"sampled" AND ({beyond})', marker(RED, size=3)),
        Rule("measured", f"""("sampled") AND NOT ({beyond}) AND {_SIGN} != '<'""", marker(INK)),
        Rule("not detected", f"""("sampled") AND NOT ({beyond}) AND {_SIGN} = '<'""", marker(WHITE)),
        Rule("not sampled", 'NOT "sampled"', marker(WHITE, "cross2", 1.8)),
    ]
    label = f""""name" || '\\n' || if("sampled", {_result("value", "qualifier")}, 'carried: ' || {_rounded("value")})"""
    return Look("marker", rules if above or under else rules[1:], label)


def _of_change() -> Look:
    """Mark the wells that were sampled at both ends of a change, and label them with both results."""
    both = '"before" IS NOT NULL AND "after" IS NOT NULL'
    rules = [
        Rule("sampled in both periods", both, marker(INK)),
        Rule("sampled in one", f"NOT ({both})", marker(WHITE, "cross2", 1.8)),
    ]
    before, after = (_result(end, f"{end}_qualifier") for end in ("before", "after"))
    return Look("marker", rules, f""""name" || if({both}, '\\n' || {before} || ' to ' || {after}, '')""")


def _at_its_depth(look: Look) -> Look:
    """Draw the wells of other depths small, and without a label."""
    near = [rule._replace(condition=f"{_IS_NEAR} AND ({rule.condition})") for rule in look.rules]
    others = Rule("at another depth", f"NOT {_IS_NEAR}", marker(WHITE, size=1))
    return look._replace(rules=[*near, others], label=f"if({_IS_NEAR}, {look.label}, NULL)")


def _wells(found: Found) -> list[Layer]:
    record = found.record
    look = _of_change() if "ends" in record else _of_period(found)
    title = ", ".join(filter(None, ["wells", record.get("unit")]))
    return _vector(found, "wells", _at_its_depth(look) if "at_depth" in record else look, title)


def _contours(found: Found) -> list[Layer]:
    limits = [repr(found.record[key]) for key in ("threshold", "lower_limit") if found.record.get(key) is not None]
    is_limit = f'"level" IN ({", ".join(limits)})' if limits else ""
    rules = [Rule("contour", f"NOT {is_limit}" if limits else "", line("#555555", 0.15))]
    rules += [Rule("limit", is_limit, line(RED, 0.6))] if limits else []
    return _vector(found, "contours", Look("line", rules, _rounded("level")), "contours", "contours")


def water_table(found: Found) -> list[Layer]:
    """Give the contours of heads, to lie over the other analytes."""
    look = Look("line", [Rule("", "", line(BLUE, 0.3, "dash"))], _rounded("level"), BLUE)
    is_head = found.record.get("level") == "head" and "product" not in found.record
    part = part_in_words(found.record)
    return _vector(found, "contours", look, f"water table{f', {part}' if part else ''}", "contours") if is_head else []


def boundary(found: Found) -> list[Layer]:
    return _vector(found, "boundary", Look("fill", [Rule("", "", outline(INK))]), "boundary", timed=False)


def _rasters(found: Found) -> Iterator[Group]:
    """Give a group for each layer, with the period of the wells and contours on top. Only the first group is shown."""
    record, spans = found.record, _spans(found)
    rasters = [raster for raster in record["rasters"] if raster["file"] in found.present]
    names = list(dict.fromkeys(raster["layer"] for raster in rasters))
    names.sort(key=lambda name: _FIRST_LAYERS.index(name) if name in _FIRST_LAYERS else len(_FIRST_LAYERS))
    for name in names:
        own = [raster for raster in rasters if raster["layer"] == name]
        own.sort(key=lambda raster: (raster["period"] in record.get("periods", ()), raster["start"]))
        pipe = raster_pipe(
            color_scale(name, record["rasters"], record), "" if own[0]["unit"] == "1" else own[0]["unit"]
        )
        layers = [
            raster_layer(
                f"{raster['period']} {title_of(found)} {name}".removeprefix("all ").replace("change change", "change"),
                str(found.path.with_name(raster["file"])),
                record["grid"]["wkt"],
                pipe,
                spans.get(raster["period"]),
            )
            for raster in reversed(own)
        ]
        layers[0] = layers[0]._replace(is_open=True)
        yield Group(name, layers, is_shown=name == names[0], is_open=name == names[0])


def group_of(found: Found) -> Group:
    far = _vector(found, "far", Look("fill", [Rule("", "", veil())]), "far from the wells", timed=False)
    return Group(title_of(found), [*_wells(found), *_contours(found), *far, *_rasters(found)])
