"""Commands that simulate: realizations, and from them the figures of plumes and of districts."""

import json
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gwcube as gw
from gwcube.analysis.plume.options import PlumeOptions, ZonalOptions
from gwcube.cli.analysis import finish, lines_by_group
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Analyte, Analytes, Cube, OptionalFolder
from gwcube.cli.maps import is_model_grid, on_model_grid, split_options
from gwcube.cli.printing import Closing, cell, models_in_lines, progress_bar, table
from gwcube.errors import counted, listing
from gwcube.export.options import RealizationFileOptions
from gwcube.mapping.options import SimulateOptions

_MOST_ROWS = 12


def _at_points(cube: Path, analyte: str, at: Path, output: Path, options: Mapping[str, Any]) -> Outcome:
    from gwcube.export.tables import check_ending, write_table
    from gwcube.mapping.realizations import without_raster_options

    options = without_raster_options(options)
    if is_model_grid(at):
        return on_model_grid(partial(gw.simulate_points, cube, analyte, at, **options), output)
    check_ending(output)
    with progress_bar("Simulating"):
        points = gw.simulate_points(cube, analyte, at, **options)
        write_table(points, output)
    recipe = points.attrs
    wrote = f"Wrote {counted(len(points), 'row')} with {counted(recipe['realizations'], 'realization')} to {output}."
    return recipe | {"rows": len(points), "output": output}, [*models_in_lines(recipe), Closing(wrote)]


@command("simulate", SimulateOptions, RealizationFileOptions)
def simulate(
    cube: Cube,
    analyte: Analyte,
    output: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="The folder to write to; with --at, the file.")
    ],
    at: Annotated[
        Path | None, Option(metavar="POINTS", help="Points or a MODFLOW 6 grid file, as for predict.")
    ] = None,
    **options: Any,
) -> Outcome:
    """Make equally likely fields that agree with the wells."""
    if at is not None:
        return _at_points(cube, analyte, at, output, options)
    making, writing = split_options(options, RealizationFileOptions)
    with progress_bar("Fitting") as progress:
        found = gw.simulate(cube, analyte, **making)
        files = gw.write_realizations(found, output, progress=progress, **writing)
    stores, rasters = ([path for path in files if (path.suffix == ".zarr") == wanted] for wanted in (True, False))
    recipe, sizes = json.loads(found.attrs["recipe"]), found.sizes
    made = f"{counted(sizes['realization'], 'realization')} of {counted(sizes['time'], 'period')}"
    beside = f", and {counted(len(rasters), 'file')} beside it" if rasters else ""
    wrote = f"Wrote {made} on {sizes['x']:,} x {sizes['y']:,} cells to {listing(stores)}{beside}."
    return recipe | {"store": stores[0], "files": files}, [*models_in_lines(recipe), Closing(wrote)]


def _rounded(value: float) -> str:
    return f"{value:.2e}" if abs(value) >= 1e9 else cell(float(f"{value:.3g}"))


def _with_interval(row: Mapping[str, Any], name: str, scale: float = 1) -> str:
    middle, lower, upper = (_rounded(scale * row[name + end]) for end in ("", "_lower", "_upper"))
    return "" if math.isnan(row[name]) else f"{middle} ({lower} to {upper})"


def _period_lines(summary: "gw.PlumeSummary") -> list[str]:
    titles = {
        "area": "area, m2",
        "mass": f"mass, {summary['mass_unit']}",
        "mean": f"mean, {summary['unit'] or 'no unit'}",
    }
    if "discharge_unit" in summary:
        titles["discharge"] = f"discharge, {summary['discharge_unit']}"
    if not summary["mass_unit"]:
        del titles["mass"]
    rows = [
        {"period": row["period"], "wells above": f"{row['wells_above']} of {row['wells']}"}
        | {title: _with_interval(row, name) for name, title in titles.items()}
        | {"closed": "yes" if row["closed"] else "no"}
        for row in summary["plume"][-_MOST_ROWS:]
    ]
    which = f", in the last {len(rows)} periods" if len(rows) < len(summary["plume"]) else ""
    limit = f"{summary['threshold']:g} {summary['unit']}".rstrip()
    return [f"The plume above {limit}{which}, with 90% intervals:", *table(rows, list(rows[0]))]


def _more_of_last(summary: "gw.PlumeSummary") -> list[str]:
    """Set the last area beside its outline; and for a site in feet, give the figures in US units."""
    from gwcube.report.content.plume import outline_in_words, us_units_of  # which `--help` must not wait for

    last, units = summary["plume"][-1], us_units_of(summary)
    in_us = [f"{name} {_with_interval(last, name, 1 / size)} {unit}" for name, (unit, size) in units.items()]
    return [outline_in_words(summary, last), *([f"In US units: {'; '.join(in_us)}."] if in_us else [])]


def _change_lines(summary: "gw.PlumeSummary") -> list[str]:
    change, last, lines = summary["change"], summary["plume"][-1], []
    if area := _with_interval(last, "area"):
        lines.append(
            f"In {last['period']}, the plume covers {area} m2{'' if last['closed'] else ', and is not closed'}."
        )
        lines += _more_of_last(summary)
    if change and not math.isnan(change["probability_shrank"]):
        lines.append(
            f"From {change['from']} to {change['to']}: {change['change']}. The area changed by "
            f"{_with_interval(change, 'area_change')} m2, and is smaller with a probability of "
            f"{change['probability_shrank']:.0%}."
        )
    if trends := [row for row in summary["trends"] if row["trend"] != "too few periods"]:
        lines.append("Trends: " + "; ".join(f"{row['metric']}, {row['trend']}" for row in trends) + ".")
    return lines


def _polygon_lines(summary: "gw.PlumeSummary") -> list[str]:
    last = [row for row in summary["polygons"] if row["period"] == summary["periods"][-1] and row["polygon_area"]]
    rows = [
        {
            "polygon": row["polygon"],
            "mean": _with_interval(row, "mean"),
            "% above": _with_interval(row, "share", 100),
            "probability of over 20%": row["probability_over_20_percent"],
        }
        for row in sorted(last, key=lambda row: -row["share"])[:_MOST_ROWS]
    ]
    which = f", the {len(rows)} worst of {len(last):,}" if len(rows) < len(last) else ""
    return [f"By polygon in {summary['periods'][-1]}{which}:", *table(rows, list(rows[0]))] if rows else []


def _plume_lines(found: "gw.Plume") -> list[str]:
    summary = found.summary
    lines = [*models_in_lines(summary), *_period_lines(summary), *_polygon_lines(summary)]
    lines += [
        f"New well {row['order']} at {row['x']:.1f}, {row['y']:.1f}: {row['reason']}" for row in summary["step_outs"]
    ]
    return [*lines, *map(Closing, _change_lines(summary))]


@command("plume", PlumeOptions)
def plume(cube: Cube, analyte: Analyte, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Measure a plume's area, mass and center with intervals, and whether it shrinks."""
    with progress_bar("Simulating"):
        found = gw.plume(cube, analyte, **options)
    return finish(found, output, lines_by_group(found, _plume_lines))


def _zonal_lines(found: "gw.Zonal") -> list[str]:
    summary = found.summary
    last = found.table[(found.table["period"] == summary["periods"][-1]) & found.table["mean"].notna()]
    rows = [
        {"polygon": row["polygon"], "wells": row["wells"], "mean": _with_interval(row, "mean")}
        | (
            {}
            if math.isnan(row["share"])
            else {"wells above": row["wells_above"], "% above": _with_interval(row, "share", 100)}
        )
        for row in last.sort_values(["share", "mean"], ascending=False).head(_MOST_ROWS).to_dict("records")
    ]
    which = f", the {len(rows)} worst of {len(last):,}" if len(rows) < len(last) else ""
    title = f"{summary['analyte']} by polygon in {summary['periods'][-1]}{which}, with 90% intervals:"
    return [*models_in_lines(summary), title, *(table(rows, list(rows[0])) if rows else ())]


@command("zonal", ZonalOptions)
def zonal(cube: Cube, analytes: Analytes, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Give each district's mean and exceeding share, with intervals."""
    from gwcube.cube.analytes import analytes_meant
    from gwcube.cube.store import as_cube

    with progress_bar("Simulating"):
        found = {name: gw.zonal(cube, name, **options) for name in analytes_meant(as_cube(cube), analytes)}
    outcomes = {name: finish(one, output, lines_by_group(one, _zonal_lines)) for name, one in found.items()}
    summaries = {name: summary for name, (summary, _) in outcomes.items()}
    files = [file for summary in summaries.values() for file in summary["files"]]
    return {"analytes": summaries, "files": files}, [line for _, lines in outcomes.values() for line in lines]
