"""A model's options, checked against each other: which method they ask for, and whether it takes them."""

import os
from collections.abc import Mapping
from typing import Any, cast

from gwcube.errors import OptionError, setting
from gwcube.geostats.fitting.in_space import read_variogram
from gwcube.geostats.methods.base import Method, MethodOverTime, method_named
from gwcube.geostats.options import MethodOptions
from gwcube.geostats.registry import METHODS
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.modeling.model import Model
from gwcube.modeling.options import ModelOptions, SpaceOptions
from gwcube.notices import tell
from gwcube.options.groups import only, part

DEFAULT_METHOD = "record"
_LEFT_OPEN = {
    "method": "auto",
    "transform": "auto",
    "anisotropy": "auto",
    "separable": False,
    "event": False,
    "smooth": False,
    "unconfined": False,
}
_OF_SITE = frozenset({"control", "flow", "pumping", "unconfined"})
_NONE_OF_IT = {"transform": "none", "trend": "none"}  # true of any method that has no such thing


def _is(options: Mapping[str, Any], name: str, values: Mapping[str, object]) -> bool:
    return name in values and options[name] == values[name]


def _implied_method(asked: set[str]) -> str:
    """Give the first method that takes all the options; or else the first that takes most, for the message."""
    return max(METHODS, key=lambda name: len(asked & method_named(name).takes))


def settled(options: Mapping[str, Any]) -> ModelOptions:
    """Check the options of a model against each other. Load a saved one, and name the `method` that they imply."""
    given = {name: value for name, value in part(options, ModelOptions).items() if not _is(options, name, _LEFT_OPEN)}
    variogram = given.get("variogram")
    if isinstance(variogram, str | os.PathLike) and str(variogram).lower().endswith(".json") and "model" not in given:
        given["model"] = given.pop("variogram")
    asked = given.keys() & MethodOptions.__annotations__.keys() - {"method"}
    if "model" in given:
        return _with_site_checked(given | _saved(given, asked | (given.keys() & SpaceOptions.__annotations__.keys())))
    if "with_" in given and given.get("method") == "ordinary":
        given["method"] = "cokriging"
    asked = {name for name in asked if not _is(given, name, _NONE_OF_IT)}
    if "method" not in given and asked - method_named(DEFAULT_METHOD).takes:
        given["method"] = _implied_method(asked)
    if "method" in given and (foreign := sorted(asked - method_named(str(given["method"])).takes)):
        takers = " or ".join(name for name in METHODS if foreign[0] in method_named(name).takes)
        raise OptionError(
            f"`{foreign[0]}` has no meaning for {setting('method', given['method'])}. It goes with {takers}.",
            foreign[0],
        )
    if "depth" in given and "method" in given and "depth" not in method_named(str(given["method"])).takes:
        raise OptionError(
            f"`depth` has no meaning for {setting('method', given['method'])}, whose maps are flat.", "depth"
        )
    return _with_site_checked(given)


def _with_site_checked(given: dict[str, Any]) -> ModelOptions:
    """Refuse what is known of a site, where the model cannot use it. Any method can be compared with the ground."""
    method, model = given.get("method", DEFAULT_METHOD), given.get("model")
    if name := min(given.keys() & _OF_SITE - method_named(method).takes, default=None):
        raise OptionError(
            f"`{name}` has no meaning for {setting('method', method)}. It goes with the default model.", name
        )
    if "control" in given and ("depth" in given or (model and model.depth)):
        raise OptionError("A `control` has no depth. In place of `depth`, pick its aquifer with `where`.", "control")
    if "pumping" in given and model and not (model.site and model.site.pumping):
        raise OptionError("The saved model was fitted without `pumping`. Leave out `model`.", "pumping")
    if "flow" in given and (model.method.transform.linear if model else given.get("transform", "log") != "log"):
        raise OptionError("`flow` shapes plumes on a logarithmic scale. Leave out `transform`.", "transform")
    is_transformed = not model.method.transform.linear if model else given.get("transform", "none") != "none"
    if is_transformed and (name := min(given.keys() & {"pumping", "unconfined"}, default=None)):
        raise OptionError(f"`{name}` holds for heads as they are. Fit the model without `transform`.", "transform")
    return cast(ModelOptions, given)


def _saved(given: Mapping[str, Any], asked: set[str]) -> dict[str, Any]:
    if asked:
        names = ", ".join(f"`{name}`" for name in sorted(asked))
        raise OptionError(f"A saved model already settles {names}. Leave out one or the other.", min(asked))
    model = given["model"] if isinstance(given["model"], Model) else Model.load(given["model"])
    if given.get("method", model.name) != model.name:
        raise OptionError(
            f"The model is one for {setting('method', model.name)}. Leave out {setting('method', given['method'])}.",
            "method",
        )
    return {"model": model, "method": model.name}


def method_of(options: ModelOptions) -> type[Method] | None:
    """Give the method that settled options ask for; None if the choice is left open."""
    name = options.get("method")
    return method_named(name) if name else None


def models_the_site(options: Mapping[str, Any]) -> bool:
    """Say whether the method that some options name takes what is known of a site, such as its flow and its rivers."""
    name = options.get("method", "auto")
    return method_named(DEFAULT_METHOD if name == "auto" else name).takes >= _OF_SITE


def gives_variogram(options: Mapping[str, Any]) -> bool:
    """Say whether the options give a whole variogram, and not just the families to fit or a saved model."""
    return isinstance(read_variogram(settled(options).get("variogram")), Variogram)


def _is_plain_blend(model: object) -> bool:
    return (
        isinstance(model, Model)
        and model.name == "blend"
        and not (model.other_analytes or model.depth or model.domains)
    )


def settled_over_time(options: Mapping[str, Any], purpose: str) -> ModelOptions:
    """Settle options for something that needs a model over time. One that only kriging has gets space-time kriging."""
    given = settled(options)
    if given.get("event") or given.get("method") == "event":
        raise OptionError(
            f"{purpose} needs a model over time, and `event` maps each period alone. Leave it out.", "event"
        )
    if "method" in given and options.get("method", "auto") == "auto" and "model" not in options:
        given = settled({**options, "method": "spacetime"})
    if _is_plain_blend(given.get("model")):
        # A saved blend has served these commands, and a script that passes it on must keep working.
        tell(f"{purpose} needs a model over time, so space-time kriging is fitted in place of the saved blend.")
        return settled({**only(options, options.keys() - {"model", "variogram"}), "method": "spacetime"})
    if (method := method_of(given)) and not issubclass(method, MethodOverTime):
        raise OptionError(
            f"{purpose} needs a model over time, which {setting('method', method.name)} is not. "
            "Leave out `method`, or use `method='spacetime'`.",
            "method",
        )
    return given
