"""What the author of a report should check before it is issued. None of this is for the report's reader."""

from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from gwcube.analysis.facts.events import NEW_EXCEEDANCE
from gwcube.errors import as_in_toml, listing
from gwcube.modeling.suspects import well_in_words
from gwcube.notices import ToCheck
from gwcube.report.content.chapters import AnalyteRun, Chapter
from gwcube.report.content.network import other_programs
from gwcube.report.content.never_detected import wells_undecided
from gwcube.report.content.news import news_in_words, news_of
from gwcube.report.content.report import Report
from gwcube.report.content.table import ReportTable
from gwcube.report.content.words import period_or_blank


class Checks(NamedTuple):
    """A run's notices, each once and by urgency. `failures` are the messages of steps that failed."""

    failures: list[str]
    to_check: list[str]
    suspects: ReportTable
    for_the_record: list[str]


def notices_on(report: Report) -> Iterator[str]:
    """Say what the facts ask of the author, and what would make the report more complete."""
    site = report.site
    if news := [one for one in news_of(site.judged, NEW_EXCEEDANCE) if not one.since]:
        yield ToCheck(f"Confirm the {news_in_words(news, NEW_EXCEEDANCE)}, with the lab or by a new sample.")
    studied = {chapter.analyte for chapter in report.chapters if chapter.run.steps or chapter.run.failures}
    if unmapped := [one.name for one in site.judged if one.name not in studied and one.facts["exceeds"].any()]:
        yield ToCheck(f"Above the limit, but not among the project's [analytes], so without maps: {listing(unmapped)}.")
    if hindered := {name: watch.obstacle for name, watch in site.watches.items() if watch.obstacle}:
        yield ToCheck(f"Compared with no standard: {listing(hindered)}. {next(iter(hindered.values()))}")
    if blind := [one.name for one in site.judged if one.is_never_detected and wells_undecided(one)]:
        yield ToCheck(f"Never detected, but the lab's reporting limit is too high or missing: {listing(blind)}.")
    if without := [one.name for one in site.judged if not one.limits.given and one.name not in hindered]:
        kind = str if studied.isdisjoint(without) else ToCheck
        yield kind(f"No limit was applied to {listing(without, 30)}. Set a `threshold`, or a `standard` that has one.")
    if report.of_levels and not any(one.shows_depth_to_water for one in report.chapters):
        yield "The depth to water is not mapped. Set `ground` to a raster or an attribute for that."
    yield from other_programs(report.chapters) if report.plan else ()


def _merged(notices: Sequence[str], analytes: Sequence[str]) -> list[str]:
    """Merge the notices that say the same of several analytes."""
    about: dict[str, list[str]] = {}
    for notice in dict.fromkeys(map(as_in_toml, notices)):
        name = next((name for name in analytes if notice.startswith(f"{name}: ")), "")
        names = about.setdefault(notice.removeprefix(f"{name}: "), [])
        if name:
            names.append(name)
    return [f"{', '.join(names)}: {text}" if names else text for text, names in about.items()]


def _suspects(runs: Sequence[tuple[str, AnalyteRun]]) -> ReportTable:
    rows = [
        {
            "Analyte": name or one["analyte"],
            "Well": well_in_words(one),
            "Period": period_or_blank(one["period"]),
            "Why": one["reason"],
        }
        for name, run in runs
        if "check" in run.steps
        for one in run.steps["check"]["summary"].get("suspects", ())
    ]
    return ReportTable.from_rows("Suspect values", rows, "All are used. `exclude` leaves a well out of the maps.")


def checks_of(of_project: AnalyteRun, chapters: Sequence[Chapter]) -> Checks:
    """Gather the notices: first those of the whole project, and then each analyte's in turn."""
    names = [chapter.name for chapter in chapters]
    in_turn = chain.from_iterable(zip_longest(*(chapter.run.to_check for chapter in chapters)))
    urgent = [*of_project.to_check, *filter(None, in_turn)]
    every = [*of_project.notices, *(notice for chapter in chapters for notice in chapter.run.notices)]
    failures = [
        f"{name}: the step “{step}” failed. {message}"
        for name, run in (("All analytes", of_project), *((chapter.name, chapter.run) for chapter in chapters))
        for step, message in run.failures.items()
    ]
    others = [notice for notice in every if notice not in urgent]
    return Checks(
        failures,
        _merged(urgent, names),
        _suspects([*((one.name, one.run) for one in chapters), ("", of_project)]),
        _merged(others, names),
    )
