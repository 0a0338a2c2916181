"""The facts of each well for one analyte, from all its samples."""

from typing import Any

import numpy as np
import pandas as pd

from gwcube.analysis.facts import events
from gwcube.analysis.facts.events import WellRecord
from gwcube.analysis.facts.visits import with_medians
from gwcube.analysis.well_trends import DOWNWARD, FALLING, NO_TREND, OUTLOOK, RISING, UPWARD, tested_wells, well_trends
from gwcube.cube.selection import Selection
from gwcube.geostats.data import BELOW_LIMIT, MEASURED
from gwcube.modeling.thresholds import Limits

REBOUNDING, UP_AGAIN, DOWN_AGAIN = "rebounding", "up again", "down again"
_UP_LATELY, _DOWN_LATELY = (f"{surely} lately" for surely, _ in (UPWARD, DOWNWARD))
# The way that each course leads. The others are `stable`, `no trend`, and empty for a well that has no test.
HEADING = dict.fromkeys((*UPWARD, _UP_LATELY, REBOUNDING, UP_AGAIN), 1) | dict.fromkeys(
    (*DOWNWARD, _DOWN_LATELY, DOWN_AGAIN), -1
)
LATE_SAMPLES = 8
ROUND_SHARE = 1 / 3  # of the wells of the periods before, for a period to be a round of sampling
_RECENT = 3  # rounds
_SOON = 10  # years
_NOTHING_NEW = {
    "event": "",
    "event_time": pd.NaT,
    "event_value": np.nan,
    "event_censored": MEASURED,
    "before_value": np.nan,
    "before_censored": MEASURED,
    "rebounds": False,
    "exceeded_before": pd.NaT,
}


def last_round(wells_sampled: np.ndarray) -> int:
    """Find the last period that is more than a few resamples, given each period's count of wells.

    >>> last_round(np.array([12, 11, 12, 1])), last_round(np.array([12, 12, 6]))
    (2, 2)
    """
    for period in range(wells_sampled.size - 1, 0, -1):
        if wells_sampled[period] >= max(ROUND_SHARE * wells_sampled[max(period - _RECENT, 0) : period].max(), 1):
            return period
    return 0


def rounds_of(visits: pd.DataFrame) -> np.ndarray:
    """List the periods with samples, up to the last round. A few wells may have been sampled since."""
    wells = visits.groupby("period")["well"].nunique()
    return np.asarray(wells.index[: last_round(wells.to_numpy()) + 1])


def _standing(visits: pd.DataFrame, rounds: np.ndarray) -> pd.DataFrame:
    """Give each well's last visit, how recent that is, and when the well last exceeded the limit."""
    last = visits.drop_duplicates("well", keep="last").set_index("well")
    exceeded = visits[visits["exceeds"]].drop_duplicates("well", keep="last").set_index("well").reindex(last.index)
    return last[["period", "time", "value", "censored", "exceeds", "undecided"]].assign(
        current=last["period"] >= rounds[-1],
        recent=last["period"] >= rounds[-_RECENT:][0],
        ever_detected=(visits["censored"] != BELOW_LIMIT).groupby(visits["well"]).any(),
        ever_exceeded=exceeded["period"].notna(),
        last_exceeded=exceeded["time"],
        exceeded_lately=exceeded["year"] > visits["year"].max() - 1,
    )


def _news_at(own: WellRecord, times: np.ndarray, is_first_round: bool, least: float | None) -> dict[str, Any]:
    """Give a well's gravest event. Rebounds and records count from the `least` result; None if a fall matters too."""
    rebound = None if least is None else events.rebound(own)
    news: dict[str, Any] = {"rebounds": rebound is not None}
    if not own.new[-1]:
        return news
    event = events.new_exceedance(own, is_first_round)
    if least is not None:
        rebound, record = (
            one if one and own.value[one.visit] >= least else None for one in (rebound, events.record_high(own))
        )
        event = event or rebound or events.first_detection(own) or record
    if event is None:
        return news
    at, before = event.visit, event.before
    news |= {"event": event.kind, "event_time": times[at], "event_value": own.value[at]}
    news["event_censored"] = own.censored[at]
    if before is not None:
        news |= {"before_value": own.value[before], "before_censored": own.censored[before]}
        if (earlier := np.flatnonzero(own.exceeds[:before])).size:
            news["exceeded_before"] = times[earlier[-1]]
    return news


def _news(visits: pd.DataFrame, rounds: np.ndarray, least: float | None, today: float) -> pd.DataFrame:
    """Give each well's gravest event. Its last visit is new, and from a second round on, any since the last began."""
    is_first_round = rounds.size == 1
    is_new = ~visits["well"].duplicated(keep="last") | ((visits["period"] >= rounds[-1]) & (not is_first_round))
    visits = visits.assign(new=is_new & (visits["year"] > today - 1))
    columns, times = [visits[name].to_numpy() for name in WellRecord._fields], visits["time"].to_numpy()
    found = {}
    for well, rows in visits.groupby("well").indices.items():
        own = WellRecord(*(column[rows] for column in columns))
        found[well] = _NOTHING_NEW | _news_at(own, times[rows], is_first_round, least)
    return pd.DataFrame.from_dict(found, "index").astype(dict.fromkeys(("event_time", "exceeded_before"), times.dtype))


def _late_trends(visits: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Test each well's last few samples on their own."""
    tested = tested_wells(with_medians(visits.groupby("well").tail(LATE_SAMPLES)), selection)
    rows = [("" if one.lately else one.stability, one.test.slope) for one in tested.values()]
    return pd.DataFrame(rows, list(tested), ["late_stability", "late_slope"]).astype({"late_slope": float})


def _course(facts: pd.DataFrame) -> "pd.Series[str]":
    """Give each well's trend class, unless its last samples speak against that."""
    course = facts["stability"].mask(facts["lately"] != "", facts["lately"] + " lately")
    for surely in (UPWARD[0], DOWNWARD[0]):
        has_turned = (facts["late_stability"] == surely) & (course.map(HEADING) != HEADING[surely])
        course = course.mask(has_turned, f"{surely} lately")
    step = np.sign(facts["event_value"] - facts["before_value"])
    course = course.mask(course.map(HEADING) == -step, np.where(step > 0, UP_AGAIN, DOWN_AGAIN))
    course = course.mask((course == "stable") & (facts["event"] != ""), NO_TREND)
    return course.mask(facts["rebounds"], REBOUNDING)


def _is_on_course(facts: pd.DataFrame, visits: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the wells within the limit whose clear trend will soon meet it, and whose last sample keeps to that way."""
    is_clear = facts["trend"].isin((RISING, FALLING)) & np.isfinite(facts["exceed_year_upper"].astype(float))
    last_three = visits.groupby("well").tail(3).groupby("well")["value"]
    goes_on = facts["value"] == last_three.max().where(facts["trend"] == RISING, last_three.min())
    is_within = ~facts[["exceeds", "undecided", "exceeded_lately"]].any(axis=1)
    return is_clear & goes_on & is_within & facts["recent"] & (facts["exceed_year"] - facts["line_to_year"] < _SOON)


def well_facts(
    visits: pd.DataFrame, selection: Selection, limits: Limits, today: float = 0, with_lines: bool = True
) -> pd.DataFrame:
    """Give a row for each well of some `judged_visits`, by its index. docs/reports.md explains the columns.

    No event is more than a year older than the decimal year `today`. Without `with_lines`, no trend has its line.
    """
    rounds, from_zero = rounds_of(visits), selection.data.from_zero
    least = events.NEGLIGIBLE * (limits.threshold or 0) if from_zero and limits.lower is None else None
    facts = _standing(visits, rounds).join(
        [
            _news(visits, rounds, least, today),
            well_trends(with_medians(visits), selection, limits, with_lines),
        ]
    )
    facts = facts.join(_late_trends(visits if from_zero or limits.given else visits[:0], selection))
    course = _course(facts)
    facts = facts.assign(course=course, **facts[list(OUTLOOK)].astype(float).where(course == facts["stability"]))
    return facts.assign(on_course=_is_on_course(facts, visits))
