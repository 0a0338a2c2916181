"""Writing what spans all of a project's analytes: catalog, QGIS project, report, checks and any issue."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from gwcube.cube.layout import cube_crs
from gwcube.export.qgis.project import PROJECT, write_project
from gwcube.export.qgis.site_plan import site_plan_writers
from gwcube.export.qgis.studies import SITE_PLAN
from gwcube.export.records import ITEMS
from gwcube.export.stac import write_catalog
from gwcube.export.tables import write_table
from gwcube.network.information.entropy import model_table
from gwcube.notices import collect, tell
from gwcube.options.groups import part
from gwcube.project.file import Project
from gwcube.project.issued import keep_issue, last_issue, settings_digest
from gwcube.project.log import LOG, things_to_do, write_log
from gwcube.project.state import State, digest
from gwcube.report.changes.findings import changes_since
from gwcube.report.changes.record import Issue, Record
from gwcube.report.content.chapters import AnalyteRun
from gwcube.report.content.checks import checks_of, notices_on
from gwcube.report.content.report import Report
from gwcube.report.content.site_facts import SiteFacts, Watch
from gwcube.report.options import AuthorOptions
from gwcube.report.page import write_checks, write_page
from gwcube.report.paper.document import write_paper
from gwcube.report.workbook import write_workbook
from gwcube.spatial.overlays import Overlay
from gwcube.storage.reads import Reads

CHECKS, _FACTS = "checks.html", "analysis/well_facts.csv"


class Outcome(NamedTuple):
    """What a run has to report on.

    Attributes:
        of_project: the steps that span all analytes, with the notices on the project file.
        overlay_reads: the digests of the files of the `overlays`.
    """

    cube: xr.DataTree
    watches: Mapping[str, Watch]
    runs: Mapping[str, AnalyteRun]
    of_project: AnalyteRun
    overlays: list[Overlay]
    overlay_reads: Reads


def _write_entropy_models(runs: Mapping[str, AnalyteRun], output: Path) -> list[Path]:
    entropies = {
        name: next(iter(run.steps["entropy"]["summary"]["analytes"].values()))
        for name, run in runs.items()
        if "entropy" in run.steps
    }
    if not entropies:
        return []
    write_table(model_table(entropies), path := output / "analysis/entropy_models.csv")
    return [path]


def _write_qgis_project(project: Project, outcome: Outcome, state: State) -> list[Path]:
    """Write the project, and give the files of its site plan."""
    writers = site_plan_writers(outcome.overlays, cube_crs(outcome.cube))
    for name in sorted({*writers, *(name for name in state.report_files if name.startswith(SITE_PLAN))}):
        state.renew(name, writers.get(name))
    write_project(project.output, project.options["title"])
    return [project.output / name for name in writers]


def _gathered(project: Project, outcome: Outcome, label: str, earlier: Issue | None) -> Report:
    """Gather all that the report holds, with what has changed since any `earlier` issue."""
    report = Report.from_runs(
        project.options["title"],
        part(project.tables["report"], AuthorOptions),
        outcome.cube,
        SiteFacts.from_cube(outcome.cube, outcome.watches),
        outcome.runs,
        outcome.of_project,
        outcome.overlays,
        project.output,
    )
    report = replace(report, label=label, has_workbook="xlsx" in project.options["reports"])
    if earlier is None:
        return report
    return replace(
        report, earlier_label=earlier.label, changes=changes_since(earlier, report, settings_digest(project))
    )


def _write(project: Project, report: Report, state: State) -> None:
    for notice in notices_on(report):
        tell(notice)
    write_table(report.facts_table(), project.output / _FACTS)
    write_page(report, project.output / "report.html")
    for kind, write in (("pdf", write_paper), ("xlsx", write_workbook)):
        state.renew(f"report.{kind}", partial(write, report) if kind in project.options["reports"] else None)


def report_on(project: Project, outcome: Outcome, state: State, label: str) -> None:
    """Write the report and all that goes with it, unless that is current. With a `label`, keep it as an issue."""
    output, earlier = project.output, last_issue(project.output)
    reports = [f"report.{kind}" for kind in sorted({"html", *project.options["reports"]})]
    files = [*reports, CHECKS, _FACTS, "catalog.json", ITEMS, PROJECT, LOG]
    of_author = project.options["title"], project.tables["report"], label, earlier and earlier.label
    of_steps = list(outcome.runs.items()), outcome.of_project, outcome.watches, outcome.overlay_reads
    key = digest(of_author, of_steps, reports)
    if not label and state.report_key == key and "done" not in state.outcomes.values() and state.is_as_written(files):
        return
    written = _write_entropy_models(outcome.runs, output)
    write_catalog(output)
    written += _write_qgis_project(project, outcome, state)
    with collect() as notices:
        _write(project, report := _gathered(project, outcome, label, earlier), state)
    of_project = outcome.of_project.with_notices(first=notices)
    runs = {chapter.name: chapter.run for chapter in report.chapters}
    write_checks(report.title, checks_of(of_project, report.chapters), output / CHECKS)
    write_log(output / LOG, of_project, runs)
    state.note_written([*written, *(output / name for name in files)])
    findings, changes = ([one.headline for one in said] for said in (report.findings, report.changes))
    state.reported(key, findings, changes, things_to_do(of_project, runs))
    if label:
        kept = [project.path, *(output / name for name in (*reports, CHECKS, _FACTS))]
        keep_issue(project, label, Record.from_report(report), kept, earlier)
