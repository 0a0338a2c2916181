"""The kriging that wells are ranked by: ordinary kriging in each domain, of what the model's regression leaves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gwcube.cube.layout import Cube
from gwcube.cube.selecting import select_alike
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError
from gwcube.geostats.data import Observations, Targets, well_order
from gwcube.geostats.methods.domains import in_domain
from gwcube.geostats.methods.interpolator import Interpolator
from gwcube.geostats.methods.record import Record
from gwcube.geostats.systems.in_space import KrigingModel
from gwcube.geostats.transforms import Arcsinh
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances
from gwcube.modeling.covariates import covariates_at_wells
from gwcube.modeling.job import Job
from gwcube.modeling.other_analytes import with_other_analytes
from gwcube.spatial.boundaries import places_in


def domain_numbers(places: Observations | Targets) -> Integers:
    """Give each place's domain. Without domains, all lie in number 0."""
    return np.zeros(places.x.size, np.int64) if places.domain is None else places.domain


def _ordinary_kriging(method: Interpolator, has_regression: bool) -> KrigingModel:
    if has_regression and not isinstance(method, Record):
        raise OptionError(
            "With `covariate` or `with_`, wells are ranked on the residuals of the default model's regression. "
            "Leave out `method`, `variogram` and `fit`, or give a default `model`.",
            "method",
        )
    used = method.variography()
    if used is None or used.in_time or used.trend != "none" or "variance" not in method.gives:
        raise OptionError(
            "Wells are ranked by the default model or by ordinary kriging. Leave out `method`, or give such a `model`.",
            "method",
        )
    return KrigingModel(used.variogram, method.transform, nondetect=method.nondetect, signed=method.signed)


def _explained(method: Interpolator, data: Observations) -> Floats:
    """Give the part of (periods, wells) that covariates and other analytes explain.

    The profile in depth is no part of it: only the wells themselves measure that.
    """
    assert isinstance(method, Record)
    solution, explained = method.share(data), np.zeros(data.values.shape)
    profile = replace(method.regression, slopes=(), centers=()).at([], solution.data.places.z)
    explained[:, well_order(data)] = solution.trend - profile
    return explained


def with_selection(cube: Cube, job: Job, selection: Selection) -> Job:
    """Put other values of its analyte into a job, with all that its model draws on. Nothing is fitted again."""
    model = job.model
    selection = selection.in_domains(model.domains).at_depths(model.depth)
    selection = with_other_analytes(cube, selection, model.other_analytes)
    covariates = tuple(
        with_selection(cube, one, select_alike(cube, selection, one.selection.analyte)) if isinstance(one, Job) else one
        for one in job.covariates
    )
    if covariates:
        values = covariates_at_wells(covariates, selection, selection.data.present).values
        data = replace(selection.data.only(np.isfinite(values.sum(axis=-1))), covariate=values)
        selection = replace(selection, data=data)
    return replace(job, selection=selection, covariates=covariates)


@dataclass(frozen=True, eq=False)
class RankingModel:
    """One analyte's model, reduced to ordinary kriging from all the wells of each domain."""

    job: Job

    @property
    def has_regression(self) -> bool:
        """Whether covariates or other analytes explain a part of the values."""
        return bool(self.job.covariates or self.job.model.other_analytes)

    @cached_property
    def by_domain(self) -> dict[int, KrigingModel]:
        """The kriging of each domain that has wells, the largest first."""
        methods = self.job.method.by_domain
        return {number: _ordinary_kriging(method, self.has_regression) for number, method in methods.items()}

    def _sill(self, number: int) -> float:
        variogram = self.by_domain[number].variogram
        return float(variogram.packed(self.job.data.extent)[:, 1].sum() + variogram.nugget) or 1.0

    def variance_factor(self, number: int) -> float:
        """Give the factor that makes a domain's variances comparable with those of the largest domain.

        It is 1 on the same scale, and two arcsinh scales both measure ratios. On any other scale, it equates the sills.
        """
        largest = next(iter(self.by_domain))
        own, other = self.by_domain[number].transform, self.by_domain[largest].transform
        if number == largest or (isinstance(own, Arcsinh) and isinstance(other, Arcsinh)) or str(own) == str(other):
            return 1.0
        return self._sill(largest) / self._sill(number)

    @cached_property
    def residuals(self) -> Floats:
        """The values on the kriged scale and less the regression, as (periods, wells)."""
        data, methods = self.job.data, self.job.method.by_domain
        residuals = self.job.method.on_own_scale(data).copy()
        for number in self.by_domain:
            wells = domain_numbers(data) == number
            if self.has_regression and data.present[:, wells].any():
                own = data if data.domain is None else in_domain(data, number)
                residuals[:, wells] -= _explained(methods[number], own)
            residuals[:, wells] *= np.sqrt(self.variance_factor(number))
        return residuals

    def covariances(self, wells: Observations, targets: Targets) -> tuple[Floats, Floats]:
        """Give the covariances of (wells, targets) and each well's nugget, as shares of the largest domain's sill."""
        found, nuggets, unit = np.zeros((wells.x.size, targets.x.size)), np.zeros(wells.x.size), None
        for number, kriging in self.by_domain.items():
            model, nugget = kriging.variogram.packed(wells.extent), kriging.variogram.nugget
            unit = unit or float(model[:, 1].sum() + nugget) or 1.0
            rows, columns = domain_numbers(wells) == number, domain_numbers(targets) == number
            sill = unit / self.variance_factor(number)
            nuggets[rows] = nugget / sill
            if rows.all() and columns.all():
                found = covariances(model, wells.places, targets.places) / sill
            elif rows.any() and columns.any():
                block = covariances(model, wells.places.take(rows), targets.places.take(columns))
                found[np.ix_(rows, columns)] = block / sill
        return found, nuggets

    def targets_in(self, area: shapely.Geometry, count: int) -> Targets:
        """Spread about `count` targets over an area, each with its domain and at `at_depth`."""
        targets = self.job.located(Targets(*places_in(area, count)))
        if targets.depth is None:
            return targets
        if np.isnan(targets.depth).all():
            raise OptionError("`at_depth` has no value inside the boundary. Check its extent.", "at_depth")
        return targets.take(np.isfinite(targets.depth))
