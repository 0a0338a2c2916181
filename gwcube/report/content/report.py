"""All that a project's report holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gwcube.catalog.entries import LEVELS
from gwcube.cube.layout import Cube, analyte_variables, cube_crs, stored_table
from gwcube.notices import collect
from gwcube.report.content.chapters import AnalyteRun, Chapter, StepRecord
from gwcube.report.content.findings import Finding, findings
from gwcube.report.content.history import History, heads_in, water_levels
from gwcube.report.content.level_findings import level_findings
from gwcube.report.content.network import network_in_words
from gwcube.report.content.never_detected import NEVER_DETECTED, never_detected_findings, never_detected_table
from gwcube.report.content.notes import Notes, notes_of
from gwcube.report.content.plan import ReportedPlan
from gwcube.report.content.tables import ReportTable, latest_round, replaced_table, suspects_table
from gwcube.report.content.water_tables import WaterTables
from gwcube.report.content.words import whole
from gwcube.spatial.crs import crs_title
from gwcube.spatial.overlays import Overlay
from gwcube.version import __version__

_OF_MAPS = (
    "A map shows the median: a new well is as likely to be above it as below. A well on a map has its value of the "
    "period, which may be made of several samples. The latest round has single samples.",
    "A map is sound if it predicts wells that are left out with at least 25% less error than the network's median "
    "does, and weak if with 5% less. The gain must also be more than chance would give.",
)
_OF_QUALITY = (
    "A well is increasing or decreasing if a Mann-Kendall test has over 95% confidence, and probably so from 90%. "
    "Without that, it is stable if it does not rise and its samples vary by less than their mean. Where seasons "
    "matter, only like seasons are compared. A non-detect counts as below its reporting limit, and no more.",
    "A plume's figures come from many simulated fields that agree with the wells. Its trends are judged as if every "
    "well had been sampled in every period. It is closed if clean wells surround it.",
)
_OF_LEVELS = (
    "A well's level is increasing or decreasing if a Mann-Kendall test has over 95% confidence, and probably so from "
    "90%. Where seasons matter, only like seasons are compared. A record under two years gets no trend.",
    "The map of the trend has the slope of a straight line through each place's levels. That is clearly a fall or a "
    "rise if its 90% interval leaves out zero. It says how the water table moved, and is no forecast.",
    "The change in storage is the change in level times the specific yield, summed over the area. It holds for an "
    "unconfined aquifer. Its interval counts what the wells cannot show, but no error in the specific yield.",
)
_PIXELS = 32e6  # of all analytes' maps of one layer


def _with_water_tables(cube: Cube, chapters: Sequence[Chapter]) -> Iterator[Chapter]:
    """Give each chapter that has maps the water table of their wells, or a notice of why there is none."""
    heads = heads_in(cube)
    of_heads = [chapter for chapter in chapters if chapter.scene and chapter.scene.recipe["analyte"] == heads]
    interval = of_heads[0].interval if len(of_heads) == 1 else None
    tables = WaterTables(cube, [maps for one in of_heads if (maps := one.maps()) is not None], interval=interval)
    for chapter in chapters:
        with collect() as notices:
            table = tables.for_scene(chapter.scene) if chapter.scene else None
        yield replace(chapter, water_table=table, run=chapter.run.with_notices(last=notices))


def _are_levels_alone(chapters: Sequence[Chapter]) -> bool:
    histories = [chapter.history for chapter in chapters if chapter.history]
    return bool(histories) and all(history.is_level and not history.limits.given for history in histories)


def _accounts(rejected: int, merged: int) -> str:
    if not rejected and not merged:
        return "No result was rejected or merged."
    return (
        f"{whole(rejected)} results were rejected and {whole(merged)} merged. "
        "`rejected.csv` lists each with its file, row and reason."
    )


@dataclass(frozen=True, eq=False)
class Report:
    """A project's report. Its chapters are in the order of its findings, with water levels last.

    Attributes:
        of_levels: whether it is of water levels alone, and has no limit to compare them with.
    """

    title: str
    subtitle: str
    accounts: str
    chapters: list[Chapter]
    findings: list[Finding]
    notes: Notes
    latest_round: ReportTable | None
    never_detected: ReportTable
    suspects: ReportTable
    replaced: ReportTable
    network: list[str]
    plan: ReportedPlan | None
    overlays: Sequence[Overlay]
    levels: History | None
    of_levels: bool

    @property
    def reading(self) -> tuple[str, ...]:
        """The paragraphs on how to read it."""
        if self.of_levels:
            return (*_OF_MAPS, *_OF_LEVELS)
        return (*_OF_MAPS, *_OF_QUALITY, *(_OF_LEVELS[1:] if any(one.change for one in self.chapters) else ()))

    @classmethod
    def from_runs(
        cls,
        title: str,
        cube: Cube,
        ingested: StepRecord,
        runs: Mapping[str, AnalyteRun],
        joint: AnalyteRun,
        overlays: Sequence[Overlay],
        output: Path,
    ) -> "Report":
        """Read what a project's steps have written into `output`. `joint` has the steps for all analytes together."""
        chapters = [Chapter.from_run(cube, name, run, output, _PIXELS / len(runs)) for name, run in runs.items()]
        chapters, ingest = list(_with_water_tables(cube, chapters)), ingested["summary"]
        together = Chapter("all analytes", joint, output)
        undetected = together.summary(NEVER_DETECTED).get("analytes", [])
        assessed = {*runs, *(chapter.history.selection.analyte for chapter in chapters if chapter.history)}
        assessed |= {row["analyte"] for row in undetected}
        assessed |= {chapter.summary("model").get("free_product", "") for chapter in chapters}
        unassessed = [name for name in analyte_variables(cube) if name not in assessed and name not in LEVELS]
        of_levels = _are_levels_alone(chapters) and not undetected
        found = (
            findings(chapters, unassessed) + level_findings(chapters, of_levels) + never_detected_findings(undetected)
        )
        places = {finding.analyte: place for place, finding in enumerate(found)}
        chapters.sort(key=lambda one: places.get(one.name, len(found) + bool(one.history and one.history.is_level)))
        plan = ReportedPlan.from_chapter(together)
        ends = dict.fromkeys((ingest["periods"][0], ingest["periods"][-1]))
        span = "" if ingest["period"] == "all" else f", {' to '.join(ends)}"
        maps = f"Maps are in {crs_title(cube_crs(cube))}." if ingest["bounds"] else "No well has a position."
        return cls(
            title=title,
            subtitle=f"{whole(ingest['samples'])} results at {whole(ingest['wells'])} wells{span}. "
            f"{maps} Made with gwcube {__version__}.",
            accounts=_accounts(ingest["rejected"], ingest["merged"]),
            chapters=chapters,
            findings=found,
            notes=notes_of(ingested, [*chapters, together]),
            latest_round=latest_round(chapters, of_levels),
            never_detected=never_detected_table(undetected),
            suspects=suspects_table(chapters),
            replaced=replaced_table(stored_table(cube, "set_aside")),
            network=network_in_words(chapters, plan is not None),
            plan=plan,
            overlays=overlays,
            levels=water_levels(cube),
            of_levels=of_levels,
        )
