"""What a report says first, in plain sentences: what exceeds, where, which way it moves, and how sure that is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcube.analysis.well_trends import DOWNWARD, TOO_SHORT, UPWARD
from gwcube.errors import counted
from gwcube.geostats.verdict import NO_BETTER, SOUND, WEAK
from gwcube.mapping.parts import slice_in_words
from gwcube.modeling.thresholds import breach_in_words
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.history import History
from gwcube.report.content.plume import in_period, plume_in_words, product_in_words
from gwcube.report.content.words import compass, joined, measured, number, percent

_TO_ONE_SIDE = 0.4  # of the network's radius
_MAP_IS = {
    SOUND: "The map between the wells is sound.",
    WEAK: "The map is weak, so trust it only near the wells.",
    NO_BETTER: "The wells are too far apart for the map to say much between them.",
}


class Finding(NamedTuple):
    """A headline with its details. `analyte` is set only if the finding is that this one exceeds its limit."""

    headline: str
    details: str = ""
    analyte: str | None = None


def limit_in_words(history: History) -> str:
    """State a limit with its unit, and the standard that it comes from."""
    limits = history.limits
    source = f" ({limits.title})" if limits.title not in ("", "threshold") else ""
    if limits.lower is None and limits.threshold is not None:
        return measured(limits.threshold, history.unit) + source
    return f"{breach_in_words(limits.threshold, limits.lower)} {history.unit}".rstrip() + source


def _named(history: History, wells: Sequence[int]) -> str:
    return joined([history.names[well] for well in wells], 3)


def _headline(chapter: Chapter, history: History, exceeding: pd.DataFrame) -> str:
    latest = history.latest
    verb = "exceeds" if history.limits.lower is None else "is"
    what, now = f"{chapter.title} {verb} {limit_in_words(history)} at", int(exceeding["current"].sum())
    if not now:
        return f"{what} {len(exceeding):,} of {counted(int(latest['recent'].sum()), 'well')}, when last sampled."
    since = " or since" if history.selection.labels[latest["period"].max()] != history.last_period else ""
    return f"{what} {now:,} of {counted(int(latest['current'].sum()), 'well')}{in_period(history.last_period)}{since}."


def _where(history: History, exceeding: pd.DataFrame) -> list[str]:
    data, current = history.selection.data, exceeding[exceeding["current"]]
    worst = [
        f"{history.names[well]} ({history.last_result(well)})"
        for well in (current if len(current) else exceeding).index
    ]
    extreme = "highest" if history.limits.lower is None else "worst"
    said = [f"The {extreme} {'are' if worst[1:] else 'is'} {joined(worst[:3])}."]
    places = np.column_stack([data.x, data.y])
    everywhere = places[history.latest.index[history.latest["recent"]]]
    everywhere = everywhere[np.isfinite(everywhere).all(axis=1)]
    if unplaced := list(exceeding.index[~history.selection.has_position[exceeding.index]]):
        said.append(f"No map shows {_named(history, unplaced)}, for lack of a position.")
    elif len(exceeding) > 1:
        offset = places[exceeding.index].mean(axis=0) - everywhere.mean(axis=0)
        if np.hypot(*offset) > _TO_ONE_SIDE * np.sqrt(everywhere.var(axis=0).sum()) > 0:
            said.append(f"They center toward the {compass(*offset)} of the network.")
    if len(current) and (earlier := list(exceeding.index[~exceeding["current"]])):
        said.append(f"{_named(history, earlier)} also exceeded it when last sampled, before {history.last_period}.")
    return said


def _further_thresholds(history: History) -> list[str]:
    said = []
    for level in history.thresholds:
        count, text = int(history.latest.loc[history.wells_above(level), "recent"].sum()), measured(level, history.unit)
        verb = "exceeds" if count == 1 else "exceed"
        said.append(f"{counted(count, 'well')} {verb} {text}." if count else f"No well exceeds {text}.")
    return said


def _reservations(history: History) -> list[str]:
    """Name the wells that may exceed the limit without being counted."""
    latest, selection, said = history.latest, history.selection, []
    if blind := list(latest.index[latest["recent"] & latest["undecided"]]):
        results = joined([f"{history.names[well]} ({history.last_result(well)})" for well in blind], 3)
        said.append(f"The last result of {history.title} cannot tell at {results}.")
    if lately := list(latest.index[latest["exceeded_lately"] & ~latest["exceeds"] & ~latest["undecided"]]):
        said.append(f"Within the last year, {history.title} exceeded the limit at {_named(history, lately)}.")
    if len(stale := latest[~latest["recent"] & latest["exceeds"]].sort_values("period", ascending=False)):
        wells = [f"{history.names[well]} ({selection.labels[period]})" for well, period in stale["period"].items()]
        said.append(f"When last sampled for {history.title}, {joined(wells, 3)} exceeded the limit.")
    if selection.excluded:
        said.append(f"For {history.title}, the project leaves out {joined(selection.excluded, 3)}.")
    if selection.season and selection.season.length < 12:
        said.append(f"For {history.title}, only the samples of {selection.season.in_words} count.")
    if conditions := selection.where[: -1 if history.group else None]:  # its title has the last
        said.append(f"For {history.title}, only wells with {' and '.join(conditions)} count.")
    return said


def _direction_in_range(history: History, exceeding: pd.DataFrame, up: list[int], down: list[int]) -> list[str]:
    """Say which wells move toward a range of limits, or away. Under a lower limit, a rise is a recovery."""
    too_low = exceeding["value"] <= history.limits.lower
    worse = [well for well in up + down if too_low[well] == (well in down)]
    better = [well for well in up + down if well not in worse]
    moves = {"moving farther from the limit": worse, "moving back toward the limit": better}
    return [f"It is {words} at {_named(history, wells)}." for words, wells in moves.items() if wells]


def _direction(history: History, exceeding: pd.DataFrame) -> list[str]:
    words = history.directions.loc[exceeding.index]
    up, down = (list(words.index[words.isin(classes)]) for classes in (UPWARD, DOWNWARD))
    if not (words != "").any():
        is_short = (history.trends.loc[exceeding.index, "trend"] == TOO_SHORT).any()
        why = (
            "The records are too short to tell a trend from a season."
            if is_short
            else "There are too few samples for a trend."
        )
        return [] if history.last_period == "all" else [why]
    if history.limits.lower is not None:
        return _direction_in_range(history, exceeding, up, down)
    parts = []
    if up:
        parts.append(f"increasing at {_named(history, up)}")
    if down:
        parts.append(f"decreasing at {_named(history, down) if len(down) < 3 else counted(len(down), 'well')}")
    if not parts:
        return [f"{'None of them shows a' if len(exceeding) > 1 else 'It shows no'} trend."]
    return [f"Where it exceeds, it is {', and '.join(parts)}."]


def _extent(chapter: Chapter, history: History) -> list[str]:
    if plume := chapter.summary("plume"):
        return plume_in_words(plume, history.last_period)
    area = chapter.area
    if not area or not area["unknown"] < 1:
        return []
    if not area["area"]:
        return ["The map misses these wells, so it gives no area."] if area["wells_above"] else []
    size = f"about {number(area['area'], 2)} {area['unit']} ({percent(area['share'])} of the mapped area)"
    moves = f", and that area is {area['trend']}" if area["trend"] in ("growing", "shrinking") else ""
    basis = "Counting the chance of it between the wells" if area["by_probability"] else "By the map"
    return [f"{basis}, {size} exceed it{in_period(area['period'])}{moves}."]


def _exceedance(chapter: Chapter, history: History, exceeding: pd.DataFrame) -> Finding:
    sure = _MAP_IS.get(chapter.summary("model").get("verdict", ""), "") if chapter.scene else ""
    details = [*_where(history, exceeding), *_direction(history, exceeding), *_reservations(history)]
    if chapter.scene and (depth := slice_in_words(chapter.scene.recipe)):
        details.append(f"Those wells are of all depths. The map, and what follows, holds only at {depth}.")
    details += [*_extent(chapter, history), sure, *_further_thresholds(history)]
    return Finding(_headline(chapter, history, exceeding), " ".join(filter(None, details)), chapter.name)


def _within_limits(histories: list[History]) -> Finding:
    details: list[str] = []
    is_whole = True
    for history in histories:
        earlier = history.visits[history.visits["exceeds"]]
        if reservations := _reservations(history):
            details, is_whole = details + reservations, False
        if len(earlier) and not history.latest[["exceeds", "exceeded_lately"]].any(axis=None):
            label = history.selection.labels[earlier["period"].max()]
            details.append(f"A sample of {history.title} last exceeded it{in_period(label) or ' earlier'}.")
    names = joined([history.title for history in histories], 12)
    if is_whole:
        return Finding(f"No well's latest sample exceeds the limit for {names}.", " ".join(details))
    return Finding(
        f"No exceedance of {names} is seen in the latest round, but there are reservations.", " ".join(details)
    )


def findings(chapters: Sequence[Chapter], unassessed: Sequence[str]) -> list[Finding]:
    """State which analytes exceed their limit, ordered by the share of wells; and then the others.

    `unassessed` are the analytes of the cube that have no chapter.
    """
    exceeding, within, without = [], [], []
    for chapter in chapters:
        if (history := chapter.history) is None:
            continue
        recent = history.latest[history.latest["recent"]]
        if recent["exceeds"].any():
            exceeding.append((-recent["exceeds"].mean(), _exceedance(chapter, history, recent[recent["exceeds"]])))
        elif history.limits.given:
            within.append(history)
        elif not history.is_level:
            without.append(history.title)
    found = [finding for _, finding in sorted(exceeding)]
    if product := product_in_words([chapter.summary("model") for chapter in chapters]):
        found.append(Finding(*product))
    if within:
        found.append(_within_limits(within))
    if without:
        found.append(
            Finding(f"No limit was applied to {joined(without, 12)}.", "Set `standard` or `threshold` for that.")
        )
    if unassessed:
        found.append(Finding(f"The project leaves out {joined(unassessed, 12)}."))
    return found
