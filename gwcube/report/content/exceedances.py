"""An analyte that exceeds its limit: at which wells, which way they move, over what area, and how sure that is."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gwcube.analysis.facts.table import HEADING
from gwcube.analysis.well_trends import NO_TREND, TOO_SHORT
from gwcube.errors import counted
from gwcube.geostats.verdict import NO_BETTER, SOUND, WEAK
from gwcube.mapping.parts import slice_in_words
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.districts import districts_in_words
from gwcube.report.content.history import History
from gwcube.report.content.plume import in_period, plume_in_words
from gwcube.report.content.table import EXCEEDS, Finding, ReportTable, Row, TableCell
from gwcube.report.content.words import capitalized, compass, day, joined, measured, number, percent

MOST_NAMED = 8  # wells in a sentence; more get a table
_TO_ONE_SIDE = 0.4  # of the network's radius
_MAP_IS = {
    SOUND: "The map between the wells is sound.",
    WEAK: "The map is weak, and holds only near the wells.",
    NO_BETTER: "The wells are too far apart for the map to say much between them.",
}


def named(history: History, wells: Sequence[int] | pd.Index) -> str:
    return joined([history.names[well] for well in wells], MOST_NAMED)


def with_results(history: History, wells: Sequence[int] | pd.Index) -> str:
    return joined([history.with_last_result(well) for well in wells], MOST_NAMED)


def _some_have_come_back(history: History) -> bool:
    """Tell whether a well that is within the limit now exceeded it earlier in the period of its last sample."""
    exceeded = history.visits[history.visits["exceeds"]]
    now = history.facts.loc[exceeded["well"]]
    return bool((now["current"] & ~now["exceeds"] & (now["period"] == exceeded["period"].to_numpy())).any())


def _headline(history: History, exceeding: pd.DataFrame) -> str:
    facts, limits, title = history.facts, history.limits, capitalized(history.title)
    limit = history.limit_in_words + (f" ({limits.title})" if limits.title not in ("", "threshold") else "")
    is_now, was = ("exceeds", "exceeded") if limits.lower is None else ("is", "was")
    if not (now := int(exceeding["current"].sum())):
        wells = counted(len(exceeding), "well")
        return f"{title} {was} {limit} at {wells} when last sampled, before {history.last_period}."
    since = " or since" if history.selection.labels[facts["period"].max()] != history.last_period else ""
    wells = f"{now:,} of {counted(int(facts['current'].sum()), 'well')}"
    basis = ", by their last samples" if _some_have_come_back(history) else ""
    return f"{title} {is_now} {limit} at {wells}{in_period(history.last_period)}{since}{basis}."


def _which(history: History, now: pd.Index, earlier: pd.Index) -> list[str]:
    """Name every well that exceeds the limit; or if they are many, the worst, and leave the rest to the table."""
    are_many, first, said = len(now) + len(earlier) > MOST_NAMED, now if len(now) else earlier, []
    if are_many and len(first) > 3:
        worst = with_results(history, history.facts["excess"][first].nlargest(3).index)
        said.append(f"Of these, the {'highest' if history.limits.lower is None else 'worst'} are {worst}.")
    else:
        said.append(f"{'These are' if len(first) > 1 else 'That is'} {with_results(history, first)}.")
    if len(now) and len(earlier):
        others = counted(len(earlier), "more well") if are_many else with_results(history, earlier)
        said.append(f"{others} also exceeded it when last sampled, before {history.last_period}.")
    return [*said, f"The table has all {len(now) + len(earlier):,}."] if are_many else said


def _side(history: History, now: pd.Index) -> list[str]:
    places, is_placed = (
        np.column_stack([history.selection.data.x, history.selection.data.y]),
        history.selection.has_position,
    )
    if len(now) < 2 or not is_placed[now].all():
        return []
    sampled = history.facts.index[history.facts["current"]]
    network = places[sampled[is_placed[sampled]]]
    offset = places[now].mean(axis=0) - network.mean(axis=0)
    is_aside = np.hypot(*offset) > _TO_ONE_SIDE * np.sqrt(network.var(axis=0).sum()) > 0
    return [f"They center toward the {compass(*offset)} of the network."] if is_aside else []


def _courses(history: History, now: pd.Index) -> list[str]:
    """Say which way each well that exceeds the limit is moving, in the words of its own chart."""
    facts = history.facts.loc[now]
    if history.last_period == "all" or facts.empty:
        return []
    parts = []
    for course in (*HEADING, "stable", NO_TREND):
        if len(wells := now[facts["course"] == course]):
            where = counted(len(wells), "well") if len(wells) > MOST_NAMED / 2 else named(history, wells)
            parts.append(f"{'without a trend' if course == NO_TREND else course} at {where}")
    if parts:
        return [f"It is {'; '.join(parts)}."]
    if (facts["trend"] == TOO_SHORT).any():
        return ["The records are too short to tell a trend from a season."]
    return ["There are too few samples for a trend."]


def _beside_the_maps(history: History, chapters: Sequence[Chapter], now: pd.Index) -> list[str]:
    """Name the wells that exceed the limit, but that the last maps do not show so."""
    if not (scenes := [chapter.scene for chapter in chapters if chapter.scene]):
        return ["It has no map."] if len(now) else []
    ids, drawn, within = pd.Index(history.selection.wells[now]), set[str](), set[str]()
    for scene in scenes:
        wells, period = scene.wells, scene.opening
        drawn.update(wells.ids[wells.data.present.any(axis=0)])
        if scene.periods[period] == history.last_period:
            within.update(wells.ids[wells.data.present[period] & ~wells.exceeds[period]])
    said, is_placed = [], history.selection.has_position[now]
    if len(unplaced := now[~is_placed]):
        said.append(f"No map shows {named(history, unplaced)}, for lack of a position.")
    if len(left_out := now[is_placed & ~ids.isin(drawn)]):
        said.append(f"The maps and their areas leave out {named(history, left_out)}.")
    if len(hidden := now[ids.isin(within)]):
        value = f"each well's {scenes[0].recipe['aggregate']}{in_period(history.last_period)}"
        said.append(f"The map has {value}, which is within the limit at {named(history, hidden)}.")
    return said


def _area(chapter: Chapter, last_period: str) -> list[str]:
    if plume := chapter.summary("plume"):
        return plume_in_words(plume, last_period)
    area = chapter.area
    if not area or not area["unknown"] < 1:
        return []
    if not area["area"]:
        return ["The map misses these wells, so it gives no area."] if area["wells_above"] else []
    size = f"about {number(area['area'], 2)} {area['unit']} ({percent(area['share'])} of the mapped area)"
    moves = f", and that area is {area['trend']}" if area["trend"] in ("growing", "shrinking") else ""
    basis = "Counting the chance of it between the wells" if area["by_probability"] else "By the map"
    return [f"{basis}, {size} lie beyond the limit{in_period(area['period'])}{moves}."]


def _extent(chapter: Chapter, last_period: str) -> str:
    """State what a chapter's maps show, if they hold any well that exceeds the limit."""
    if not (chapter.history and chapter.history.facts["exceeds"].any()):
        return ""
    said = [*_area(chapter, last_period), *districts_in_words(chapter)]
    if chapter.scene and (depth := slice_in_words(chapter.scene.recipe)):
        said.insert(0, f"Those wells are of all depths. The map, and what follows, holds only at {depth}.")
    said.append(_MAP_IS.get(chapter.summary("model").get("verdict", ""), "") if chapter.scene else "")
    text = " ".join(filter(None, said))
    return f"For {chapter.run.group}: {text}" if text and chapter.run.group else text


def further_thresholds(history: History) -> list[str]:
    said = []
    for level in history.thresholds:
        wells = joined([history.names[well] for well in history.wells_above(level)], 30) or "no well"
        said.append(f"The last sample of {history.title} exceeds {measured(level, history.unit)} at {wells}.")
    return said


def _table(history: History, wells: Sequence[int]) -> ReportTable:
    facts = history.facts.loc[wells].to_dict("index")
    rows: list[Row] = [
        {
            "Well": TableCell(history.names[well], well=(history.selection.analyte, well)),
            "Last sampled": day(own["time"]),
            "Result": TableCell(history.last_result(well), mark=EXCEEDS),
            "Course": own["course"],
            "New": own["event"],
        }
        for well, own in facts.items()
    ]
    return ReportTable.from_rows(f"Wells whose last sample of {history.title} exceeds the limit", rows)


def exceedance(history: History, chapters: Sequence[Chapter], reservations: Sequence[str]) -> Finding:
    """State an analyte's exceedances, with what its `chapters` have mapped."""
    exceeding = history.facts[history.facts["exceeds"]]
    now, earlier = exceeding.index[exceeding["current"]], exceeding.index[~exceeding["current"]]
    details = [*_which(history, now, earlier), *_side(history, now), *_courses(history, now)]
    details += [*further_thresholds(history), *reservations, *_beside_the_maps(history, chapters, now)]
    details += [_extent(chapter, history.last_period) for chapter in chapters]
    table = _table(history, [*now, *earlier]) if len(exceeding) > MOST_NAMED else None
    return Finding(_headline(history, exceeding), " ".join(filter(None, details)), history.name, True, table)
