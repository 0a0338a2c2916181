"""Which wells' series say enough to be compared, and the filling of their gaps."""

from typing import NamedTuple

import numpy as np

from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection
from gwcube.errors import InputError, counted
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.automatic import Needs
from gwcube.modeling.covariates import predict_at_wells
from gwcube.modeling.preparation import prepare
from gwcube.network.information.series import interpolated, plain_series
from gwcube.notices import tell

MOST_WELLS = 8000


class UsableSeries(NamedTuple):
    """Each well's `status` and count of `measured` periods; and (wells, periods) `values` of those that are used."""

    status: np.ndarray
    measured: Integers
    values: Floats

    @property
    def used(self) -> Integers:
        return np.flatnonzero(self.status == "used")

    @property
    def counts(self) -> dict[str, int]:
        """The number of wells of each status."""
        return {kind: int(np.sum(self.status == kind)) for kind in ("used", "constant", "too short")}


def _with_gaps_kriged(cube: Cube, selection: Selection, values: Floats) -> Floats:
    job = prepare(cube, selection, {}, Needs(only_at_wells=True))
    first = next(period for period in selection.periods if selection.data.present[period].any())
    gaps = np.zeros(job.data.values.shape, bool)
    gaps[first : first + values.shape[1]] = np.isnan(values.T)
    with one_blas_thread():
        period, well, distribution = predict_at_wells(job, gaps)
    filled = values.copy()
    filled[well, period - first] = distribution.quantile(0.5)[0]
    return filled


def _check_count(name: str, series: UsableSeries, least: int) -> None:
    counts = series.counts
    left_out = (
        f"{name}: of {counted(series.status.size, 'well')}, {counts['too short']:,} have under {least} periods, "
        f"which is too short to say anything, and {counts['constant']:,} are constant."
    )
    if counts["used"] < 2:
        raise InputError(
            f"{left_out} Entropy needs two series that vary; a shorter `period` at ingest gives longer ones."
        )
    if counts["used"] > MOST_WELLS:
        raise InputError(
            f"{name} has {counts['used']:,} wells, and all pairs of at most {MOST_WELLS:,} are computed. "
            "Select some with `where`."
        )
    if counts["used"] < series.status.size:
        tell(f"{left_out} They are in no pair.")


def usable_series(cube: Cube, selection: Selection, gaps: str, least: int) -> UsableSeries:
    """Give the series that vary and have `least` periods, with their gaps filled as the option `gaps` says."""
    name, values = selection.analyte, plain_series(selection)
    measured = np.isfinite(values).sum(axis=1)
    varied = np.nanmax(values, axis=1, initial=-np.inf) > np.nanmin(values, axis=1, initial=np.inf)
    series = UsableSeries(np.select([measured < least, varied], ["too short", "used"], "constant"), measured, values)
    _check_count(name, series, least)
    if selection.data.censored.any():
        tell(f"{name}: a well's non-detects all count as half its lowest limit.")
    if gaps == "linear":
        values = interpolated(values)
    elif gaps == "kriged":
        values = _with_gaps_kriged(cube, selection, values)
    values, known = values[series.used], measured[series.used].sum()
    if added := int(np.isfinite(values).sum() - known):
        tell(
            f"{name}: {counted(added, 'gap')} filled ({gaps}), beside {known:,} measured values. "
            "Filled values make wells look more alike; compare `gaps='common'`."
        )
    return series._replace(values=values)
