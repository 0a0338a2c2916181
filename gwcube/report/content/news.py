"""What is new at the wells, by gravity: new exceedances, rebounds, first detections and record highs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from gwcube.analysis.facts.events import EVENTS, FIRST_DETECTION, NEW_EXCEEDANCE, REBOUND, RECORD_HIGH, RECORD_MARGIN
from gwcube.errors import counted
from gwcube.geostats.data import MEASURED
from gwcube.report.content.history import History
from gwcube.report.content.table import EXCEEDS, Finding, ReportTable, Row, TableCell
from gwcube.report.content.words import day, joined, measured

_MOST_IN_SENTENCES = 3
# For each kind of event: what its result is set against, and what makes one.
_MEANINGS = {
    NEW_EXCEEDANCE: ("Before", "These wells began to exceed the limit in their last round."),
    REBOUND: ("Trough", "These wells had fallen to under a third for a year or more, and have since tripled."),
    FIRST_DETECTION: ("Before", "No earlier sample of these wells showed the analyte."),
    RECORD_HIGH: ("Earlier high", f"These results are over {RECORD_MARGIN:.0%} above every earlier one of their well."),
}
_AGAINST = {REBOUND: "after a trough of at most", RECORD_HIGH: "against an earlier high of"}


class News(NamedTuple):
    """One well's event. `facts` are its row of `well_facts`."""

    history: History
    well: int
    facts: dict[str, Any]

    @property
    def name(self) -> str:
        return self.history.names[self.well]

    @property
    def gravity(self) -> tuple[bool, float]:
        """Whether the event's result exceeds the limit, and that result as a multiple of that."""
        limit = self.history.limits.threshold
        return self.facts["event_exceeds"], self.facts["event_value"] / limit if limit else 0.0

    def result(self, which: str) -> str:
        """State the result of the `event`, or the one `before`; empty if there is none."""
        value = self.facts[f"{which}_value"]
        return "" if pd.isna(value) else measured(value, self.history.unit, self.facts[f"{which}_censored"])

    @property
    def remark(self) -> str:
        """Say how the event's result stands to the limit, or whether a new exceedance is the well's first."""
        facts = self.facts
        if facts["event"] != NEW_EXCEEDANCE:
            is_within = self.history.limits.given and facts["event_censored"] == MEASURED
            return "exceeds the limit" if facts["event_exceeds"] else "within the limit" if is_within else ""
        if pd.notna(earlier := facts["exceeded_before"]):
            return f"{'a rebound; ' if facts['rebounds'] else ''}it last exceeded the limit on {day(earlier)}"
        if facts["untold_before"]:
            return "no earlier sample could tell"
        return "its first exceedance" if self.result("before") else "it had not been sampled before"

    @property
    def since(self) -> str:
        """State the well's last result, if that is later than the event's."""
        is_later = self.facts["time"] > self.facts["event_time"]
        return f"{self.history.last_result(self.well)} on {day(self.facts['time'])}" if is_later else ""


def news_of(histories: Sequence[History], kind: str) -> list[News]:
    """List the events of one kind, the gravest first."""
    found = [
        News(history, well, facts)
        for history in histories
        if not history.is_limit_ratio
        for well, facts in history.facts[history.facts["event"] == kind].to_dict("index").items()
    ]
    return sorted(found, key=lambda one: one.gravity, reverse=True)


def news_in_words(news: Sequence[News], kind: str) -> str:
    """Name some events' analytes and wells, or count them if they are many."""
    wells: dict[str, list[str]] = {}
    for one in news:
        wells.setdefault(one.history.title, []).append(one.name)
    if len(news) > _MOST_IN_SENTENCES:
        count = len({one.history.selection.wells[one.well] for one in news})
        return f"{counted(len(news), kind)} at {counted(count, 'well')}, of {joined(list(wells), 4)}"
    parts = [f"of {analyte} at {joined(names)}" for analyte, names in wells.items()]
    return f"{kind}{'s' if news[1:] else ''} {', and '.join(parts)}"


def _sentence(one: News) -> str:
    facts, before = one.facts, one.result("before")
    against = f", {_AGAINST.get(facts['event'], 'after')} {before}" if before else ""
    remark, when = f" ({one.remark})" if one.remark else "", f" on {day(facts['event_time'])}{against}"
    rest = when + remark if facts["event"] == NEW_EXCEEDANCE else remark + when
    result, title = one.result("event"), one.history.title
    had = f"{one.name} had {result} of {title}" if one.history.unit else f"At {one.name}, the {title} was {result}"
    return f"{had}{rest}." + (f" Its last result is {one.since}." if one.since else "")


def _table(news: Sequence[News], kind: str) -> ReportTable:
    against, meaning = _MEANINGS[kind]
    rows: list[Row] = [
        {
            "Well": TableCell(one.name, well=(one.history.selection.analyte, one.well)),
            "Analyte": one.history.title,
            "Date": day(one.facts["event_time"]),
            "Result": TableCell(one.result("event"), mark=EXCEEDS if one.facts["event_exceeds"] else ""),
            against: one.result("before"),
            "Limit": one.history.limit_in_words,
            "Last result": one.since,
            "Remark": one.remark,
        }
        for one in news
    ]
    return ReportTable.from_rows(f"{kind.capitalize()}s", rows, meaning)


def news_findings(histories: Sequence[History]) -> Iterator[Finding]:
    """Give a finding for each kind of event that the last round has. A well stands under its gravest."""
    for kind in EVENTS:
        if not (news := news_of(histories, kind)):
            continue
        words, is_grave = news_in_words(news, kind), any(one.facts["event_exceeds"] for one in news)
        headline = f"{words[0].upper()}{words[1:]}."
        if len(news) > _MOST_IN_SENTENCES:
            yield Finding(headline, is_grave=is_grave, table=_table(news, kind))
        else:
            yield Finding(headline, " ".join(map(_sentence, news)), is_grave=is_grave)
