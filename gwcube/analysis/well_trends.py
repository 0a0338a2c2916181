"""Each well's trend from its samples: the test, the stability class, the half-life, and when the limit is reached."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcube.catalog.entries import LEVELS
from gwcube.cube.selection import Selection
from gwcube.cube.visits import as_observations, decimal_years
from gwcube.geostats.data import BELOW_LIMIT, Mask
from gwcube.geostats.trends import Line, TimeSeries, TrendTest, mann_kendall_each, seasons_p
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.thresholds import Limits

TRENDS = RISING, FALLING, NO_TREND, TOO_FEW, TOO_SHORT, NEVER_DETECTED = (
    "rising",
    "falling",
    "no trend",
    "too few values",
    "record too short",
    "never detected",
)
UPWARD, DOWNWARD = ("increasing", "probably increasing"), ("decreasing", "probably decreasing")
STABILITY = (*UPWARD, NO_TREND, "stable", *DOWNWARD[::-1])
_ENDS = ("", "_lower", "_upper")
OUTLOOK = tuple(name + end for name in ("half_life", "goal_year", "exceed_year") for end in _ENDS)
COLUMNS = (
    *TrendTest._fields,
    "trend",
    "stability",
    "lately",
    "samples",
    "seasons",
    *OUTLOOK,
    "line",
    "line_from_year",
    "line_from_value",
    "line_to_year",
    "line_to_value",
    "record_years",
)
WORDS = ("stability", "lately", "line")  # the columns of text that may be empty
_FEWEST, _FEWEST_LATELY, _MOST = 4, 5, 240  # values in a test
# The years that tell a trend from a season. Eight quarterly samples do, but a level always has seasons, and needs more.
_SHORTEST, _SHORTEST_OF_LEVELS = 1.5, 2.0
_REBOUND = 3  # the factor by which a well has fallen and risen again; a lab's or a sampler's scatter is well under it
_RISE_SAMPLES, _TROUGH_SAMPLES, _TROUGH_YEARS = 4, 3, 0.9  # a trough holds every season, so that none feigns a rebound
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

    def for_test(self, seasonal: bool) -> tuple["WellSeries", TimeSeries]:
        """Give the values that count in a test, and what is tested. Within a season, pairs lie whole years apart."""
        kept, seasons = self.by_season() if seasonal else (self.thinned(), None)
        return kept, TimeSeries(np.floor(kept.years) if seasonal else kept.years, kept.values, kept.censored, seasons)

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


def trough_before_rebound(years: Floats, values: Floats, detected: Mask) -> int | None:
    """Find the highest sample of the trough that a well has rebounded from; None if it has not.

    A trough is a year of samples, and at least three, that ends shortly before the last. They all lie far under both
    the last one and some earlier one.
    """
    detections, troughs = np.where(detected, values, 0), []
    for end in range(max(values.size - 1 - _RISE_SAMPLES, _TROUGH_SAMPLES), values.size - 1):
        start = min(end + 1 - _TROUGH_SAMPLES, int(years.searchsorted(years[end] - _TROUGH_YEARS)))
        top = start + int(values[start : end + 1].argmax())
        if min(detections[:start].max(initial=0), detections[-1]) > _REBOUND * abs(values[top]):
            troughs.append(top)
    return min(troughs, key=values.__getitem__, default=None)


def _seasons_p(series: WellSeries, from_zero: bool) -> float:
    if series.values.size < _FEWEST or len(set((series.months % 12 // 3).tolist())) == 1:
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


@dataclass(frozen=True, eq=False)
class WellTrend:
    """A well's test, and what follows from it. `series` has the values that count, and `tested` their seasons."""

    series: WellSeries
    tested: TimeSeries
    test: TrendTest
    selection: Selection

    @cached_property
    def stability(self) -> str:
        return stability(self.test, self.series.counted_as(self.selection.data.from_zero))

    @property
    def is_log(self) -> bool:
        """Whether the line runs through the logarithms."""
        return self.series.has_logarithms(self.selection.data.from_zero)

    @cached_property
    def line(self) -> Line | None:
        """The trend's line, unless there are too many non-detects."""
        series, test = self.series, self.test
        values = np.log(series.values) if self.is_log else series.values
        if self.is_log:
            (test,) = mann_kendall_each([self.tested._replace(values=values)], signed=True)
        if np.isnan(test.slope):
            return None
        line = Line.fitted(series.years, values, series.censored, test)
        return None if np.isnan(line.level) else line

    def _late_direction(self) -> int:
        """Give 1 or -1 if the last third of a long record has a clear trend of its own, and else 0."""
        count = self.series.values.size // 3
        if count < _FEWEST_LATELY:
            return 0
        late = WellSeries._make(column[-count:] for column in self.series)
        (test,) = mann_kendall_each([late.for_test(self.tested.seasons is not None)[1]], self.selection.signed)
        return int(np.sign(test.s)) if test.p < _SIGNIFICANT else 0

    def _rebounds(self) -> bool:
        series = self.series
        if not (self.test.s < 0 and self.selection.data.from_zero):
            return False
        return trough_before_rebound(series.years, series.values, series.censored != BELOW_LIMIT) is not None

    @cached_property
    def lately(self) -> str:
        """The direction of the last samples, if it is against the trend's; and else empty."""
        if self.stability in (*UPWARD, *DOWNWARD) and (self._rebounds() or self._late_direction() * self.test.s < 0):
            return UPWARD[0] if self.test.s < 0 else DOWNWARD[0]
        return ""

    def row(self, limits: Limits, with_line: bool) -> dict[str, Any]:
        """Give the well's row in the table of trends."""
        test, line, seasons = self.test, self.line if with_line else None, self.tested.seasons
        row: dict[str, Any] = {
            **test._asdict(),
            "trend": (FALLING if test.s < 0 else RISING) if test.p < _SIGNIFICANT else NO_TREND,
            "stability": self.stability,
            "lately": self.lately,
            "samples": self.series.values.size,
            "seasons": 0 if seasons is None else np.unique(seasons).size,
        }
        if line:
            row |= _line_ends(self.series, line, self.is_log)
            if self.stability in (*UPWARD, *DOWNWARD) and not self.lately and line.test.slope * test.s > 0:
                row |= _outlook(line, self.is_log, row["line_from_value"], limits)
        return row


def _series_by_well(visits: pd.DataFrame) -> dict[int, WellSeries]:
    dated = visits[visits["time"].notna()]
    times, rows_of = dated["time"].to_numpy(), dated.groupby("well").indices
    months = times.astype("datetime64[M]").astype(np.int64)
    columns = decimal_years(times), months, dated["value"].to_numpy(), dated["censored"].to_numpy()
    wells = np.unique(visits["well"]).tolist()
    return {well: WellSeries(*(column[rows_of.get(well, slice(0))] for column in columns)) for well in wells}


def tested_wells(visits: pd.DataFrame, selection: Selection) -> dict[int, WellTrend]:
    """Test each well among some visits that has enough samples, and a detection."""
    series = _series_by_well(visits)
    seasonal = _seasonal(np.array([_seasons_p(one, selection.data.from_zero) for one in series.values()]))
    ready = {
        well: one.for_test(by_season)
        for (well, one), by_season in zip(series.items(), seasonal, strict=True)
        if one.values.size >= _FEWEST and (one.censored != BELOW_LIMIT).any()
    }
    tests = mann_kendall_each([tested for _, tested in ready.values()], selection.signed)
    return {well: WellTrend(*ready[well], test, selection) for well, test in zip(ready, tests, strict=True)}


def with_long_records(visits: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Keep the visits of the wells whose records are long enough to tell a trend from a season."""
    times = visits.groupby("well")["time"]
    years = (times.transform("max") - times.transform("min")).dt.days / 365.25
    return visits[years.round(1) >= (_SHORTEST_OF_LEVELS if selection.record.substance in LEVELS else _SHORTEST)]


def _without_disproved_years(table: pd.DataFrame, visits: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    """Blank a year in which a line meets the limit, if the well's last sample speaks against it."""
    last = visits.drop_duplicates("well", keep="last")
    exceeds = pd.Series(limits.broken(as_observations(last))[0], last["well"].to_numpy())
    was_met, was_passed = (table[name] <= table["line_to_year"] for name in ("goal_year", "exceed_year"))
    for name, is_disproved in (("goal_year", was_met & exceeds), ("exceed_year", was_passed != exceeds)):
        table.loc[is_disproved, [name + end for end in _ENDS]] = np.nan
    return table


def well_trends(visits: pd.DataFrame, selection: Selection, limits: Limits, with_lines: bool = True) -> pd.DataFrame:
    """Give a row for each well among some visits, by its index. docs/trends.md explains the columns."""
    times = visits.groupby("well")["time"]
    samples, years = times.count(), (times.max() - times.min()).dt.days / 365.25
    tested = tested_wells(with_long_records(visits, selection), selection)
    detected = (visits["censored"] != BELOW_LIMIT).groupby(visits["well"]).any()
    why_not = np.select([samples < _FEWEST, ~detected], [TOO_FEW, NEVER_DETECTED], TOO_SHORT).tolist()
    rows = [
        tested[well].row(limits, with_lines) if well in tested else {"trend": why, "samples": count}
        for (well, count), why in zip(samples.items(), why_not, strict=True)
    ]
    table = pd.DataFrame(rows, samples.index.to_numpy(), COLUMNS).assign(record_years=years.round(2).to_numpy())
    table = _without_disproved_years(table, visits, limits)
    words = {name: table[name].astype(object).fillna("") for name in WORDS}
    return table.assign(**words, seasons=table["seasons"].fillna(0).astype(int))
