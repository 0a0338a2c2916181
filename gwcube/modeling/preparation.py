"""From a cube and options to a job: selecting the data, and loading, fitting or choosing the model."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np

from gwcube.cube.analytes import analytes_meant
from gwcube.cube.layout import Cube, analyte_variables
from gwcube.cube.selecting import select
from gwcube.cube.selection import NoSamplesError, Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.cube.where import MixedAquifers
from gwcube.errors import OptionError, setting
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.automatic import Needs, automatic_job
from gwcube.modeling.caveats import tell_of_caveats, tell_of_wells_carried_clean
from gwcube.modeling.covariates import sources_meant
from gwcube.modeling.cross_validation import judged
from gwcube.modeling.depth import tell_if_depth_would_help, with_depth
from gwcube.modeling.fitting import fitted_job, saved_job
from gwcube.modeling.job import Job
from gwcube.modeling.model import Model
from gwcube.modeling.options import ModelOptions, ProductOptions
from gwcube.modeling.other_analytes import informing, with_other_analytes
from gwcube.modeling.product import warn_of_product_left_out, with_product
from gwcube.modeling.settings import method_of, models_the_site, settled
from gwcube.modeling.site import SiteSources, with_site
from gwcube.modeling.suspects import tell_of_suspects
from gwcube.modeling.thresholds import read_limits
from gwcube.modeling.unlike_seasons import tell_of_unlike_seasons
from gwcube.notices import labeled, warn, without_notices_of
from gwcube.options.groups import part, several, takes_options
from gwcube.spatial.domains import Domains
from gwcube.spatial.rasters import Raster, is_raster

_ANY_MODEL = Needs()
_UNLESS_EXPLAINED = " Your pumps or controls may explain it."


def _in_each_domain(selection: Selection) -> dict[str, Selection]:
    """Split a selection by the names of its domains. Without domains, the one name is empty."""
    data, domains = selection.data, selection.domains
    if domains is None or data.domain is None:
        return {"": selection}
    numbers = np.unique(data.domain)
    return {domains.names[number]: selection.with_values(data.present & (data.domain == number)) for number in numbers}


def _with_stored_site(options: ModelOptions) -> Mapping[str, Any]:
    model = options.get("model")
    return model.site.under(options) if isinstance(model, Model) and model.site else options


def select_for(cube: Cube, analyte: str, options: ModelOptions, in_time: bool = False) -> Selection:
    """Select the data that settled options ask for, and allow for any free product."""
    selection, of_site = _select_in_time(cube, analyte, options, in_time), _with_stored_site(options)
    if "product" not in of_site:
        warn_of_product_left_out(cube, selection, uses_heads=of_site.get("flow") in analyte_variables(cube))
        return selection
    return with_product(cube, selection, of_site, read_limits(selection.analyte, selection.record, options).threshold)


def _select_in_time(cube: Cube, analyte: str, options: ModelOptions, in_time: bool) -> Selection:
    """Select the periods that `time` means to the method.

    A range in time is one window. With `in_time`, or to a method that pools periods, it is its periods instead. So is
    one without any samples, if a model over time was asked for by name: that is a forecast.
    """
    method, model = method_of(options), options.get("model")
    keeps_apart = options.keys() & {"depth", "domains"} or (isinstance(model, Model) and (model.depth or model.domains))
    with without_notices_of(MixedAquifers) if keeps_apart else nullcontext():
        try:
            return select(cube, analyte, options, in_time or (method is not None and method.pools_periods))
        except NoSamplesError:
            if method is None:
                raise
            forecast = select(cube, analyte, options, in_time=True)
            if not method.predictable(forecast.data, forecast.periods):
                raise
            return forecast


def _informing_analytes(cube: Cube, options: ModelOptions) -> list[str]:
    """Name the analytes of `with_` and of `covariate`, and refuse one that is in both."""
    sources = sources_meant(cube, cast(list[Any], options.get("covariate") or []))
    others, covariates = (
        analytes_meant(cube, several(options.get("with_"))),
        [one for one in sources if not is_raster(one)],
    )
    if twice := [name for name in others if name in covariates]:
        raise OptionError(f"{twice[0]} is given both as `with_` and as `covariate`. Leave out one.", "with_")
    return others + covariates


def job_for(cube: Cube, selection: Selection, options: ModelOptions, needs: Needs = _ANY_MODEL) -> Job:
    """Load, fit or choose the model for selected data and settled options, with what is known of the site."""
    given = _with_stored_site(options)
    with_ground, site = with_site(cube, selection, given)
    follows_ground = models_the_site(options) and options.get("transform", "none") == "none"
    if not follows_ground:  # then the heads are only compared with it
        with_ground = replace(with_ground, data=replace(with_ground.data, ground=None))
    if not follows_ground and site.ground and not isinstance(site.ground.source, Raster):
        warn(f"Only the plain default model interpolates {site.ground.name}, so no depth to water is mapped.")
    job = _job_for(cube, with_ground, options, needs)
    stored = site.sources if models_the_site(options) else SiteSources.from_options(part(given, ProductOptions))
    return replace(job, site=site, model=replace(job.model, site=stored))


def _job_for(cube: Cube, selection: Selection, options: ModelOptions, needs: Needs) -> Job:
    limits = read_limits(selection.analyte, selection.record, options)
    model, kind = options.get("model"), method_of(options)
    with one_blas_thread():
        if isinstance(model, Model):
            return saved_job(cube, selection, model, limits)
        if "domains" in options:
            selection = selection.in_domains(Domains.read(options["domains"], selection.crs))
        selection, of_depth = with_depth(cube, selection, options, _informing_analytes(cube, options))
        selection = with_other_analytes(cube, selection, several(options.get("with_")))
        if kind is None:
            return automatic_job(cube, selection, options, limits, needs).because(*of_depth)
        job = fitted_job(cube, selection, kind, options, limits, needs.only_at_wells).because(*of_depth)
    if not job.structured and not job.covariates:
        warn(
            f"{selection.analyte}: the variogram is close to a pure nugget, so wells close together are hardly more "
            "alike than others, and the map is nearly flat.",
            gist="Neighboring wells are hardly alike, so the map is nearly flat",
        )
    return job


def prepare(cube: Cube, selection: Selection, options: ModelOptions, needs: Needs = _ANY_MODEL) -> Job:
    """Make the job for selected data and settled options, and tell what it makes of the data."""
    job = job_for(cube, selection, options, needs)
    tell_of_caveats(job)
    tell_of_unlike_seasons(cube, job.selection)
    return job


def prepare_for_layers(cube: Cube, selection: Selection, options: ModelOptions, block: bool = False) -> Job:
    """Make the job for a map or for points, and tell of suspect values too.

    It has its verdict if that costs little, or if there is a limit, since areas will then be quoted.
    """
    job = prepare(cube, selection, options)
    for domain, own in _in_each_domain(job.selection if job.model.depth or job.model.domains else selection).items():
        with labeled(domain):
            tell_of_suspects(own, _UNLESS_EXPLAINED if job.data.pumps or job.data.controls else "")
    for own in (job.selection, *informing(cube, job.selection, job.model.other_analytes)):
        tell_if_depth_would_help(own)
    if job.limits.given:
        tell_of_wells_carried_clean(job)
    if block and "block" not in job.model.kind.takes:
        raise OptionError(
            f"`block` has no meaning for {setting('method', job.model.name)}. Leave it out, "
            "or give `method='ordinary'`.",
            "block",
        )
    return judged(job) if "verdict" in job.method.usually_gives or job.limits.given else job


@takes_options()
def fit(cube: CubeLike, analyte: str, **options: Unpack[ModelOptions]) -> Model:
    """Fit a model to an analyte's values. docs/choosing.md explains the methods.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `Model`, to look at, to save, or to pass on as the option `model`.

    Example:
        >>> import gwcube as gw
        >>> model = gw.fit(gw.synthetic_cube(), "nitrate")
        >>> model.save("nitrate.json")
        >>> gw.Model.load("nitrate.json").name
        'record'
    """
    given, cube = settled(options), as_cube(cube)
    return prepare(cube, select_for(cube, analyte, given), given).model
