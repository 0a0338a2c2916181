"""Warning of periods whose wells were read in other seasons than usual, which can pass for a change."""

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


def _swing(visits: pd.DataFrame, usual_change: float) -> tuple[Floats, Floats]:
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


def unlike_seasons(cube: Cube, selection: Selection) -> UnlikeSeasons | None:
    """Find the periods asked for whose seasons shift them by a good part of a usual change.

    Levels are known to have seasons, so for them it is enough that the readings cannot rule that out.
    """
    is_short = selection.season and selection.season.length <= ROUND_MONTHS
    if selection.period not in ("year", "half") or is_short or selection.data.present.sum(axis=0).max() < 2:
        return None
    visits = _visits(cube, selection)
    by_period = visits.groupby(["well", "of_year", "period"])[[*_PHASE, "value"]].mean()
    usual_change = by_period.groupby(["well", "of_year"])["value"].diff().abs().median()
    if not usual_change > 0:
        return None
    phases, (wave, covariance) = _shifts_in_phase(by_period, selection.wells.size), _swing(visits, usual_change)
    shifts, errors = phases @ wave, np.sqrt((phases @ covariance * phases.to_numpy()).sum(axis=1))
    is_shown = shifts.abs() > np.maximum(_SURE * errors, _MATTERS * usual_change)
    is_possible = (errors > _MATTERS * usual_change) & (selection.record.substance in LEVELS)
    unlike = shifts.where(is_shown)[(is_shown | is_possible) & shifts.index.isin(selection.periods)]
    if unlike.empty:
        return None
    last = visits[visits["period"] == unlike.index[-1]]
    return UnlikeSeasons(unlike, Season.busiest(share_by_month(last) * share_by_month(visits)))


def _effect(shifts: "pd.Series[float]", selection: Selection) -> str:
    if shifts.isna().all():
        return "may pass for a change"
    period = shifts.abs().idxmax()
    shift = float(f"{shifts[period]:.2g}")
    size = f"{abs(np.expm1(shift)):.0%}" if selection.data.from_zero else in_figures(abs(shift), selection.record.unit)
    return f"{'raises' if shift > 0 else 'lowers'} {selection.labels[period]} by about {size}"


def tell_of_unlike_seasons(cube: Cube, selection: Selection) -> None:
    """Warn of `unlike_seasons`, with the size of the greatest shift."""
    if found := unlike_seasons(cube, selection):
        warn(
            f"{selection.analyte}: in {listing(np.array(selection.labels)[found.shifts.index])}, the wells were read "
            f"in other seasons than usual, which {_effect(found.shifts, selection)}. To compare like with like, give "
            f"a season such as {setting('season', str(found.common))}.",
            gist="Some periods were sampled in other seasons than the rest, which can pass for a change",
        )
