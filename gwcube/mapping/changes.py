"""Mapping the change between two periods."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr

from gwcube.cube.periods import Times, read_span
from gwcube.cube.store import CubeLike, as_cube
from gwcube.errors import InputError
from gwcube.geostats.data import Targets
from gwcube.geostats.layers import Layers, read_layers
from gwcube.geostats.prediction import Prediction
from gwcube.kernels.arrays import Floats
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.driver import lazy_maps
from gwcube.mapping.options import ChangeOptions
from gwcube.mapping.parts import sliced, stacked
from gwcube.modeling.groups import select_groups
from gwcube.modeling.job import Job, Ready, Shared
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import prepare
from gwcube.modeling.recipe import Recipe
from gwcube.modeling.settings import settled_over_time
from gwcube.notices import collect
from gwcube.options.groups import takes_options

_LAYERS = ["change", "change_error", "coverage"]
_Covariance = Callable[[Targets, Targets], Floats]


class _Ends(NamedTuple):
    """The predictors of both periods, and how their errors go together; the same for kriged covariates."""

    ready: list[Ready]
    covariance: _Covariance
    covariate_covariances: dict[int, _Covariance]


@dataclass(frozen=True, eq=False)
class _Change:
    """The later of a job's two maps less the earlier, as a product of the driver."""

    job: Job

    @property
    def labels(self) -> list[str]:
        return ["-".join(self.job.labels)]

    @property
    def starts(self) -> Times:
        return self.job.starts[1:]

    @property
    def fingerprint(self) -> str:
        return f"{self.job.fingerprint}-from-{self.job.labels[0]}"

    def groups(self) -> list[list[int]]:
        return [self.job.selection.periods[1:]]

    def share(self) -> Shared:
        return self.job.share()

    def ready(self, periods: list[int], shared: Shared) -> _Ends:
        job, (start, end) = self.job, self.job.selection.periods
        of_covariates = {
            at: other.method.error_covariance(shared.covariates[at].own, start, end)
            for at, other in job.kriged_covariates.items()
        }
        ready = [job.ready([period], shared) for period in (start, end)]
        return _Ends(ready, job.method.error_covariance(shared.own, start, end), of_covariates)

    def evaluate(self, ready: _Ends, places: Targets, names: Collection[str]) -> Layers:
        job, ends = self.job, ready
        targets = [job.targets(end, places) for end in ends.ready]
        predictions = [end.predictor.predict(own) for end, own in zip(ends.ready, targets, strict=True)]
        first, second = (
            read_layers(end.predictor, own, prediction, job.reading, ["coverage"])
            for end, own, prediction in zip(ends.ready, targets, predictions, strict=True)
        )
        covariance = ends.covariance(*targets)
        for at, of_covariate in ends.covariate_covariances.items():
            before, after = map(_covariate_slopes, targets, predictions)
            plain = replace(targets[0], covariate=None, covariate_variance=None)
            covariance += before[at] * after[at] * of_covariate(plain, plain)
        variance = predictions[0].distribution.difference_variance(predictions[1].distribution, covariance)
        void = 0 if targets[0].depth is None else 0 * targets[0].depth  # NaN where there is no depth
        return {
            "change": second["estimate"] - first["estimate"] + void,
            "change_error": np.sqrt(variance) + void,
            "coverage": job.coverage_by_telling_wells(
                first["coverage"] & second["coverage"], job.selection.periods, targets[0]
            ).all(axis=0, keepdims=True),
            "adjusted": first["adjusted"] | second["adjusted"],
        }


def _covariate_slopes(targets: Targets, prediction: Prediction) -> Floats:
    """Say how far a prediction moves with each kriged covariate."""
    assert prediction.covariate_effect is not None
    assert targets.covariate_variance is not None
    error = np.sqrt(targets.covariate_variance.T)
    return prediction.covariate_effect / np.where(error > 0, error, np.inf)


@takes_options(tolerates=ModelOptions)
def change(
    cube: CubeLike, analyte: str, start: str | int, end: str | int, **options: Unpack[ChangeOptions]
) -> xr.Dataset:
    """Map the change from one period to a later one, which is the difference of their two maps.

    Its standard error is usually far below that of either map, because a place's lasting offset is in both and
    cancels.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.
        start: the earlier period.
        end: the later period.

    Returns:
        The lazy layers `change`, `change_error` and `coverage`. Groups and depths are further dimensions, as for
        `make_maps`.

    Example:
        >>> import gwcube as gw
        >>> maps = gw.change(gw.synthetic_cube(), "head", 2018, 2023, resolution=500)
        >>> round(float(maps["change"].mean()), 1)
        -0.3
    """
    with collect() as notices:
        given = settled_over_time({**options, "time": f"{start}/{end}"}, "A change")
        cube = as_cube(cube)
        selection, groups = select_groups(cube, analyte, given, options.get("by"), in_time=True)
        labels = selection.asked_labels
        if len(labels) < 2 or (labels[0], labels[-1]) != (read_span(start).label, read_span(end).label):
            raise InputError(
                f"A change needs two different periods of the cube, such as {selection.labels[0]} and "
                f"{selection.labels[-1]}, but found {start} and {end}."
            )
        canvas, by_group = Canvas.from_options(options, selection.data, selection.crs), []
        for group in groups:
            with group.speaking():
                job = prepare(cube, group.select(cube, selection, given, in_time=True), given)
                ends = [selection.periods[0], selection.periods[-1]]
                by_group.append(list(sliced(job.for_periods(ends), group, options)))

    def mapped(job: Job, part: Recipe) -> xr.Dataset:
        return lazy_maps(job, canvas, _LAYERS, {**part, "notices": notices, "product": "change"}, False, _Change(job))

    return stacked([[mapped(job, part) for job, part in slices] for slices in by_group])
