"""Which layers a job can give, and which it gives unless others are asked for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gwcube.errors import OptionError, listing, setting, suggestion
from gwcube.geostats.flow import Zones
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS
from gwcube.modeling.ground import GROUND_LAYERS
from gwcube.modeling.job import Job
from gwcube.modeling.layer_kinds import CHANGE_LAYERS, LAYERS
from gwcube.modeling.levels import could_be_head
from gwcube.modeling.seepage import FLOW_LAYERS, Seepage
from gwcube.options.groups import several, tell_of_no_effect

_IN_ORDER = ("estimate", "variance", "coverage", "exceedance", "median", "class")


def _lacking_layers(job: Job, options: Mapping[str, Any]) -> dict[str, str]:
    """Give the layers that a job cannot give, each with the reason."""
    lacking, ground = dict.fromkeys(CHANGE_LAYERS, "comes from `gwcube change`"), job.site.ground
    if not could_be_head(job.selection.record) or not job.predicts_values:
        lacking |= dict.fromkeys(FLOW_LAYERS, "needs an estimate of heads, the elevations of the water level")
    elif "conductivity" not in options:
        lacking["velocity"] = "needs `conductivity`"
    if job.data.flow is None:
        lacking |= dict.fromkeys(("head", "ratio"), "needs ellipses: give `heads` and `radius`")
    else:
        lacking.pop("direction", None)
    if ground is None or not job.predicts_values:
        lacking |= dict.fromkeys(GROUND_LAYERS, "needs `ground`, and an estimate of the heads")
    if not job.limits.given:
        lacking["exceedance"] = "needs `threshold` or `standard`"
    if not job.limits.brackets:
        lacking["class"] = "needs `threshold`, `standard` or `brackets`"
    gives, method = job.method.gives, setting("method", job.model.name)
    why = f"gives only {listing(sorted(gives))}" if gives & UNCERTAINTY_LAYERS else "has no variance"
    return lacking | dict.fromkeys(
        (ESTIMATE_LAYERS | UNCERTAINTY_LAYERS) - gives, f"needs another method: {method} {why}"
    )


def with_layers(job: Job, options: Mapping[str, Any]) -> tuple[Job, list[str]]:
    """Settle the layers, and give the job what those of flow need."""
    names = layer_names(job, options)
    of_flow = FLOW_LAYERS.intersection(names) - ({"direction"} if job.data.flow else set())
    if "velocity" not in names:
        tell_of_no_effect(sorted(options.keys() & {"conductivity", "porosity"}), "without the layer velocity")
    own = options if "velocity" in names else {}
    return replace(job, seepage=Seepage.from_options(job.selection, own) if of_flow else None), names


def layer_names(job: Job, options: Mapping[str, Any]) -> list[str]:
    """Check the layers that are asked for, or give the default ones."""
    lacking, names = _lacking_layers(job, options), several(options.get("layers"))
    if options.get("layers") is None:
        names = [*(name for name in _IN_ORDER if name in job.method.usually_gives)]
        names += [*(Zones._fields if job.data.flow else ()), *GROUND_LAYERS]
        names += ["gradient", "direction", "velocity"] if "conductivity" in options else []
        return [name for name in dict.fromkeys(names) if name not in lacking]
    if names == ["all"]:
        return [name for name in LAYERS if name not in lacking]
    for name in names or [""]:
        if name not in LAYERS:
            raise OptionError(f"The layer '{name}' is not known. {suggestion(name, LAYERS)}", "layers")
        if name in lacking:
            raise OptionError(f"The layer '{name}' {lacking[name]}.", "layers")
    return names
