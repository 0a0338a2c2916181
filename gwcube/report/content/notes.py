"""A report's notices, each once: those that need a look, and those for the record."""

from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcube.analysis.well_trends import FALLING, RISING, UPWARD
from gwcube.report.content.chapters import Chapter, StepRecord
from gwcube.report.content.history import History
from gwcube.report.content.words import joined

_SOON = 10  # years


class Notes(NamedTuple):
    """A report's notices by urgency. `failures` are the messages of steps that failed."""

    failures: list[str]
    to_check: list[str]
    for_the_record: list[str]


def _worsening_wells(history: History) -> Iterator[str]:
    """Name the wells whose clear trend will soon meet the limit, and those that exceed it on the rebound."""
    latest, name = history.latest[history.latest["recent"]], history.selection.analyte
    trends = history.trends.loc[latest.index]
    clear = trends["trend"].isin((RISING, FALLING)) & np.isfinite(trends["exceed_year_upper"].astype(float))
    soon = clear & (trends["exceed_year"] - trends["line_to_year"] < _SOON)
    soon &= ~latest[["exceeds", "undecided", "exceeded_lately"]].any(axis=1)
    rebounding = (trends["lately"] == UPWARD[0]) & latest["exceeds"] & (history.limits.lower is None)

    def named(wells: pd.Index) -> str:
        return joined([f"{history.names[well]} ({history.last_result(well)})" for well in wells])

    if rebounding.any():
        yield f"{name}: rising again, after a decline, at {named(trends.index[rebounding])}."
    if soon.any():
        yield f"{name}: within the limit at {named(trends.index[soon])}, but on course to exceed it within ten years."


def _merged(notices: Sequence[str], analytes: Sequence[str]) -> list[str]:
    """Merge the notices that say the same of several analytes."""
    about: dict[str, list[str]] = {}
    for notice in dict.fromkeys(notices):
        name = next((name for name in analytes if notice.startswith(f"{name}: ")), "")
        names = about.setdefault(notice.removeprefix(f"{name}: "), [])
        if name:
            names.append(name)
    return [f"{', '.join(names)}: {text}" if names else text for text, names in about.items()]


def notes_of(ingested: StepRecord, chapters: Sequence[Chapter]) -> Notes:
    """Gather the notices: first on rising wells, then on the files, and then each analyte's in turn.

    A map's verdict stands with its model instead.
    """
    names = [chapter.name for chapter in chapters]
    urgent = [notice for chapter in chapters if chapter.history for notice in _worsening_wells(chapter.history)]
    in_turn = chain.from_iterable(zip_longest(*(chapter.run.to_check for chapter in chapters)))
    urgent += [*ingested.get("to_check", ()), *filter(None, in_turn)]
    every = [*ingested["notices"], *(notice for chapter in chapters for notice in chapter.run.notices)]
    stated = [reason for chapter in chapters if (reason := chapter.summary("model").get("verdict_reason"))]
    urgent, every = ([text for text in own if not any(map(text.__contains__, stated))] for own in (urgent, every))
    failures = [
        f"{chapter.name}: the step “{step}” failed. {message}"
        for chapter in chapters
        for step, message in chapter.run.failures.items()
    ]
    return Notes(failures, _merged(urgent, names), _merged([notice for notice in every if notice not in urgent], names))
