"""Which layers a job can give, and which it gives unless others are asked for."""

from collections.abc import Sequence

from gwcube.errors import OptionError, listing, setting, suggestion
from gwcube.geostats.flow import Zones
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS
from gwcube.modeling.ground import GROUND_LAYERS
from gwcube.modeling.job import Job
from gwcube.modeling.layer_kinds import LAYERS
from gwcube.options.groups import several

_IN_ORDER = ("estimate", "variance", "coverage", "exceedance", "median", "class")


def _lacking_layers(job: Job) -> dict[str, str]:
    """Give the layers that a job cannot give, each with the reason."""
    lacking = dict.fromkeys(("change", "change_error"), "comes from `gwcube change`")
    if job.data.flow is None:
        lacking |= dict.fromkeys(Zones._fields, "needs ellipses: give `heads` and `radius`")
    if job.ground is None or not job.predicts_values:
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


def layer_names(job: Job, asked: str | Sequence[str] | None) -> list[str]:
    """Check the layers that are asked for, or give the default ones."""
    lacking, names = _lacking_layers(job), several(asked)
    if asked is None:
        names = [*(name for name in _IN_ORDER if name in job.method.usually_gives), *Zones._fields, *GROUND_LAYERS]
        return [name for name in names if name not in lacking]
    if names == ["all"]:
        return [name for name in LAYERS if name not in lacking]
    for name in names or [""]:
        if name not in LAYERS:
            raise OptionError(f"The layer '{name}' is not known. {suggestion(name, LAYERS)}", "layers")
        if name in lacking:
            raise OptionError(f"The layer '{name}' {lacking[name]}.", "layers")
    return names
