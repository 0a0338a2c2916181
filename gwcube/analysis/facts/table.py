"""The facts of each well for one analyte, from all its samples."""

from typing import Any

import numpy as np
import pandas as pd

from gwcube.analysis.facts import events
from gwcube.analysis.facts.events import WellRecord
from gwcube.analysis.facts.visits import with_medians
from gwcube.analysis.well_trends import (
    DOWNWARD,
    FALLING,
    NO_TREND,
    OUTLOOK,
    RISING,
    UPWARD,
    tested_wells,
    well_trends,
    with_long_records,
)
from gwcube.cube.seasons import Season
from gwcube.cube.selection import Selection
from gwcube.geostats.data import BELOW_LIMIT, MEASURED
from gwcube.modeling.thresholds import Limits

REBOUNDING, UP_AGAIN, DOWN_AGAIN = "rebounding", "up again", "down again"
_UP_LATELY, _DOWN_LATELY = (f"{surely} lately" for surely, _ in (UPWARD, DOWNWARD))
# The way that each course leads. The others are `stable`, `no trend`, and empty for a well that has no test.
HEADING = dict.fromkeys((*UPWARD, _UP_LATELY, REBOUNDING, UP_AGAIN), 1) | dict.fromkeys(
    (*DOWNWARD, _DOWN_LATELY, DOWN_AGAIN), -1
)
LATE_SAMPLES, _LATE_YEARS = 8, 2  # a well's last samples are the more of these
ROUND_SHARE = 1 / 3  # of the wells of the periods before, for a period to be a round of sampling
_RECENT = 3  # rounds
_SOON = 10  # years
_NOTHING_NEW = {
    "event": "",
    "event_time": pd.NaT,
    "event_value": np.nan,
    "event_censored": MEASURED,
    "event_exceeds": False,
    "untold_before": False,
    "before_value": np.nan,
    "before_censored": MEASURED,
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
    return last[["period", "time", "year", "value", "stated", "censored", "exceeds", "undecided"]].assign(
        current=last["period"] >= rounds[-1],
        recent=last["period"] >= rounds[-_RECENT:][0],
        ever_detected=(visits["censored"] != BELOW_LIMIT).groupby(visits["well"]).any(),
        ever_exceeded=exceeded["period"].notna(),
        last_exceeded=exceeded["time"],
        exceeded_with=exceeded["stated"],
        exceeded_censored=exceeded["censored"].fillna(MEASURED).astype(int),
        exceeded_lately=exceeded["year"] > visits["year"][visits["period"] <= rounds[-1]].max() - 1,
    )


def _described(event: events.Event, own: WellRecord) -> dict[str, Any]:
    """Give the facts of an event's own visit, and of those before it."""
    at, before = event.visit, event.before
    news = {
        "event": event.kind,
        "event_time": own.time[at],
        "event_value": own.stated[at],
        "event_censored": own.censored[at],
        "event_exceeds": own.exceeds[at],
        "untold_before": at > 0 and own.undecided[:at].all(),
    }
    if before is not None:
        news |= {"before_value": own.stated[before], "before_censored": own.censored[before]}
    if own.exceeds[:at].any():
        news["exceeded_before"] = own.time[:at][own.exceeds[:at]][-1]
    return news


def _news(visits: pd.DataFrame, rounds: np.ndarray, limits: Limits, from_zero: bool) -> pd.DataFrame:
    """Give each well's gravest event. While a network has had only one round, only each well's last visit is new."""
    if has_one_round := rounds.size == 1:
        is_new = ~visits["well"].duplicated(keep="last")
    else:
        is_new = visits["period"] >= visits.groupby("well")["period"].transform("max").clip(upper=rounds[-1])
    in_first_round = has_one_round | (visits["period"] == rounds[0])  # with one round, its stragglers are in it too
    visits = visits.assign(new=is_new & visits["year"].notna(), in_first_round=in_first_round)
    columns, found = [visits[name].to_numpy() for name in WellRecord._fields], {}
    for well, rows in visits.groupby("well").indices.items():
        own = WellRecord(*(column[rows] for column in columns))
        event = events.gravest(own, limits, from_zero) if own.new[-1] else None
        rebounds = from_zero and limits.lower is None and events.rebound(own) is not None
        found[well] = _NOTHING_NEW | (_described(event, own) if event else {}) | {"rebounds": rebounds}
    return pd.DataFrame.from_dict(found, "index").astype(
        dict.fromkeys(("event_time", "exceeded_before"), "datetime64[s]")
    )


def _late_trends(visits: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Test each well's last samples on their own, if they span enough time to tell a trend from a season."""
    wells = visits.groupby("well")
    is_late = (wells.cumcount(ascending=False) < LATE_SAMPLES) | (
        visits["year"] > wells["year"].transform("max") - _LATE_YEARS
    )
    tested = tested_wells(with_long_records(visits[is_late], selection), selection)
    rows = [("" if one.lately else one.stability, one.test.slope) for one in tested.values()]
    return pd.DataFrame(rows, list(tested), ["late_stability", "late_slope"]).astype({"late_slope": float})


def _trends(
    visits: pd.DataFrame, selection: Selection, limits: Limits, season: Season | None, with_lines: bool
) -> pd.DataFrame:
    """Give each well's trend, and that of its last samples. A visit out of any `season` counts as undated."""
    tested = with_medians(visits)
    if season:
        is_in_season = season.holds(tested["time"].to_numpy())
        has_none = ~tested["well"].isin(tested["well"][is_in_season])
        tested = tested.assign(time=tested["time"].where(is_in_season))[is_in_season | has_none]
    has_late = selection.data.from_zero or limits.given
    return well_trends(tested, selection, limits, with_lines).join(
        _late_trends(tested if has_late else tested[:0], selection)
    )


def _course(facts: pd.DataFrame) -> "pd.Series[str]":
    """Give each well's trend class, unless its last samples speak against that."""
    course = facts["stability"].mask(facts["lately"] != "", facts["lately"] + " lately")
    for surely in (UPWARD[0], DOWNWARD[0]):
        has_turned = (facts["late_stability"] == surely) & (course.map(HEADING) != HEADING[surely])
        course = course.mask(has_turned, f"{surely} lately")
    # An event that still holds overrules a class that leads the other way, or nowhere.
    holds = (facts["event_time"] == facts["time"]) | (facts["event_exceeds"] & facts["exceeds"])
    step = np.sign(facts["event_value"] - facts["before_value"]).where(holds)
    course = course.mask(course.map(HEADING) == -step, np.where(step > 0, UP_AGAIN, DOWN_AGAIN))
    course = course.mask((course == "stable") & holds, NO_TREND)
    return course.mask(facts["rebounds"], REBOUNDING)


def _is_on_course(facts: pd.DataFrame, visits: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the wells within the limit whose clear trend will soon meet it, and whose last sample keeps to that way."""
    is_clear = facts["trend"].isin((RISING, FALLING)) & np.isfinite(facts["exceed_year_upper"].astype(float))
    last_three = visits.groupby("well").tail(3).groupby("well")["value"]
    goes_on = facts["value"] == last_three.max().where(facts["trend"] == RISING, last_three.min())
    is_within = ~facts[["exceeds", "undecided", "exceeded_lately"]].any(axis=1)
    return is_clear & goes_on & is_within & facts["recent"] & (facts["exceed_year"] - facts["line_to_year"] < _SOON)


def well_facts(
    visits: pd.DataFrame,
    selection: Selection,
    limits: Limits,
    today: float = 0,
    season: Season | None = None,
    with_lines: bool = True,
) -> pd.DataFrame:
    """Give a row for each well of some `judged_visits`, by its index. docs/reports.md explains the columns.

    A well has an event only if it was sampled in the year before the decimal year `today`. Trends keep to any
    `season`. Without `with_lines`, no trend has its line.
    """
    rounds = rounds_of(visits)
    news = _news(visits, rounds, limits, selection.data.from_zero)
    facts = _standing(visits, rounds).join([news, _trends(visits, selection, limits, season, with_lines)])
    course = _course(facts)
    facts = facts.assign(
        course=course,
        event=facts["event"].where(facts["year"] > today - 1, ""),
        **facts[list(OUTLOOK)].astype(float).where(course == facts["stability"]),
    )
    return facts.assign(on_course=_is_on_course(facts, visits))
