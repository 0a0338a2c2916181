"""Each well's trend from its samples: the test, the stability class, the half-life, and when the limit is reached."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcube.cube.selection import Selection
from gwcube.cube.visits import decimal_years
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.geostats.trends import Line, TrendTest, mann_kendall, seasons_p
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.thresholds import Limits

TRENDS = RISING, FALLING, NO_TREND, TOO_FEW, NEVER_DETECTED = (
    "rising",
    "falling",
    "no trend",
    "too few values",
    "never detected",
)
UPWARD, DOWNWARD = ("increasing", "probably increasing"), ("decreasing", "probably decreasing")
STABILITY = (*UPWARD, NO_TREND, "stable", *DOWNWARD[::-1])
_ENDS = ("", "_lower", "_upper")
COLUMNS = (
    *TrendTest._fields,
    "trend",
    "stability",
    "lately",
    "samples",
    "seasons",
    *(name + end for name in ("half_life", "goal_year", "exceed_year") for end in _ENDS),
    "line",
    "line_from_year",
    "line_from_value",
    "line_to_year",
    "line_to_value",
)
WORDS = ("stability", "lately", "line")  # the columns of text that may be empty
_FEWEST, _FEWEST_LATELY, _MOST = 4, 5, 240  # values in a test
_REBOUND = 3  # a factor
_SIGNIFICANT, _SURE, _PROBABLE = 0.05, 0.95, 0.9
_MONTHLY = 8  # months with a sample in a usual year
# Seasons matter at a well under the first p; or under the second, if that share of wells is under `_SIGNIFICANT`.
_SEASONAL, _SEASONAL_AMONG_OTHERS, _SEASONAL_SHARE = 0.01, 0.3, 0.3


class WellSeries(NamedTuple):
    """One well's values in order of time. `months` are counted from 1970."""

    years: Floats
    months: Integers
    values: Floats
    censored: np.ndarray

    def one_per(self, months: int) -> "WellSeries":
        """Keep the value nearest to the middle of each such span, so that a busy year counts no more than another."""
        span = self.months // months
        order = np.lexsort((np.abs(self.years - 1970 - (span + 0.5) * months / 12), span))
        kept = order[np.unique(span[order], return_index=True)[1]]
        return WellSeries._make(column[kept] for column in self)

    def thinned(self) -> "WellSeries":
        """Thin the series until it is short enough to compare all pairs."""
        series = self
        for months in (1, 3, 12):
            if series.values.size > _MOST:
                series = self.one_per(months)
        return series

    def by_season(self) -> tuple["WellSeries", Integers]:
        """Give one value per season and year, and its season: the month if most are sampled, or else the quarter."""
        months_per_year = np.unique(np.unique(self.months) // 12, return_counts=True)[1]
        length = 1 if np.median(months_per_year) >= _MONTHLY else 3
        series = self.one_per(length)
        return series, series.months % 12 // length

    def counted_as(self, from_zero: bool) -> Floats:
        """The values, with a non-detect at half its limit."""
        return np.where((self.censored == BELOW_LIMIT) & from_zero, self.values / 2, self.values)

    def has_logarithms(self, from_zero: bool) -> bool:
        """Whether an exponential curve can describe the series."""
        return from_zero and bool((self.values > 0).all())


def stability(test: TrendTest, values: Floats) -> str:
    """Give the class of MAROS. Values without a trend are stable if they do not rise, and vary under their mean."""
    if test.confidence >= _PROBABLE:
        sure, probable = UPWARD if test.s > 0 else DOWNWARD
        return sure if test.confidence > _SURE else probable
    return "stable" if test.s <= 0 and values.std(ddof=1) < abs(values.mean()) else NO_TREND


def _seasons_p(series: WellSeries, from_zero: bool) -> float:
    if series.values.size < _FEWEST:
        return np.nan
    series, seasons = series.by_season()
    values = series.counted_as(from_zero)
    return seasons_p(series.years, np.log(values) if series.has_logarithms(from_zero) else values, seasons)


def _seasonal(chances: Floats) -> np.ndarray:
    """Judge whether seasons matter. A short record seldom proves its seasons, but may share those of its network."""
    tested = chances[np.isfinite(chances)]
    proven = np.sum(tested < _SIGNIFICANT)
    widespread = proven >= max(3, _SEASONAL_SHARE * tested.size)
    return chances < (_SEASONAL_AMONG_OTHERS if widespread else _SEASONAL)


def _with_ends(name: str, values: tuple[float, ...]) -> dict[str, float]:
    return {name + end: value for end, value in zip(_ENDS, values, strict=True)}


def _line_ends(series: WellSeries, line: Line, is_log: bool) -> dict[str, Any]:
    first, last = series.years[0], series.years[-1]
    start, end = np.exp([line.at(first), line.at(last)]) if is_log else (line.at(first), line.at(last))
    return {
        "line": "exponential" if is_log else "straight",
        "line_from_year": first,
        "line_from_value": start,
        "line_to_year": last,
        "line_to_value": end,
    }


def _outlook(line: Line, is_log: bool, start: float, limits: Limits) -> dict[str, float]:
    """Give a trend's half-life, and the time when its line, which began at `start`, meets a limit."""
    row: dict[str, float] = {}
    test = line.test
    if test.slope < 0 and is_log:
        slopes = (test.slope, test.slope_lower, test.slope_upper)
        row |= _with_ends("half_life", tuple(np.log(2) / -slope if slope < 0 else np.inf for slope in slopes))
    for limit, outward in ((limits.threshold, 1), (limits.lower, -1)):
        if limit is not None and (limit > 0 or not is_log) and (limit - start) * test.slope > 0:
            name = "exceed_year" if outward * test.slope > 0 else "goal_year"
            row |= _with_ends(name, line.reaches(np.log(limit) if is_log else limit))
    return row


def _late_direction(series: WellSeries, seasonal: bool, signed: bool) -> int:
    """Give 1 or -1 if the last third of a long record has a clear trend of its own, and else 0."""
    count = series.values.size // 3
    if count < _FEWEST_LATELY:
        return 0
    test = _tested(WellSeries._make(column[-count:] for column in series), seasonal, signed)[2]
    return int(np.sign(test.s)) if test.p < _SIGNIFICANT else 0


def _rebounds(series: WellSeries, line: Line) -> bool:
    """Say whether the last two samples lie far above a falling line through the logarithms."""
    above = np.log(series.values[-2:]) - [line.at(year) for year in series.years[-2:]]
    far = above > max(3 * line.scatter, np.log(_REBOUND))
    climbed = series.values[-1] > _REBOUND * series.values[-6:].min()  # a tail that levels off is no rebound
    return bool(far.all() and climbed and (series.censored[-2:] != BELOW_LIMIT).all())


def _tested(series: WellSeries, seasonal: bool, signed: bool) -> tuple[WellSeries, Integers | None, TrendTest]:
    """Give the values that count, their seasons, and the test. Within a season, pairs lie whole years apart."""
    series, seasons = series.by_season() if seasonal else (series.thinned(), None)
    times = np.floor(series.years) if seasonal else series.years
    return series, seasons, mann_kendall(times, series.values, series.censored, signed, seasons)


def _line(series: WellSeries, seasons: Integers | None, test: TrendTest, is_log: bool) -> Line | None:
    """Fit the trend's line, unless there are too many non-detects."""
    values = np.log(series.values) if is_log else series.values
    if is_log:
        times = series.years if seasons is None else np.floor(series.years)
        test = mann_kendall(times, values, series.censored, True, seasons)
    if np.isnan(test.slope):
        return None
    line = Line.fitted(series.years, values, series.censored, test)
    return None if np.isnan(line.level) else line


def _row(series: WellSeries, seasonal: bool, signed: bool, from_zero: bool, limits: Limits) -> dict[str, Any]:
    if series.values.size < _FEWEST:
        return {"trend": TOO_FEW, "samples": series.values.size}
    if (series.censored == BELOW_LIMIT).all():
        return {"trend": NEVER_DETECTED, "samples": series.values.size}
    series, seasons, test = _tested(series, seasonal, signed)
    word, is_log = stability(test, series.counted_as(from_zero)), series.has_logarithms(from_zero)
    row: dict[str, Any] = {
        **test._asdict(),
        "trend": (FALLING if test.s < 0 else RISING) if test.p < _SIGNIFICANT else NO_TREND,
        "stability": word,
        "samples": series.values.size,
        "seasons": 0 if seasons is None else np.unique(seasons).size,
    }
    line = _line(series, seasons, test, is_log)
    if line:
        row |= _line_ends(series, line, is_log)
    if word not in (*UPWARD, *DOWNWARD):
        return row
    rebounds = test.s < 0 and is_log and line is not None and _rebounds(series, line)
    if rebounds or _late_direction(series, seasonal, signed) * test.s < 0:
        return row | {"lately": UPWARD[0] if test.s < 0 else DOWNWARD[0]}
    if line and line.test.slope * test.s > 0:
        row |= _outlook(line, is_log, row["line_from_value"], limits)
    return row


def well_trends(visits: pd.DataFrame, selection: Selection, limits: Limits) -> pd.DataFrame:
    """Give a row for each well among some visits, by its index. docs/trends.md explains the columns."""
    dated, from_zero, signed = visits[visits["time"].notna()], selection.data.from_zero, selection.signed
    times = dated["time"].to_numpy()
    months = times.astype("datetime64[M]").astype(np.int64)
    columns = decimal_years(times), months, dated["value"].to_numpy(), dated["censored"].to_numpy()
    rows_of = dated.groupby("well").indices
    wells = np.unique(visits["well"])
    series = [WellSeries(*(column[rows_of.get(well, slice(0))] for column in columns)) for well in wells]
    seasonal = _seasonal(np.array([_seasons_p(one, from_zero) for one in series]))
    rows = [_row(one, by_season, signed, from_zero, limits) for one, by_season in zip(series, seasonal, strict=True)]
    table = pd.DataFrame(rows, wells, COLUMNS)
    words = {name: table[name].astype(object).fillna("") for name in WORDS}
    return table.assign(**words, seasons=table["seasons"].fillna(0).astype(int))
