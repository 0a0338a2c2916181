"""Warning of periods and wells that were read in other seasons, which can pass for a change or a mound."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcube.catalog.entries import LEVELS
from gwcube.cube.layout import Cube
from gwcube.cube.months import monthly_means, share_by_month
from gwcube.cube.periods import MONTHS, period_numbers
from gwcube.cube.seasons import ROUND_MONTHS, Season
from gwcube.cube.selection import Selection
from gwcube.errors import listing, setting
from gwcube.geostats.transforms import natural_scale
from gwcube.kernels.arrays import Floats
from gwcube.modeling.well_results import in_figures
from gwcube.notices import warn

_PHASE = ["cosine", "sine"]
_MATTERS = 0.5  # of a well's usual change from one year to the next
_FEWEST_WELLS = 3  # in a period; one with fewer has a notice of its own
_SURE = 2.0  # standard errors


def _visits(cube: Cube, selection: Selection) -> pd.DataFrame:
    """Give the monthly means of a selection's wells on their natural scale, with their periods and phases."""
    visits, season = monthly_means(cube, selection.analyte), selection.season
    times, angle = visits["month"].to_numpy().astype("datetime64[M]"), 2 * np.pi * visits["month"] / 12
    numbers = season.years(times) if season else period_numbers(times, selection.period)
    visits = visits.assign(
        period=numbers - selection.first,
        of_year=numbers % (12 // MONTHS[selection.period]),
        value=natural_scale(selection.data).forward(visits["value"].to_numpy()),
        cosine=np.cos(angle),
        sine=np.sin(angle),
    )
    return visits[visits["well"].isin(selection.wells) & (season.holds(times) if season else True)]


def _wave(visits: pd.DataFrame, usual_change: float) -> tuple[Floats, Floats]:
    """Fit one yearly wave to the differences within each well's periods, and give its covariance too.

    What those differences do not show is taken to be about as large as a usual change.
    """
    columns, same_period = [*_PHASE, "value"], visits.groupby(["well", "period"])
    within = (visits[columns] - same_period[columns].transform("mean")).to_numpy()
    phases, values = within[:, :2], within[:, 2]
    residuals = values - phases @ np.linalg.lstsq(phases, values, rcond=1e-6)[0]
    noise = (residuals @ residuals + usual_change**2) / (len(visits) - same_period.ngroups + 1)
    covariance = np.linalg.inv(phases.T @ phases / noise + np.eye(2) / usual_change**2)
    return covariance @ phases.T @ values / noise, covariance


class _Swing(NamedTuple):
    """The network's yearly `wave`, and the `visits` that show it. `by_period` has each well's mean phase and value."""

    visits: pd.DataFrame
    by_period: pd.DataFrame
    usual_change: float
    wave: Floats
    covariance: Floats

    def errors(self, phases: pd.DataFrame) -> "pd.Series[float]":
        """Give the standard errors of the shifts that some differences in phase make."""
        return (phases @ self.covariance * phases.to_numpy()).sum(axis=1) ** 0.5

    def shown(self, phases: pd.DataFrame) -> "pd.Series[float]":
        """Give those shifts, with NaN where they are unsure, or small beside a usual change."""
        shifts = phases @ self.wave
        return shifts.where(shifts.abs() > np.maximum(_SURE * self.errors(phases), _MATTERS * self.usual_change))

    def season_shared_with(self, some: pd.DataFrame) -> Season:
        """Find the round that some of the visits have in common with all."""
        return Season.busiest(share_by_month(some) * share_by_month(self.visits))


def _swing(cube: Cube, selection: Selection) -> _Swing | None:
    """Fit the wave, if a period can hold several seasons and the wells have a usual change to compare it with."""
    is_short = selection.season and selection.season.length <= ROUND_MONTHS
    if selection.period not in ("year", "half") or is_short or selection.data.present.sum(axis=0).max() < 2:
        return None
    visits = _visits(cube, selection)
    by_period = visits.groupby(["well", "of_year", "period"])[[*_PHASE, "value"]].mean()
    usual_change = by_period.groupby(["well", "of_year"])["value"].diff().abs().median()
    return _Swing(visits, by_period, usual_change, *_wave(visits, usual_change)) if usual_change > 0 else None


class UnlikeSeasons(NamedTuple):
    """The periods that were read in other seasons than usual.

    Attributes:
        shifts: how far that moves each on the natural scale, by its index; NaN where the readings do not show it.
        common: a season that the last of them shares with the rest.
    """

    shifts: "pd.Series[float]"
    common: Season


def _shifts_in_phase(by_period: pd.DataFrame, wells: int) -> pd.DataFrame:
    """Give how far each period's wells were read from their own usual time of year, beside a usual period's."""
    of_well = by_period.groupby(["well", "of_year"])
    apart = (by_period[_PHASE] - of_well[_PHASE].transform("mean"))[of_well["value"].transform("size") > 1]
    of_period = apart.groupby(["of_year", "period"])
    shifts = of_period.mean()[of_period.size() >= min(_FEWEST_WELLS, wells)]
    return (shifts - shifts.groupby("of_year").transform("median")).droplevel("of_year").sort_index()


def _unlike_periods(swing: _Swing, selection: Selection) -> UnlikeSeasons | None:
    phases = _shifts_in_phase(swing.by_period, selection.wells.size)
    shifts = swing.shown(phases)
    is_possible = (swing.errors(phases) > _MATTERS * swing.usual_change) & (selection.record.substance in LEVELS)
    unlike = shifts[(shifts.notna() | is_possible) & shifts.index.isin(selection.periods)]
    if unlike.empty:
        return None
    return UnlikeSeasons(unlike, swing.season_shared_with(swing.visits[swing.visits["period"] == unlike.index[-1]]))


def unlike_seasons(cube: Cube, selection: Selection) -> UnlikeSeasons | None:
    """Find the periods asked for whose seasons shift them by a good part of a usual change.

    Levels are known to have seasons, so for them it is enough that the readings cannot rule that out.
    """
    swing = _swing(cube, selection)
    return _unlike_periods(swing, selection) if swing else None


def _size(shift: float, selection: Selection) -> str:
    shift = float(f"{shift:.2g}")
    return f"{abs(np.expm1(shift)):.0%}" if selection.data.from_zero else in_figures(abs(shift), selection.record.unit)


def _effect(shifts: "pd.Series[float]", selection: Selection) -> str:
    if shifts.isna().all():
        return "may pass for a change"
    period = shifts.abs().idxmax()
    moves = "raises" if shifts[period] > 0 else "lowers"
    return f"{moves} {selection.labels[period]} by about {_size(shifts[period], selection)}"


def _advice(season: Season) -> str:
    return f"To compare like with like, give a season such as {setting('season', str(season))}."


def _tell_of_unlike_wells(swing: _Swing, selection: Selection) -> None:
    """Warn of the wells whose level in a period is shifted against the others', as by a round that they missed."""
    phases = swing.by_period[_PHASE].droplevel("of_year")
    shifts = swing.shown(phases - phases.groupby("period").transform("median")).dropna().abs()
    shifts = shifts[shifts.index.isin(selection.periods, level="period")].sort_values(ascending=False, kind="stable")
    if shifts.empty:
        return
    named = (f"{well} in {selection.labels[period]}" for well, period in shifts.index)
    own = swing.visits.merge(shifts.index.to_frame(index=False))
    has_size = selection.aggregate in ("mean", "median")  # the wave says little of an extreme or a last reading
    effect = f"shifts them by up to about {_size(shifts.iloc[0], selection)}" if has_size else "may shift them"
    warn(
        f"{selection.analyte}: some wells were read in other seasons than the rest, which {effect} and can pass for a "
        f"mound or a wrong survey: {listing(named, 3)}. {_advice(swing.season_shared_with(own))}",
        gist="Some wells were read in other seasons than the rest, which can pass for a mound",
    )


def tell_of_unlike_seasons(cube: Cube, selection: Selection) -> None:
    """Warn of `unlike_seasons`, with the size of the greatest shift; and for levels, of such single wells."""
    if not (swing := _swing(cube, selection)):
        return
    if found := _unlike_periods(swing, selection):
        warn(
            f"{selection.analyte}: in {listing(np.array(selection.labels)[found.shifts.index])}, the wells were read "
            f"in other seasons than usual, which {_effect(found.shifts, selection)}. {_advice(found.common)}",
            gist="Some periods were sampled in other seasons than the rest, which can pass for a change",
        )
    if selection.record.substance in LEVELS:
        _tell_of_unlike_wells(swing, selection)
