"""Writing a first project file from the user's data."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from gwcube.catalog.entries import LEVELS
from gwcube.cube.info import info
from gwcube.cube.ingestion import is_one_survey, make_cube
from gwcube.cube.layout import Cube, analyte_record
from gwcube.cube.narrowing import cube_samples
from gwcube.cube.options import CubeOptions
from gwcube.cube.summary import AnalyteInfo
from gwcube.errors import InputError, counted, listing
from gwcube.geostats.registry import METHODS
from gwcube.ingest.options import FileOptions
from gwcube.notices import collect, muted, tell, warn
from gwcube.options.groups import declared, only, takes_options
from gwcube.report.content.history import heads_in
from gwcube.storage.drafts import new_file
from gwcube.storage.paths import PathLike, relative_path

_MOST_ANALYTES = 12
_QUARTERLY, _MOST_QUARTERS = 3, 40  # quarters with a sample in a usual year; and in the whole record
_TEMPLATE = """\
# A gwcube project. Run it with `gwcube run`; a second run does only what has changed.
# Paths are relative to this file. Keys are the command line's options, with underscores.
format = 1
title = {title}
output = {output}
steps = ["maps", "validation", "plume"]  # also "plan", "entropy", "network", "frequency" and "sampling"
standard = "who"  # or "epa" or "eu"; it applies to the analytes that it has a limit for
# overlay = "site_plan.dxf"  # or a vector file, or a georeferenced image
{catalogs}
# Add next year's file to the list, or use a pattern such as "lab/*.csv".
# Files that need other options go in another [[inputs]].
[[inputs]]
{inputs}
# {contents}
[cube]
{to_crs}period = {period}  # year, half, quarter, month or all
aggregate = {aggregate}  # median, mean, max or last

# By default the grid covers the wells, in cells of about a twentieth of their spacing.
[grid]
# resolution = 100
# bounds = {bounds}
# boundary = "aquifer.gpkg"  # without one, only the area around the wells counts

# For all analytes. Under an analyte, the same keys hold for it alone.
[defaults]
# method = "auto"  # or {methods}
# time = {last_period}  # one period, or a window from/to; by default every period
{where}# threshold = 50  # in place of the standard; lower_limit is for a floor
# thresholds = [100, 1000]  # further ones, such as action levels, to show in the report
# exclude = ["MW-1"]  # wells to leave out; an analyte's own list replaces this one
# formats = ["contours", "netcdf", "ascii"]
# depth = "well_depth"  # an attribute as the third coordinate; then at_depth = [20, 100]
# by = "aquifer"  # maps for each value of an attribute
# domains = "fault_blocks.gpkg"  # wells do not inform each other across these polygons

# Without a thickness (in meters), a plume's mass is per meter. Either can be a raster.
# [plume]
# porosity = 0.25
# thickness = 5

# The step plan says which wells to keep, sample less or drop, and where to drill.
# [plan]
# tolerance = 0.2
# add = 3

# The step sampling needs costs, and plan uses them too.
# [sampling]
# accuracy = "20%"  # or budget = 20000
# well_cost = 500
# visit_cost = 100
# sample_cost = 40
# data_cost = 10

{analytes}"""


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


def _best_sampled(cube: Cube, analytes: Mapping[str, AnalyteInfo]) -> list[str]:
    """Choose the analytes to map, with known ones that are mostly detected first. Add heads for the water table."""

    def mappable(name: str) -> bool:
        found = analytes[name]
        is_level = name in LEVELS and not set(analytes) <= set(LEVELS)
        return found["wells"] >= 3 and found["nondetects"] < found["samples"] and not is_level

    def rank(name: str) -> tuple[bool, bool, int, str]:
        found, unknown = analytes[name], analyte_record(cube, name).signed is None
        return unknown, 2 * found["nondetects"] > found["samples"], -found["samples"], name

    chosen = (sorted(filter(mappable, analytes), key=rank) or list(analytes))[:_MOST_ANALYTES]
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


def _analyte_tables(cube: Cube, analytes: Mapping[str, AnalyteInfo]) -> str:
    """Write tables for the best sampled analytes, and the others as comments. Those never detected get no maps."""
    chosen, tables = _best_sampled(cube, analytes), []
    undetected = [name for name, found in analytes.items() if found["nondetects"] == found["samples"]]
    unmapped = [name for name in undetected if name not in chosen][:_MOST_ANALYTES]
    if rest := [name for name in analytes if name not in (*chosen, *unmapped, *LEVELS)]:
        warn(f"The project file has {listing(rest)} as comments only. Take the # off those that the report must cover.")
    for name, found in sorted(analytes.items(), key=lambda pair: (pair[0] not in chosen, pair[0] not in unmapped)):
        facts = (
            f"{counted(found['samples'], 'sample')} at {counted(found['wells'], 'well')}, {found['nondetects']:,} "
            f"not detected; {found['unit'] or 'no unit'}"
        )
        table = f"[analytes.{_key(name)}]\n" + ("steps = []\n" if name in unmapped else "")
        tables.append(f"{_comment(facts)}\n{'' if name in chosen + unmapped else '# '}{table}")
    return "\n".join(tables)


def _keys(values: Mapping[str, Any]) -> str:
    """Write a line for each key that has a value."""
    return "".join(f"{key} = {_toml(value)}\n" for key, value in values.items() if value)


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
    return _TEMPLATE.format(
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
        analytes=_analyte_tables(cube, summary["analytes"]),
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
