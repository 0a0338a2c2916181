"""Writing a first project file from the user's data."""

import json
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np

from gwcube.catalog.entries import LEVELS
from gwcube.catalog.loading import load_catalog
from gwcube.catalog.product_names import is_named_like_product
from gwcube.cube.info import info
from gwcube.cube.ingestion import is_one_survey, make_cube
from gwcube.cube.layout import Cube, analyte_record, analyte_variables, well_attributes
from gwcube.cube.months import yearly_rounds
from gwcube.cube.narrowing import cube_samples
from gwcube.cube.options import CubeOptions
from gwcube.cube.summary import AnalyteInfo
from gwcube.errors import InputError, counted, listing
from gwcube.geostats.registry import METHODS
from gwcube.ingest.options import FileOptions
from gwcube.ingest.tables.header import header_keys
from gwcube.modeling.product import could_dissolve
from gwcube.notices import collect, muted, tell
from gwcube.options.groups import declared, only, takes_options
from gwcube.project.contamination import heads_for_flow, product_for
from gwcube.project.template import OF_HEADS, OF_LEVELS, OF_QUALITY, STANDARD, TEMPLATE
from gwcube.project.watches import limits_by
from gwcube.report.content.history import History, heads_in
from gwcube.storage.drafts import new_file
from gwcube.storage.paths import PathLike, relative_path

_MOST_ANALYTES = 12
_DRINKING_STANDARDS = ("who", "epa", "eu")
_OF_PRODUCT = {
    False: "a well with free product is above the limit",
    True: "levels are corrected for it, by product_density = 0.8; delete this if they are already",
}
_QUARTERLY, _MOST_QUARTERS = 3, 40  # quarters with a sample in a usual year; and in the whole record


def _toml(value: Any) -> str:
    """Write a value as TOML. JSON's strings and numbers are TOML's too, so users' text stays text."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value if isinstance(value, int | float) else str(value), ensure_ascii=False).replace(
        "\x7f", "\\u007f"
    )


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def _level_alone(cube: Cube, analytes: Collection[str]) -> str | None:
    """Name the water level, heads first, if the cube holds nothing but levels and other lengths."""
    records = {name: analyte_record(cube, name) for name in analytes}
    if all(one.substance in LEVELS or not (one.from_zero or one.quantity) for one in records.values()):
        return next((name for level in LEVELS for name, one in records.items() if one.substance == level), None)
    return None


def _keys_of_heads(cube: Cube) -> str:
    """Write the keys that heads can have, with the ground if the wells have an attribute of it."""
    catalog = load_catalog()
    known = catalog.folded_words["ground_elevation"] | {"ground"}
    numbers = well_attributes(cube).select_dtypes("number")
    name = next((name for name in numbers if not known.isdisjoint(header_keys(name, catalog))), None)
    ground = f"ground = {_toml(name)}" if name else '# ground = "elevation.tif"'
    return OF_HEADS.format(ground=f"{ground}  # a raster or an attribute, for the depth to water\n")


class _Gravity(NamedTuple):
    """Whether some well's last sample exceeds the project's standard, or any; and whether any sample ever has."""

    by_standard: bool
    by_any: bool
    ever: bool


def _gravity(cube: Cube, name: str, catalogs: Sequence[PathLike] | None) -> _Gravity:
    limits = {key: limits_by(cube, name, {"standard": key, "catalogs": catalogs})[0] for key in _DRINKING_STANDARDS}
    visits = {key: History.of_all_wells(cube, name, own).visits for key, own in limits.items() if own.given}
    now = {key for key, own in visits.items() if own.drop_duplicates("well", keep="last")["exceeds"].any()}
    return _Gravity(STANDARD in now, bool(now), any(own["exceeds"].any() for own in visits.values()))


def _to_map(cube: Cube, analytes: Mapping[str, AnalyteInfo], catalogs: Sequence[PathLike] | None) -> list[str]:
    """Choose all analytes that exceed the standard, and then the gravest and best sampled. Add any heads."""
    of_levels = _level_alone(cube, analytes) is not None

    def mappable(name: str) -> bool:
        found = analytes[name]
        is_its_kind = (analyte_record(cube, name).substance in LEVELS) == of_levels and not is_named_like_product(name)
        return found["wells"] >= 3 and found["nondetects"] < found["samples"] and is_its_kind

    def rank(name: str) -> tuple[bool, bool, int, str]:
        found, unknown = analytes[name], analyte_record(cube, name).signed is None
        return unknown, 2 * found["nondetects"] > found["samples"], -found["samples"], name

    gravity = {name: _gravity(cube, name, catalogs) for name in sorted(filter(mappable, analytes), key=rank)}
    in_order = sorted(gravity, key=gravity.__getitem__, reverse=True) or list(analytes)
    chosen = in_order[: max(_MOST_ANALYTES, sum(one.by_standard for one in gravity.values()))]
    return chosen + [name for name in analytes if name == heads_in(cube) and analytes[name]["wells"] >= 3]


def _is_quarterly(cube: Cube) -> bool:
    """Say whether most wells' chemistry is sampled in most quarters, over few enough years to map each."""
    samples = cube_samples(cube)
    samples = samples[~samples["analyte"].isin(LEVELS) & samples["time"].notna()]
    quarters = samples["time"].dt.year * 4 + samples["time"].dt.quarter
    if samples.empty or np.ptp(quarters) >= _MOST_QUARTERS:
        return False
    per_year = quarters.groupby([samples["well"], samples["time"].dt.year], observed=True).nunique()
    return bool(per_year.median() >= _QUARTERLY)


def _product_key(cube: Cube, name: str) -> str:
    """Write the key of the free product that bears on an analyte, or on the heads that shape its plume."""
    record, heads = analyte_record(cube, name), heads_for_flow(cube)
    if product := product_for(cube, name):
        return f"product = {_toml(product)}  # {_OF_PRODUCT[record.substance in LEVELS]}\n"
    if heads and record.from_zero and not could_dissolve(record) and (product := product_for(cube, heads)):
        return f"product = {_toml(product)}  # the heads that give its flow are corrected for it\n"
    return ""


def _analyte_tables(cube: Cube, analytes: Mapping[str, AnalyteInfo], catalogs: Sequence[PathLike] | None) -> str:
    """Write tables for the analytes to map, and the others as comments."""
    chosen, tables = list(dict.fromkeys(_to_map(cube, analytes, catalogs))), []
    detected = [name for name, found in analytes.items() if found["nondetects"] < found["samples"]]
    if rest := [name for name in detected if name not in (*chosen, *LEVELS) and not is_named_like_product(name)]:
        tell(f"The report holds {listing(rest)} against the standard, without maps. To map one, take its # off.")
    for name in dict.fromkeys([*chosen, *analytes]):
        found = analytes[name]
        facts = (
            f"{counted(found['samples'], 'sample')} at {counted(found['wells'], 'well')}, {found['nondetects']:,} "
            f"not detected; {found['unit'] or 'no unit'}"
        )
        table = f"[analytes.{_key(name)}]\n"
        table += _keys_of_heads(cube) if name == heads_in(cube) and _level_alone(cube, analytes) else ""
        table += _product_key(cube, name) if name in chosen else ""
        tables.append(f"{_comment(facts)}\n{'' if name in chosen else '# '}{table}")
    return "\n".join(tables)


def _keys(values: Mapping[str, Any]) -> str:
    """Write a line for each key that has a value."""
    return "".join(f"{key} = {_toml(value)}\n" for key, value in values.items() if value)


def _parts_of_its_kind(cube: Cube, analytes: Collection[str]) -> dict[str, str]:
    """Give the template's parts for water quality; or for levels alone, which are compared in their first round."""
    if (level := _level_alone(cube, analytes)) is None:
        heads = heads_for_flow(cube)
        flow = f"flow = {_toml(heads)}" if heads else "# flow = 90"
        return OF_QUALITY | {"limits": OF_QUALITY["limits"].format(flow=flow)}
    season = '# season = "3-5"  # only these months, so that a missing round feigns no change\n'
    if rounds := yearly_rounds(cube, level):
        first, second = rounds
        season = f'season = "{first}"  # the round of {first.in_words}; that of {second.in_words} is "{second}"\n'
    return OF_LEVELS | {"own_tables": OF_LEVELS["own_tables"].format(season=season)}


def _project_text(path: Path, files: list[PathLike], options: CubeOptions, cube: Cube) -> str:
    def relative(file: PathLike) -> str:
        return relative_path(Path(file).resolve(), path.parent.resolve())

    summary = info(cube)
    entry: dict[str, Any] = {"files": list(map(relative, files)), **only(options, declared(FileOptions))}
    entry |= {key: relative(entry[key]) for key in ("wells", "corrections") if key in entry}
    if list(entry.get("unit", ())) == [""]:  # one for all
        entry["unit"] = entry["unit"][""]
    crs_code = summary["crs"] if re.fullmatch(r"\w+:\w+", summary["crs"]) else None
    counts = f"{counted(summary['samples'], 'sample')} at {counted(summary['wells'], 'well')}"
    attributes = ", ".join(summary["well_attributes"][:8])
    return TEMPLATE.format(
        **_parts_of_its_kind(cube, summary["analytes"]),
        title=_toml(Path(files[0]).stem),
        output=_toml("results" if path.stem == "project" else f"{path.stem}_results"),
        catalogs=_keys({"catalogs": list(map(relative, options.get("catalogs") or ()))}),
        inputs=_keys(entry),
        contents=f"{counts}, in {counted(len(summary['periods']), 'period')}",
        to_crs=_keys({"to_crs": options.get("to_crs", crs_code)}),
        period=_toml(summary["period"]),
        aggregate=_toml(summary["aggregate"]),
        bounds=_toml([round(edge) for edge in summary["bounds"]] or ["west", "south", "east", "north"]),
        methods=", ".join(METHODS),
        last_period=_toml(summary["periods"][-1]),
        where=_comment(f'where = "name=value", for the attributes {attributes}') + "\n" if attributes else "",
        analytes=_analyte_tables(cube, summary["analytes"], options.get("catalogs")),
    )


def _cube_in_fitting_periods(paths: list[PathLike], options: CubeOptions) -> Cube:
    """Make the cube in periods that suit the sampling. Only the cube that is kept gives its notices."""
    if "period" in options:
        return make_cube(paths, **options)
    with muted(), collect() as notices:
        cube = make_cube(paths, **options)
    if is_one_survey(cube):
        tell("Nearly every well was sampled in one period only, so the project file has period = 'all'.")
        return make_cube(paths, **(options | {"period": "all"}))
    if _is_quarterly(cube):
        tell("The wells are sampled quarterly, so the project file has period = 'quarter'.")
        return make_cube(paths, **(options | {"period": "quarter"}))
    level = _level_alone(cube, analyte_variables(cube))
    if level and (rounds := yearly_rounds(cube, level)) and [one.months[1] // 6 for one in rounds] == [0, 1]:
        months = " and ".join(f"from {one.in_words}" for one in rounds)
        tell(f"The wells are read in two rounds a year, {months}, so the project file has period = 'half'.")
        return make_cube(paths, **(options | {"period": "half"}))
    for notice in notices:
        tell(notice)
    return cube


@takes_options()
def init_project(
    files: PathLike | Sequence[PathLike], output: PathLike = "project.toml", **options: Unpack[CubeOptions]
) -> Path:
    """Read lab files as `make_cube` would, and write a commented project file for them.

    Args:
        files: the paths of one or several.
        output: the project file to write. One that exists is never replaced.

    Returns:
        The path of the project file.

    Example:
        >>> import gwcube as gw
        >>> rows = gw.export_samples(gw.synthetic_cube(), "lab.csv")
        >>> gw.init_project("lab.csv", "project.toml", crs="EPSG:32631").name
        'project.toml'
    """
    path = Path(output)
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if path.exists():
        raise InputError(f"{path} exists already, and is left alone. Choose another name as `output`.")
    cube = _cube_in_fitting_periods(paths, options)
    with new_file(path) as draft:
        draft.write_text(_project_text(path, paths, options, cube), "utf-8")
    return path
