"""A job's realizations: random errors with the right correlation, passed through each place's own distribution."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from gwcube.errors import OptionError, setting
from gwcube.geostats.data import Targets
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.layers import QUANTILES
from gwcube.geostats.methods.interpolator import Interpolator
from gwcube.geostats.simulation.ensemble import Batch, ErrorSizes, Lattice, SimulationPlan
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.simulation.persistence import persistence
from gwcube.geostats.simulation.spectra import check_spectrum
from gwcube.kernels.arrays import Floats
from gwcube.modeling.cross_validation import cross_validate
from gwcube.modeling.job import Job, Ready, Shared
from gwcube.notices import muted

BATCH = 100  # realizations at once; memory follows this, and not their number


def batches(count: int) -> list[range]:
    """Give the numbers of the realizations, a batch at a time."""
    return [range(start, min(start + BATCH, count)) for start in range(0, count, BATCH)]


def can_simulate(method: Interpolator) -> bool:
    """Say whether a method gives a distribution of values."""
    return method.gives >= QUANTILES.keys()


def _cannot_simulate(job: Job) -> OptionError:
    return OptionError(
        f"{setting('method', job.model.name)} gives no distribution of values, so it cannot be simulated. "
        "Leave out `method`, or give `method='ordinary'`.",
        "method",
    )


def _errors_at_wells(job: Job) -> Floats:
    """Give the errors of wells that are left out, as (periods, wells)."""
    data = job.data
    errors = np.full(data.values.shape, np.nan)
    if data.present.sum(axis=0).max() > 1 and data.x.size > 2:
        with muted():
            errors[data.present] = cross_validate(job.for_periods(data.sampled_periods), rough=True)[
                "error_transformed"
            ]
    return errors


class Period(NamedTuple):
    """What a period's realizations are made from."""

    ready: Ready
    errors: dict[int, ErrorSystem]  # by domain


class Marginals(NamedTuple):
    """What all realizations share at some targets."""

    targets: Targets
    distribution: Distribution
    sizes: ErrorSizes


@dataclass(frozen=True, eq=False)
class Simulation:
    """A job, and the seed and the correlation in time of its realizations."""

    job: Job
    plan: SimulationPlan

    @classmethod
    def from_job(cls, job: Job, seed: int, group: str = "") -> "Simulation":
        """Set up a job's simulation, or refuse a method that has no distribution."""
        if not can_simulate(job.method):
            raise _cannot_simulate(job)
        if used := job.method.variography():
            check_spectrum(used.variogram)
        data = job.data
        origin = float(data.x.mean()), float(data.y.mean())
        stream = zlib.crc32((job.selection.analyte + group).encode())
        over_time = job.method.errors_over_time(data) or persistence(_errors_at_wells(job))
        return cls(job, SimulationPlan(seed, stream, origin, data.extent, over_time))

    def share(self) -> Shared:
        """Do the work that all periods have in common."""
        return self.job.share()

    def period(self, index: int, shared: Shared) -> Period:
        """Set up for one period."""
        ready = self.job.ready([index], shared)
        errors = ready.predictor.error_systems(shared.own)
        if None in errors.values():
            raise _cannot_simulate(self.job)
        return Period(ready, cast(dict[int, ErrorSystem], errors))

    def ensemble(self, period: Period, numbers: Sequence[int]) -> Batch:
        """Draw the realizations that have some numbers."""
        return Batch.draw(period.errors, self.plan, period.ready.periods[0], numbers)

    def marginals(self, period: Period, places: Targets) -> Marginals:
        """Give the distribution that a map has at some places."""
        targets = self.job.targets(period.ready, places)
        prediction = period.ready.predictor.predict(targets)
        variance = period.ready.predictor.error_variance(targets, prediction)
        sizes = ErrorSizes(variance, np.broadcast_to(np.ravel(prediction.common_share), variance.shape))
        return Marginals(targets, prediction.distribution, sizes)

    def values(self, period: Period, ensemble: Batch, marginals: Marginals, lattice: Lattice | None = None) -> Floats:
        """Give realizations as (realizations, places). They stop at zero unless the analyte can be negative."""
        values = marginals.distribution.at_scores(
            ensemble.scores(period.errors, marginals.targets, marginals.sizes, lattice)
        )
        if marginals.targets.depth is not None:
            values[:, np.isnan(marginals.targets.depth)] = np.nan
        return values if self.job.method.signed else np.maximum(values, 0, out=values)
