"""A job: data, a model, and whatever else the model draws on. Maps, points, gaps and scores all run one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from dask.base import tokenize

from gwcube.cube.periods import Times
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, listing, setting, suggestion
from gwcube.geostats.data import Mask, Observations, Targets
from gwcube.geostats.fitting.likelihood import Fit
from gwcube.geostats.flow import Zones
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS, Layers, Reading, mean_ceiling, read_layers
from gwcube.geostats.methods.base import Method
from gwcube.geostats.prediction import Predictor
from gwcube.geostats.verdict import Verdict
from gwcube.modeling.layer_kinds import LAYERS, in_type
from gwcube.modeling.model import Model, ModelSummary
from gwcube.modeling.thresholds import Limits, breach_in_words
from gwcube.options.groups import several
from gwcube.spatial.crs import length_unit
from gwcube.spatial.rasters import Raster
from gwcube.version import __version__


class Recipe(ModelSummary, total=False):
    """What a result was made from.

    Attributes:
        wells_beyond_limit: by period, how many wells exceed the limit, and how many were sampled.
        verdict: with its reason and `skill`; see `Verdict`.
        model: what `Model.save` would write.
    """

    gwcube_kind: str
    gwcube_version: str
    analyte: str
    unit: str
    periods: list[str]
    wells: int
    time: str | None
    aggregate: str
    where: list[str]
    exclude: list[str]
    pools_periods: bool
    threshold: float | None
    lower_limit: float | None
    threshold_name: str
    wells_beyond_limit: dict[str, list[int]]
    verdict: str
    verdict_reason: str
    skill: float | None
    brackets: list[float]
    signed: bool
    model: dict[str, Any]
    notices: list[str]


class Shared(NamedTuple):
    """The work that all periods have in common, for a job and for its covariate."""

    own: Any
    covariate: "Shared | None"


class Ready(NamedTuple):
    """A job's predictor for some periods, and that of its covariate."""

    periods: list[int]
    predictor: Predictor
    covariate: "Ready | None"


@dataclass(frozen=True, eq=False)
class Job:
    """One analyte, ready to predict.

    Attributes:
        covariate: what gives the covariate anywhere: a raster, or the job that kriges another analyte.
        structured: False if the fit found wells close together no more alike than any others.
        trials: the variograms that the fit tried.
        verdict: once it has been judged.
    """

    selection: Selection
    model: Model
    limits: Limits = field(default_factory=Limits)
    covariate: "Job | Raster | None" = None
    structured: bool = True
    trials: Sequence[Fit] = ()
    verdict: Verdict | None = None

    @property
    def data(self) -> Observations:
        """The values that the model draws on."""
        return self.selection.data

    @property
    def method(self) -> Method:
        """The model's method."""
        return self.model.method

    @property
    def kriged_covariate(self) -> "Job | None":
        """The covariate's job, if it is an analyte."""
        return self.covariate if isinstance(self.covariate, Job) else None

    @cached_property
    def reading(self) -> Reading:
        """How to read the model's predictions."""
        ceiling = mean_ceiling(self.data) if self.model.capped else None
        return Reading(self.method.signed, ceiling, self.limits.threshold, self.limits.brackets, self.limits.lower)

    @cached_property
    def undecided(self) -> Mask:
        """The periods that have only non-detects, all with limits above the threshold."""
        data, threshold = self.data, self.limits.threshold
        if threshold is None or not data.from_zero:
            return np.zeros(len(data.values), bool)
        telling = data.detected | (data.values <= threshold)
        return np.asarray(data.present.any(axis=1) & ~telling.any(axis=1))

    @property
    def labels(self) -> list[str]:
        """The periods asked for."""
        return self.selection.asked_labels

    @property
    def starts(self) -> Times:
        """When those begin."""
        return self.selection.starts[self.selection.periods]

    @property
    def fingerprint(self) -> str:
        """Changes with anything that could change a predicted value."""
        data, selection = self.data, self.selection
        sources = [source.fingerprint for source in (self.covariate, data.flow and data.flow.surface) if source]
        choices = replace(self.model, reasons=()).to_dict()
        values = (data.x, data.y, data.values, data.censored)
        return str(tokenize(choices, self.limits, selection.labels, selection.crs.to_wkt(), values, sources))

    def for_periods(self, periods: list[int]) -> "Job":
        """The same job, asked for other periods."""
        return replace(self, selection=replace(self.selection, periods=periods))

    def because(self, *reasons: str) -> "Job":
        """With more reasons, ahead of its own."""
        return replace(self, model=replace(self.model, reasons=(*reasons, *self.model.reasons)))

    @property
    def informing(self) -> Mask:
        """The values that the periods asked for draw on, as (periods, wells)."""
        return self.data.present if self.method.uses_record else self.data.in_periods(self.selection.periods)

    def recipe(self) -> Recipe:
        """What a result was made from."""
        selection = self.selection
        return {
            "gwcube_kind": "recipe",
            "gwcube_version": __version__,
            "analyte": selection.analyte,
            "unit": selection.record.unit,
            "periods": self.labels,
            "wells": int(self.informing.any(axis=0).sum()),
            "time": None if selection.time is None else str(selection.time),
            "aggregate": selection.aggregate,
            "where": selection.where,
            "exclude": list(selection.excluded),
            **self.model.summary(),
            "pools_periods": self.method.pools_periods,
            "threshold": self.limits.threshold,
            "lower_limit": self.limits.lower,
            "threshold_name": self.limits.title,
            "brackets": list(self.limits.brackets),
            "signed": selection.signed,
            **self._findings(),
            "model": self.model.to_dict(),
        }

    def _findings(self) -> Recipe:
        """What must stand beside any figure from the map."""
        found: Recipe = {}
        if self.limits.given:
            beyond, sampled = self.limits.broken(self.data).sum(axis=1), self.data.present.sum(axis=1)
            found["wells_beyond_limit"] = {
                self.selection.labels[period]: [int(beyond[period]), int(sampled[period])]
                for period in self.selection.periods
            }
        if self.verdict:
            found |= {"verdict": self.verdict.grade, "verdict_reason": self.verdict.reason, "skill": self.verdict.skill}
        return found

    def _lacking_layers(self) -> dict[str, str]:
        """The layers that it cannot give, each with the reason."""
        lacking = dict.fromkeys(("change", "change_error"), "comes from `gwcube change`")
        if self.data.flow is None:
            lacking |= dict.fromkeys(Zones._fields, "needs ellipses: give `heads` and `radius`")
        if not self.limits.given:
            lacking["exceedance"] = "needs `threshold` or `standard`"
        if not self.limits.brackets:
            lacking["class"] = "needs `threshold`, `standard` or `brackets`"
        gives, method = self.method.gives, setting("method", self.model.name)
        why = f"gives only {listing(sorted(gives))}" if gives & UNCERTAINTY_LAYERS else "has no variance"
        return lacking | dict.fromkeys(
            (ESTIMATE_LAYERS | UNCERTAINTY_LAYERS) - gives, f"needs another method: {method} {why}"
        )

    def layer_names(self, asked: str | Sequence[str] | None) -> list[str]:
        """The layers asked for, checked; or the default ones."""
        lacking, names = self._lacking_layers(), several(asked)
        if asked is None:
            names = ["estimate", "variance", "coverage", "exceedance", "median", *Zones._fields]
            if self.method.maps_classes:
                names.insert(names.index("median") + 1, "class")
        if asked is None or names == ["all"]:
            return [name for name in (names if asked is None else LAYERS) if name not in lacking]
        for name in names or [""]:
            if name not in LAYERS:
                raise OptionError(f"The layer '{name}' is not known. {suggestion(name, LAYERS)}", "layers")
            if name in lacking:
                raise OptionError(f"The layer '{name}' {lacking[name]}.", "layers")
        return names

    def layer_attrs(self, name: str) -> dict[str, str]:
        """A layer's description and unit."""
        selection, flow, layer = self.selection, self.data.flow, LAYERS[name]
        if name == "exceedance":
            threshold, lower = self.limits.threshold, self.limits.lower
            title = f"probability of a value {breach_in_words(threshold, lower)}"
            title = f"{layer.title} of {threshold:g}" if lower is None else title
            layer = layer._replace(title=f"{title} {selection.record.unit}".rstrip())
        return layer.attrs(
            selection.analyte, selection.record.unit, length_unit(selection.crs), flow.unit if flow else ""
        )

    def can_predict(self, period: int) -> bool:
        """Whether a period has values to draw on, of the covariate too."""
        informed = self.data.present.any() if self.method.pools_periods else self.data.present[period].any()
        return bool(informed) and (self.kriged_covariate is None or self.kriged_covariate.can_predict(period))

    def groups(self) -> list[list[int]]:
        """The periods asked for, in groups that share their weights."""
        if self.covariate is not None:
            return [[period] for period in self.selection.periods]
        return self.method.groups(self.data, self.selection.periods)

    def share(self) -> Shared:
        """Do the work that all groups have in common."""
        covariate = self.kriged_covariate
        return Shared(self.method.share(self.data), covariate.share() if covariate else None)

    def ready(self, periods: list[int], shared: Shared) -> Ready:
        """Set up for one group."""
        covariate = None
        if self.kriged_covariate and shared.covariate:
            covariate = self.kriged_covariate.ready(periods, shared.covariate)
        return Ready(periods, self.method.predictor(self.data, periods, shared.own), covariate)

    def with_covariate(self, ready: Ready, places: Targets) -> Targets:
        """Places with the covariate there. Those that bring its value, in its own unit, keep that."""
        if isinstance(self.covariate, Raster):
            return replace(places, covariate=self.covariate.at(places.x, places.y))
        if self.covariate is None or ready.covariate is None:
            return places
        kriged = ready.covariate.predictor.predict(replace(places, covariate=None)).distribution
        value = kriged.center[0]
        variance = None if kriged.spread is None else kriged.spread[0]
        if places.covariate is not None:
            known = np.isfinite(places.covariate)
            value = np.where(known, self.covariate.method.transform.forward(places.covariate), value)
            variance = None if variance is None else np.where(known, 0, variance)
        return replace(places, covariate=value, covariate_variance=variance)

    def evaluate(self, ready: Ready, places: Targets, names: Collection[str]) -> Layers:
        """The named layers at places, each as (periods, places) in its own type."""
        batch, count = ready.predictor.batch, places.x.size
        if batch is None or count <= batch:
            return self._evaluate(ready, places, names)
        parts = [self._evaluate(ready, places.take(slice(at, at + batch)), names) for at in range(0, count, batch)]
        return {name: np.hstack([part[name] for part in parts]) for name in names}

    def _evaluate(self, ready: Ready, places: Targets, names: Collection[str]) -> Layers:
        targets = self.with_covariate(ready, places)
        prediction = ready.predictor.predict(targets, not UNCERTAINTY_LAYERS.isdisjoint(names))
        layers = read_layers(ready.predictor, targets, prediction, self.reading, names)
        if (undecided := self.undecided[ready.periods, None]).any():
            layers |= {
                name: np.where(undecided, np.nan, layers[name]) for name in layers.keys() & {"exceedance", "class"}
            }
        return {name: _per_period(in_type(layers[name], LAYERS[name]), len(ready.periods)) for name in names}


def _per_period(values: np.ndarray, periods: int) -> np.ndarray:
    return values if len(values) == periods else np.repeat(values, periods, axis=0)
