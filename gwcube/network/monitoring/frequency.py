"""How seldom each well can be sampled, and still tell what it has told."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.network.monitoring.duties import (
    BOUNDS,
    EXCEEDS,
    Duty,
    duties,
    tell_of_lost_exceedances,
    tell_of_unknown_neighbors,
)
from gwcube.network.monitoring.monitored import Monitored, monitored, tell_of_blind_spots
from gwcube.network.monitoring.thinning import INTERVALS, ErrorScale, Trial
from gwcube.network.options import FrequencyOptions
from gwcube.notices import collect, tell
from gwcube.options.groups import takes_options
from gwcube.spatial.vectors import with_points

FEWEST_SAMPLES = 6
_TESTS_IN_RECORD = 1.9  # about twice, for dates that are not exact
_LONGEST_AT_PLUME = 1  # year
_WORTH_IT = 0.9  # of today's rate
_IN_WORDS = {12: "monthly", 4: "quarterly", 2: "twice a year", 1: "yearly"}


def rate_in_words(per_year: float) -> str:
    """Put a number of samples per year into words.

    >>> rate_in_words(4), rate_in_words(1 / 3), rate_in_words(1.5)
    ('quarterly', 'every 3 years', '1.5 times a year')
    """
    if per_year in _IN_WORDS:
        return _IN_WORDS[int(per_year)]
    return f"{per_year:.3g} times a year" if per_year > 1 else f"every {1 / per_year:.2g} years"


class AnalyteFrequency(TypedDict):
    """One analyte's wells that are still sampled, and its samples per year.

    Attributes:
        floor: the least that the tolerance is a share of, in the analyte's unit.
    """

    wells: int
    wells_thinned: int
    samples_now: float
    samples_proposed: float
    threshold: float | None
    lower_limit: float | None
    floor: float


class FrequencySummary(TypedDict):
    """The figures of each analyte, by name."""

    analytes: dict[str, AnalyteFrequency]
    tolerance: float
    notices: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyPlan(Readable):
    """The outcome of `plan_frequency`. `table` has a row per analyte and well."""

    summary: FrequencySummary
    table: gpd.GeoDataFrame


class Advice(NamedTuple):
    """The rate that is proposed for one well. `error` is that of a `Trial`, and `duty` the kind of a `Duty`."""

    proposed_per_year: float
    reason: str
    error: float = 0.0
    duty: str = ""


def _at_most(share: float, error_scale: ErrorScale, unit: str) -> str:
    """Put an error into words, rounded up so that it stays true. A level's error is in its unit."""
    hundredths = max(math.ceil(100 * share * (1 if error_scale.by_ratio else error_scale.floor) - 1e-9), 1)
    return f"{hundredths}%" if error_scale.by_ratio else f"{hundredths / 100:g} {unit}".rstrip()


def _fault(trial: Trial, tolerance: float, at_most: Callable[[float], str]) -> str:
    if not trial.keeps_exceedances:
        return "an exceedance would have been missed"
    if trial.error == np.inf:
        return "too few samples would be left out to test that"
    if trial.error > tolerance:
        return f"its yearly means would be off by up to {at_most(trial.error)}"
    return "" if trial.keeps_trend else "its trend would be lost"


def _advice(analyte: Monitored, well: int, rate: float, duty: Duty | None, tolerance: float) -> Advice:
    """Lengthen the interval step by step, until something would be lost."""
    history = analyte.history(well)
    at_most = partial(_at_most, error_scale=analyte.error_scale, unit=analyte.selection.record.unit)
    if rate == 0 and analyte.by_well[well].exceeds[-1]:
        return Advice(0, "exceeded the limit when last sampled, and should be sampled again", duty=EXCEEDS)
    if rate == 0:
        return Advice(0, "no longer sampled")
    if duty and duty.kind != BOUNDS:
        return Advice(rate, duty.reason, duty=duty.kind)
    if history.years.size < FEWEST_SAMPLES:
        return Advice(rate, f"has under {FEWEST_SAMPLES} samples, too few to judge", duty=duty.kind if duty else "")
    proposed, error, why_not_less = rate, 0.0, ""
    for interval in (interval for interval in INTERVALS if 1 / interval < _WORTH_IT * rate):
        if duty and interval > _LONGEST_AT_PLUME:
            why_not_less = duty.reason
        elif history.span < _TESTS_IN_RECORD * interval:
            why_not_less = f"its record is too short to test sampling {rate_in_words(1 / interval)}"
        elif fault := _fault(trial := history.trial(interval, tolerance), tolerance, at_most):
            why_not_less = f"if sampled {rate_in_words(1 / interval)}, {fault}"
        else:
            proposed, error = 1 / interval, trial.error
            continue
        break
    reasons = [why_not_less] if why_not_less else []
    if proposed < rate:
        reasons.insert(0, f"sampled {rate_in_words(proposed)}, its yearly means hold within {at_most(error)}")
    reason = "; ".join(reasons) or "is at the longest interval already"
    return Advice(proposed, reason, error, duty.kind if duty else "")


def frequencies(analyte: Monitored, tolerance: float) -> pd.DataFrame:
    """Advise on each well's rate, in a row under the well's index."""
    rates, selection = analyte.rates, analyte.selection
    wells, sampled = rates.index, rates.index[rates > 0]
    watched = duties(analyte, sampled)
    tell_of_lost_exceedances(analyte, sampled)
    advice = [_advice(analyte, well, rate, watched.get(well), tolerance) for well, rate in rates.items()]
    last = analyte.visits.drop_duplicates("well", keep="last").set_index("well")
    table = pd.DataFrame({"well": selection.wells[wells], "per_year_now": rates}).join(pd.DataFrame(advice, wells))
    return table.assign(
        name=np.array(selection.names, object)[wells],
        analyte=analyte.name,
        samples=analyte.visits.groupby("well").size(),
        exceeded=analyte.visits.groupby("well")["exceeds"].any(),
        last_sampled=last["time"].dt.strftime("%Y-%m-%d"),
        x=selection.data.x[wells],
        y=selection.data.y[wells],
    )


def tell_of_tolerance(analyte: Monitored, tolerance: float) -> None:
    """Tell the user what the tolerance is a share of."""
    floor, by_ratio = analyte.error_scale
    least, allowed = (f"{float(f'{value:.3g}'):,g}" for value in (floor, tolerance * floor))
    unit = f" {analyte.selection.record.unit}".rstrip()
    if by_ratio:
        tell(
            f"{analyte.name}: a yearly mean may be off by {tolerance:.0%}; one under {least}{unit}, by {allowed}{unit}."
        )
    else:
        tell(f"{analyte.name} has no true zero, so a yearly mean may be off by {allowed}{unit}.")


def _figures(analyte: Monitored, table: pd.DataFrame) -> AnalyteFrequency:
    now, proposed = table["per_year_now"], table["proposed_per_year"]
    return {
        "wells": int((now > 0).sum()),
        "wells_thinned": int((proposed < now).sum()),
        "samples_now": float(now.sum()),
        "samples_proposed": float(proposed.sum()),
        "threshold": analyte.limits.threshold,
        "lower_limit": analyte.limits.lower,
        "floor": analyte.error_scale.floor,
    }


@takes_options()
def plan_frequency(cube: CubeLike, analytes: str | Sequence[str], **options: Unpack[FrequencyOptions]) -> FrequencyPlan:
    """Find for each well the longest interval at which its history still gives its yearly means, trend and exceedances.

    Intervals run from a quarter to five years. A well that exceeds a limit, is near one or is rising keeps its rate,
    and one that bounds a plume is sampled at least yearly. `time` picks the history.

    Args:
        cube: a cube, or its path.
        analytes: one name or several.

    Returns:
        A `FrequencyPlan`, whose table has a row per analyte and well.

    Example:
        >>> import gwcube as gw
        >>> table = gw.plan_frequency(gw.synthetic_cube(), "nitrate", standard="who").table
        >>> bool((table["proposed_per_year"] <= table["per_year_now"]).all())
        True
    """
    cube, tolerance = as_cube(cube), options["tolerance"]
    with collect() as notices:
        followed = monitored(cube, analytes, options, with_unplaced=True)
        tell_of_blind_spots(cube, followed)
        tables = [frequencies(one, tolerance) for one in followed]
        for one in followed:
            tell_of_tolerance(one, tolerance)
            tell_of_unknown_neighbors(one)
    figures = {one.name: _figures(one, table) for one, table in zip(followed, tables, strict=True)}
    whole = with_points(pd.concat(tables, ignore_index=True), followed[0].selection.crs)
    return FrequencyPlan({"analytes": figures, "tolerance": tolerance, "notices": notices}, whole)
