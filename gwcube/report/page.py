"""The report: one HTML file that works offline, made from what a project's steps have written."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import jinja2
import xarray as xr

from gwcube.cube.layout import cube_crs
from gwcube.cube.options import SelectionOptions
from gwcube.cube.selection import select
from gwcube.export.records import read_record
from gwcube.modeling.suspects import well_in_words
from gwcube.modeling.thresholds import Limits, breach_in_words
from gwcube.notices import muted
from gwcube.options.groups import part
from gwcube.report.findings import area_finding, dispensable_wells, read_back, worst_wells
from gwcube.report.pictures import data_address, map_viewer
from gwcube.spatial.crs import crs_title
from gwcube.storage.reads import Reads
from gwcube.storage.replacement import new_file
from gwcube.version import __version__


class StepRecord(TypedDict):
    """What a step of a project did. `key` and `reads` say what from; `files` are relative to the output folder."""

    key: str | None
    reads: Reads
    summary: dict[str, Any]
    files: list[str]
    notices: list[str]


class AnalyteRun(NamedTuple):
    """An analyte's steps by name, the message of each that failed, and all notices."""

    steps: dict[str, StepRecord]
    failures: dict[str, str]
    notices: list[str]


def number(value: Any) -> str:
    """Three significant digits, or a whole number with thousands marks."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _measured(value: float) -> str:
    """Up to six significant digits, so that levels keep their decimals."""
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.6g}"


def _percent(value: float | None) -> str:
    if value is None:
        return "–"
    if 0 < value < 0.001:
        return "under 0.1%"
    return f"{value:.1%}" if 0 < value < 0.095 else f"{value:.0%}"


def _file(steps: Mapping[str, StepRecord], step: str, ending: str, output: Path) -> Path | None:
    names = steps[step]["files"] if step in steps else []
    return next((output / name for name in names if name.endswith(ending)), None)


def _section(cube: xr.DataTree, name: str, found: AnalyteRun, output: Path) -> dict[str, Any]:
    steps = found.steps
    section: dict[str, Any] = {"name": name, "failures": found.failures, "notices": found.notices} | {
        step: record["summary"] for step, record in steps.items()
    }
    section["figures"] = {
        step: [data_address((output / file).read_bytes()) for file in record["files"] if file.endswith(".png")]
        for step, record in steps.items()
    }
    if "entropy" in section:
        section["entropy"] = section["entropy"]["analytes"][name]
    if ranking := _file(steps, "network", "_ranking.csv", output):
        section["ranking"] = read_back(ranking)
    model = section.get("model", {})
    trends = _file(steps, "description", "_trends.csv", output)
    if trends is None:
        return section
    with muted():
        selection = select(
            cube,
            name,
            part(model or section["description"], SelectionOptions),
            in_time=model.get("pools_periods", False),
        )
    limits = Limits(model.get("threshold"), lower=model.get("lower_limit"))
    section |= {
        "unit": selection.record.unit,
        "worst": worst_wells(selection, read_back(trends), limits),
        "from_zero": selection.data.from_zero,
        "two_sided": limits.lower is not None,
        "breach": breach_in_words(limits.threshold, limits.lower) if limits.given else None,
    }
    if "maps" in steps:
        folder = output / section["maps"]["folder"]
        recipe = read_record(folder / f"{folder.name}.json")
        section |= {"viewer": map_viewer(folder, recipe, selection), "bounded": "inside_share" in recipe}
        section["area"] = area_finding(recipe, section.get("plume"))
    return section


def write_report(
    title: str, cube: xr.DataTree, ingested: StepRecord, analytes: Mapping[str, AnalyteRun], output: Path
) -> None:
    """Write `report.html`. All of the user's text is escaped."""
    sections = [_section(cube, name, found, output) for name, found in analytes.items()]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gwcube.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "number": number,
        "measured": _measured,
        "percent": _percent,
        "well_in_words": well_in_words,
    }
    rankings = {section["name"]: section["ranking"] for section in sections if "ranking" in section}
    polluted = {well for section in sections for well in section.get("worst", {}).get("above") or ()}
    page = environment.get_template("report.html").render(
        title=title,
        version=__version__,
        cube=ingested["summary"],
        crs=crs_title(cube_crs(cube)),
        data_notices=ingested["notices"],
        sections=sections,
        dispensable=dispensable_wells(rankings, polluted),
    )
    with new_file(output / "report.html") as draft:
        draft.write_text(page, "utf-8")
