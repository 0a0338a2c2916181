"""Each well's trend from its samples: the test, the stability class, the half-life, and when the limit is reached."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcube.cube.selection import Selection
from gwcube.cube.visits import decimal_years
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.geostats.trends import Line, TrendTest, mann_kendall, seasons_p
from gwcube.kernels.arrays import Floats, Integers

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
    "samples",
    "seasons",
    *(name + end for name in ("half_life", "goal_year", "exceed_year") for end in _ENDS),
    "line",
    "line_from_year",
    "line_from_value",
    "line_to_year",
    "line_to_value",
)
_FEWEST, _MOST = 4, 240  # values in a test
_SIGNIFICANT, _SURE, _PROBABLE = 0.05, 0.95, 0.9
_MONTHLY = 8  # months with a sample in a usual year
# Seasons matter at a well under the first p; or under the second, if that share of wells is under `_SIGNIFICANT`.
_SEASONAL, _SEASONAL_AMONG_OTHERS, _SEASONAL_SHARE = 0.01, 0.3, 0.3


class Series(NamedTuple):
    """One well's values in order of time. `months` are counted from 1970."""

    years: Floats
    months: Integers
    values: Floats
    censored: np.ndarray

    def one_per(self, months: int) -> "Series":
        """The value nearest to the middle of each such span, so that a busy year counts no more than another."""
        span = self.months // months
        order = np.lexsort((np.abs(self.years - 1970 - (span + 0.5) * months / 12), span))
        kept = order[np.unique(span[order], return_index=True)[1]]
        return Series._make(column[kept] for column in self)

    def thinned(self) -> "Series":
        """Short enough to compare all pairs."""
        series = self
        for months in (1, 3, 12):
            if series.values.size > _MOST:
                series = self.one_per(months)
        return series

    def by_season(self) -> tuple["Series", Integers]:
        """One value per season and year, and each one's season: its month if most are sampled, or else its quarter."""
        months_per_year = np.unique(np.unique(self.months) // 12, return_counts=True)[1]
        length = 1 if np.median(months_per_year) >= _MONTHLY else 3
        series = self.one_per(length)
        return series, series.months % 12 // length

    def counted_as(self, from_zero: bool) -> Floats:
        """With a non-detect at half its limit."""
        return np.where((self.censored == BELOW_LIMIT) & from_zero, self.values / 2, self.values)

    def has_logarithms(self, from_zero: bool) -> bool:
        """Whether an exponential curve can describe it."""
        return from_zero and bool((self.values > 0).all())


def stability(test: TrendTest, values: Floats) -> str:
    """The class of MAROS. Without a trend, values are stable if they do not rise and vary by less than their mean."""
    if test.confidence >= _PROBABLE:
        sure, probable = UPWARD if test.s > 0 else DOWNWARD
        return sure if test.confidence > _SURE else probable
    return "stable" if test.s <= 0 and values.std(ddof=1) < abs(values.mean()) else NO_TREND


def _seasons_p(series: Series, from_zero: bool) -> float:
    if series.values.size < _FEWEST:
        return np.nan
    series, seasons = series.by_season()
    values = series.counted_as(from_zero)
    return seasons_p(series.years, np.log(values) if series.has_logarithms(from_zero) else values, seasons)


def _seasonal(chances: Floats) -> np.ndarray:
    """A short record seldom proves its seasons, but may share those of its network."""
    tested = chances[np.isfinite(chances)]
    proven = np.sum(tested < _SIGNIFICANT)
    widespread = proven >= max(3, _SEASONAL_SHARE * tested.size)
    return chances < (_SEASONAL_AMONG_OTHERS if widespread else _SEASONAL)


def _with_ends(name: str, values: tuple[float, ...]) -> dict[str, float]:
    return {name + end: value for end, value in zip(_ENDS, values, strict=True)}


def _outlook(series: Series, line: Line, is_log: bool, word: str, limit: float | None) -> dict[str, object]:
    """The line's ends; and for a well with a trend, its half-life and when the line meets the limit."""
    first, last, test = series.years[0], series.years[-1], line.test
    start, end = np.exp([line.at(first), line.at(last)]) if is_log else (line.at(first), line.at(last))
    row: dict[str, object] = {"line": "exponential" if is_log else "straight"}
    row |= {"line_from_year": first, "line_from_value": start, "line_to_year": last, "line_to_value": end}
    falls, rises = word in DOWNWARD and test.slope < 0, word in UPWARD and test.slope > 0
    if falls and is_log:
        slopes = (test.slope, test.slope_lower, test.slope_upper)
        row |= _with_ends("half_life", tuple(np.log(2) / -slope if slope < 0 else np.inf for slope in slopes))
    if limit is None or (is_log and limit <= 0):
        return row
    if (falls and start > limit) or (rises and start < limit):
        row |= _with_ends("goal_year" if falls else "exceed_year", line.reaches(np.log(limit) if is_log else limit))
    return row


def _row(series: Series, seasonal: bool, signed: bool, from_zero: bool, limit: float | None) -> dict[str, object]:
    if series.values.size < _FEWEST:
        return {"trend": TOO_FEW, "samples": series.values.size}
    if (series.censored == BELOW_LIMIT).all():
        return {"trend": NEVER_DETECTED, "samples": series.values.size}
    series, seasons = series.by_season() if seasonal else (series.thinned(), None)
    times = np.floor(series.years) if seasonal else series.years  # within a season, pairs lie whole years apart
    test = mann_kendall(times, series.values, series.censored, signed, seasons)
    word, direction = stability(test, series.counted_as(from_zero)), FALLING if test.s < 0 else RISING
    row: dict[str, object] = {
        **test._asdict(),
        "trend": direction if test.p < _SIGNIFICANT else NO_TREND,
        "stability": word,
        "samples": series.values.size,
        "seasons": 0 if seasons is None else np.unique(seasons).size,
    }
    is_log = series.has_logarithms(from_zero)
    values = np.log(series.values) if is_log else series.values
    of_line = mann_kendall(times, values, series.censored, True, seasons) if is_log else test
    if np.isnan(of_line.slope) or np.isnan((line := Line.of(series.years, values, series.censored, of_line)).level):
        return row
    return row | _outlook(series, line, is_log, word, limit)


def well_trends(visits: pd.DataFrame, selection: Selection, limit: float | None) -> pd.DataFrame:
    """A row for each well among some visits, by its index. docs/trends.md explains the columns."""
    dated, from_zero, signed = visits[visits["time"].notna()], selection.data.from_zero, selection.signed
    times = dated["time"].to_numpy()
    months = times.astype("datetime64[M]").astype(np.int64)
    columns = decimal_years(times), months, dated["value"].to_numpy(), dated["censored"].to_numpy()
    rows_of = dated.groupby("well").indices
    wells = np.unique(visits["well"])
    series = [Series(*(column[rows_of.get(well, slice(0))] for column in columns)) for well in wells]
    seasonal = _seasonal(np.array([_seasons_p(one, from_zero) for one in series]))
    rows = [_row(one, by_season, signed, from_zero, limit) for one, by_season in zip(series, seasonal, strict=True)]
    table = pd.DataFrame(rows, wells, COLUMNS)
    words = {name: table[name].astype(object).fillna("") for name in ("stability", "line")}
    return table.assign(**words, seasons=table["seasons"].fillna(0).astype(int))
