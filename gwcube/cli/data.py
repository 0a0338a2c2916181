"""Commands that make and show a cube."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gwcube as gw
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Cube, OptionalFiles
from gwcube.cli.printing import Closing, facts, progress_bar, table
from gwcube.cube.options import DeriveOptions, IngestOptions
from gwcube.errors import InputError, counted, listing
from gwcube.export.options import ExportOptions


def _file_lines(file: Mapping[str, Any]) -> list[str]:
    left_out = [f"{name} ({why})" if why else name for name, why in file["left_out"].items()]
    return [
        f"{file['file']}: {counted(file['rows'], 'row')}, {'; '.join([file['layout'], *file['remarks']])}",
        *facts(
            file["columns"]
            | {
                "results": listing(file["result_columns"], 60),
                "well attributes": listing(file["well_attributes"], 20),
                "left out": listing(left_out, 20),
            }
        ),
    ]


def _cube_lines(summary: "gw.CubeInfo") -> list[str]:
    periods = summary["periods"]
    rows = [{"analyte": name, **found} for name, found in summary["analytes"].items()]
    span = "one period, all"
    if summary["period"] != "all":
        span = f"{counted(len(periods), 'period')}, {' to '.join(dict.fromkeys((periods[0], periods[-1])))}"
    columns = ["analyte", "unit", "samples", "censored", "wells", "minimum", "maximum"]
    if any(row["fraction"] for row in rows):
        columns.insert(2, "fraction")
    columns += [name for name in ("datum", "filled") if any(name in row for row in rows)]
    crs = summary["crs"] if len(summary["crs"]) < 40 else summary["crs"].split('"')[1]  # a definition, by its name
    if crs == "local" and summary["length_unit"] in ("m", "ft"):
        crs += f", in {summary['length_unit']}"
    counts = f"{counted(summary['samples'], 'sample')} at {counted(summary['wells'], 'well')}"
    if unplaced := summary.get("wells_without_position"):
        counts += f" ({len(unplaced):,} without a position)"
    if summary["well_label"]:
        counts += f", labeled by '{summary['well_label']}'"
    return [f"{counts}; {span}, by {summary['aggregate']}; CRS {crs}", *table(rows, columns)]


def _ending(account: Mapping[str, Any], output: Path | None, dry_run: bool) -> str:
    if dry_run:
        return "Dry run: nothing was written."
    if not account["written"]:
        return f"Nothing is new, so {output} is unchanged."
    if any(account["results"].get(name) for name in ("rejected", "merged", "replaced")):
        return f"Wrote {output}. `gwcube export --rejected` lists what was set aside."
    return f"Wrote {output}."


@command("ingest", IngestOptions)
def ingest(
    files: OptionalFiles = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="CUBE", help="The cube to write, such as site.zarr.")
    ] = None,
    **options: Any,
) -> Outcome:
    """Read lab files into a cube."""
    from gwcube.cube.ingestion import ingest_files

    if output is None and not options.get("dry_run"):
        raise InputError("Name the cube to write with -o, such as -o site.zarr, or give --dry-run.")
    with progress_bar("Reading"):
        built = ingest_files(files or [], output, **options)
    account, summary = json.loads(built.cube.attrs["ingest"]), built.info
    tally = ", ".join(
        f"{count:,} {name.replace('_', ' ')}"
        for name, count in account["results"].items()
        if count or name in ("kept", "rejected")
    )
    lines = [line for file in account["files"] for line in _file_lines(file)]
    lines += [
        *_cube_lines(summary),
        *map(Closing, (f"Results: {tally}", _ending(account, output, "dry_run" in options))),
    ]
    return {**summary, **account, "output": output}, lines


@command("info")
def info(cube: Cube) -> Outcome:
    """Show what a cube holds."""
    summary = gw.info(cube)
    more = {
        "rejected": summary["rejected"],
        "merged": summary["merged"],
        "replaced": summary.get("replaced", ""),
        "bounds": " ".join(f"{edge:.0f}" for edge in summary["bounds"]),
        "without a position": listing(summary.get("wells_without_position", ()), 30),
        "well attributes": listing(summary["well_attributes"], 30),
    }
    return summary, _cube_lines(summary) + facts(more)


@command("export", ExportOptions)
def export(
    cube: Cube,
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="FILE", help="Ending in .csv, .tsv, .xlsx, .parquet, .gpkg or .geojson."),
    ],
    **options: Any,
) -> Outcome:
    """Write a cube's samples as a table."""
    rows = gw.export_samples(cube, output, **options)
    return {"rows": rows, "output": output}, [Closing(f"Wrote {counted(rows, 'row')} to {output}.")]


@command("derive", DeriveOptions)
def derive(
    cube: Cube,
    analytes: Annotated[
        list[str],
        Argument(
            metavar="NAME[=FORMULA]...",
            help="Such as sar, rsc, hardness, ion_balance, btex, limit_ratio or ratio=Na/Cl.",
        ),
    ],
    **options: Any,
) -> Outcome:
    """Add analytes that are computed from others, such as SAR or a sum."""
    with progress_bar("Deriving"):
        summary = gw.info(gw.derive(cube, analytes, **options))
    rows = [{"analyte": name, **found} for name, found in summary["analytes"].items() if "formula" in found]
    columns = ["analyte", "unit", "samples", "censored", "wells", "minimum", "maximum", "formula"]
    closing = Closing(f"Wrote {cube}, with {counted(len(rows), 'derived analyte')}.")
    return {**summary, "derived": [row["analyte"] for row in rows]}, [*(table(rows, columns) if rows else ()), closing]
