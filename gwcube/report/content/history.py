"""An analyte's samples at each well, with their limits and trends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gwcube.analysis.well_trends import UPWARD, WORDS, well_trends
from gwcube.catalog.entries import LEVELS
from gwcube.cube.layout import Cube, analyte_record, analyte_variables
from gwcube.cube.periods import read_span
from gwcube.cube.selecting import select
from gwcube.cube.selection import EditedValuesError, Selection
from gwcube.cube.visits import as_observations, decimal_years, periods_as_visits, visits_of
from gwcube.errors import InputError
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.modeling.thresholds import Limits
from gwcube.notices import muted
from gwcube.report.content.words import is_number, measured, number, percent

_RECENT = 3  # periods, within which a well's last sample is still its latest
ROUND_SHARE = 1 / 3  # of the wells of the periods before, for a period to be a round of sampling
_HORIZON = 100  # years


def last_round(wells_sampled: np.ndarray) -> int:
    """Find the last period that is more than a few resamples, given each period's count of wells.

    >>> last_round(np.array([12, 11, 12, 1])), last_round(np.array([12, 12, 6]))
    (2, 2)
    """
    for period in range(wells_sampled.size - 1, 0, -1):
        if wells_sampled[period] >= max(ROUND_SHARE * wells_sampled[max(period - _RECENT, 0) : period].max(), 1):
            return period
    return 0


def with_group(analyte: str, group: str) -> str:
    return f"{analyte} ({group})" if group else analyte


def _year(value: float, now: float) -> str:
    return f"{value // 1:.0f}" if abs(value - now) < _HORIZON else "never" if value > now else "long ago"


def reaching(row: Mapping[str, Any], name: str) -> str:
    """State the year in which a well's trend line meets the limit, with its interval; empty if it never does."""
    now, year = row["line_to_year"], row[name]
    if not is_number(year):
        return ""
    if year - now >= _HORIZON:
        return f"after {now // 1 + _HORIZON:.0f}"
    lower, upper = (_year(row[f"{name}_{end}"], now) for end in ("lower", "upper"))
    return _year(year, now) + ("" if lower == upper else f" ({lower} to {upper})")


def half_life(row: Mapping[str, Any]) -> str:
    """State a well's half-life in years, with its interval; empty if it has none."""
    if not is_number(row["half_life"]):
        return ""
    upper = f"to {number(row['half_life_upper'], 2)}" if is_number(row["half_life_upper"]) else "or more"
    return f"{number(row['half_life'], 2)} ({number(row['half_life_lower'], 2)} {upper})"


def trend_in_words(row: Mapping[str, Any]) -> list[str]:
    """State a well's trend class, and what follows from its trend line."""
    word, now = row["stability"] or row["trend"], row["line_to_year"]
    has_direction = word.endswith("creasing")
    parts = [f"{word} (confidence {percent(row['confidence'])})" if has_direction else word]
    if row["lately"]:
        parts.append(f"but {row['lately']} lately")
    if life := half_life(row):
        parts.append(f"half-life {life} years")
    for name in ("goal_year", "exceed_year"):
        if year := reaching(row, name):
            parts.append(f"the line {'meets' if row[name] > now else 'met'} the limit: {year}")
    return parts


@dataclass(frozen=True, eq=False)
class History:
    """An analyte's samples, limits and trends. Wells are given by their index in the selection.

    Attributes:
        thresholds: the further thresholds, beside the `limits`.
        visits: the table of `visits_of`, with the decimal `year`, and whether each sample `exceeds` the limits.
        known_trends: the table of `describe`, if there is one.
        group: the group in words, if the analyte has several groups.
    """

    selection: Selection
    limits: Limits
    thresholds: tuple[float, ...]
    visits: pd.DataFrame
    known_trends: pd.DataFrame | None = None
    group: str = ""

    @classmethod
    def from_selection(
        cls,
        cube: Cube,
        selection: Selection,
        limits: Limits,
        thresholds: Sequence[float] = (),
        trends: pd.DataFrame | None = None,
    ) -> "History":
        """Gather all samples of the selection's wells. Under an upper limit, the highest of a day's repeats counts."""
        try:
            visits = visits_of(cube, selection, "max" if limits.given and limits.lower is None else "median")
        except EditedValuesError:
            visits = periods_as_visits(selection)
        times, row = visits["time"].to_numpy(), as_observations(visits)
        visits = visits.assign(
            year=np.where(np.isnat(times), np.nan, decimal_years(times)),
            exceeds=limits.broken(row)[0],
            undecided=limits.undecided(row)[0],
        )
        return cls(selection, limits, tuple(sorted(set(thresholds) - {limits.threshold})), visits, trends)

    def within(self, time: str | int | None) -> "History":
        if time is None or (span := read_span(time)).label == "all":
            return self
        return replace(self, visits=self.visits[span.holds(self.visits["time"].to_numpy())], known_trends=None)

    @property
    def unit(self) -> str:
        """The unit to write after a value, which a pH does not have."""
        return "" if self.selection.record.unit == "pH" else self.selection.record.unit

    @property
    def title(self) -> str:
        """The analyte's name as a sentence has it. A name of the user's stays as it is."""
        name = self.selection.analyte
        if self.selection.record.signed is not None:
            name = "pH" if name == "ph" else name.replace("_", " ")
        return with_group(name, self.group)

    @property
    def name(self) -> str:
        """The name of the analyte's chapter."""
        return with_group(self.selection.analyte, self.group)

    @property
    def is_level(self) -> bool:
        """Whether the analyte is a water level, and so no pollutant."""
        return self.selection.record.substance in LEVELS

    @property
    def lines(self) -> list[float]:
        """All limits and thresholds, with the limits first."""
        return [*(limit for limit in (self.limits.threshold, self.limits.lower) if limit is not None), *self.thresholds]

    @cached_property
    def names(self) -> list[str]:
        """The wells' names."""
        return self.selection.names

    @cached_property
    def trends(self) -> pd.DataFrame:
        """The table of trends, indexed by well."""
        if self.known_trends is None:
            return well_trends(self.visits, self.selection, self.limits)
        table = self.known_trends.set_axis(self.selection.well_indices(self.known_trends["well"].to_numpy(object)))
        return table.assign(**{name: table[name].astype(object).fillna("") for name in WORDS})

    @cached_property
    def directions(self) -> "pd.Series[str]":
        """Each well's present direction: its trend class, unless that has reversed lately."""
        return self.trends["lately"].where(self.trends["lately"] != "", self.trends["stability"])

    @cached_property
    def _rounds(self) -> np.ndarray:
        """The periods with samples, up to the last round."""
        wells = self.visits.groupby("period")["well"].nunique()
        return np.asarray(wells.index[: last_round(wells.to_numpy()) + 1])

    def _excess(self, last: pd.DataFrame) -> "pd.Series[float]":
        """Score the wells' last samples, so that the worst scores highest; or for a level, the longest record."""
        limits, detected = self.limits, last["value"].where(last["censored"] != BELOW_LIMIT, -np.inf)
        if limits.lower is not None:
            return np.maximum(limits.lower - last["value"], detected - (limits.threshold or np.inf))
        return 1.0 * self.visits["well"].value_counts() if self.is_level and not limits.given else detected

    @cached_property
    def latest(self) -> pd.DataFrame:
        """Each well's last sample, the worst first.

        It is `current` from the last round on, and `recent` in the last few. `exceeded_lately` is within a year.
        """
        visits = self.visits
        last = visits.drop_duplicates("well", keep="last").set_index("well")
        lately = visits[visits["exceeds"] & (visits["year"] > visits["year"].max() - 1)]
        last = last.assign(
            current=last["period"] >= self._rounds[-1],
            recent=last["period"] >= self._rounds[-_RECENT:][0],
            exceeded_lately=last.index.isin(lately["well"]),
            rising=self.directions.isin(UPWARD).reindex(last.index, fill_value=False),
            excess=self._excess(last),
        )
        return last.sort_values(["recent", "exceeds", "excess"], ascending=False, kind="stable")

    @property
    def last_period(self) -> str:
        """The period of the last round of sampling. A few wells may have been sampled since."""
        return self.selection.labels[self._rounds[-1]]

    def in_order(self) -> list[int]:
        """Order the wells: those that exceed the limit, did or may; those that are rising; and the rest."""
        latest = self.latest
        of_concern = latest["exceeds"] | latest["exceeded_lately"] | (latest["recent"] & latest["undecided"])
        rising = latest["recent"] & latest["rising"] & ~of_concern & (not self.is_level)
        return [*latest.index[of_concern], *latest.index[rising], *latest.index[~of_concern & ~rising]]

    def wells_above(self, level: float) -> pd.Index:
        """Find the wells whose last sample surely exceeds a further threshold."""
        return self.latest.index[Limits(level).broken(as_observations(self.latest))[0]]

    def last_result(self, well: int) -> str:
        """State a well's last result, with its unit."""
        return measured(self.latest.at[well, "value"], self.unit, self.latest.at[well, "censored"])


def heads_in(cube: Cube) -> str | None:
    """Find the analyte that holds water-level elevations."""
    return next((name for name in analyte_variables(cube) if analyte_record(cube, name).substance == "head"), None)


def water_levels(cube: Cube) -> History | None:
    """Gather the heads of all wells, or else their depths to water."""
    name = heads_in(cube) or "depth_to_water"
    try:
        with muted():
            return History.from_selection(cube, select(cube, name, with_unplaced=True), Limits())
    except InputError:
        return None
