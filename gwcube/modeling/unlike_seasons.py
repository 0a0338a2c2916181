"""Warning of periods whose wells were read in other seasons than usual, which can pass for a change."""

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


def tell_of_unlike_seasons(cube: Cube, selection: Selection) -> None:
    """Warn of the periods asked for whose seasons shift them by a good part of a usual change.

    Levels are known to have seasons, so for them it is enough that the readings cannot rule that out.
    """
    is_short = selection.season and selection.season.length <= ROUND_MONTHS
    if selection.period not in ("year", "half") or is_short or selection.data.present.sum(axis=0).max() < 2:
        return
    visits = _visits(cube, selection)
    by_period = visits.groupby(["well", "of_year", "period"])[[*_PHASE, "value"]].mean()
    of_well = by_period.groupby(["well", "of_year"])
    usual_change = of_well["value"].diff().abs().median()
    if not usual_change > 0:
        return
    is_compared = of_well["value"].transform("size") > 1
    shifts = (by_period[_PHASE] - of_well[_PHASE].transform("mean"))[is_compared].groupby("period")
    shifts = shifts.mean()[shifts.size() >= min(_FEWEST_WELLS, selection.wells.size)]
    shifts = shifts - shifts.groupby((shifts.index + selection.first) % (12 // MONTHS[selection.period])).transform(
        "median"
    )
    wave, covariance = _swing(visits, usual_change)
    bias, error = shifts @ wave, np.sqrt((shifts @ covariance * shifts.to_numpy()).sum(axis=1))
    is_shown = bias.abs() > np.maximum(_SURE * error, _MATTERS * usual_change)
    is_possible = (error > _MATTERS * usual_change) & (selection.record.substance in LEVELS)
    if not (unlike := shifts.index[is_shown | is_possible].intersection(selection.periods)).size:
        return
    size = "may pass for a change"
    if (shown := bias[unlike][is_shown[unlike]]).size:
        most = float(f"{shown[shown.abs().idxmax()]:.2g}")
        amount = (
            f"{abs(np.expm1(most)):.0%}" if selection.data.from_zero else in_figures(abs(most), selection.record.unit)
        )
        size = f"{'raises' if most > 0 else 'lowers'} {selection.labels[shown.abs().idxmax()]} by about {amount}"
    common = Season.busiest(share_by_month(visits[visits["period"] == unlike[-1]]) * share_by_month(visits))
    warn(
        f"{selection.analyte}: in {listing(np.array(selection.labels)[unlike])}, the wells were read in other seasons "
        f"than usual, which {size}. To compare like with like, give a season such as {setting('season', str(common))}.",
        gist="Some periods were sampled in other seasons than the rest, which can pass for a change",
    )
