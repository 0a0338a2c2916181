"""A fitted model: a small immutable value that saves to JSON."""

import itertools
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

from gwcube.cube.depth import Depth
from gwcube.displays import Readable
from gwcube.errors import InputError
from gwcube.geostats.methods.base import Method, method_named
from gwcube.geostats.methods.domains import InDomains
from gwcube.geostats.methods.interpolator import Interpolator
from gwcube.geostats.methods.summary import MethodSummary
from gwcube.geostats.registry import METHODS
from gwcube.modeling.site import SiteSources
from gwcube.spatial.domains import Domains
from gwcube.storage.drafts import new_file
from gwcube.storage.paths import PathLike, existing_location, restored_source, shown_path, stored_source
from gwcube.storage.reads import input_file
from gwcube.storage.urls import Url
from gwcube.version import __version__

FORMAT = 3
_OF_FORMAT_2 = ("more_covariates", "other_analytes", "other_units", "depth", "domains")
_OF_FORMAT_3 = ("site", "drifts")


@cache
def _reader_of(kind: type) -> Callable[[dict[str, Any]], object]:
    """Give what checks a file's content, and makes a dataclass of it. Setting that up takes longer than using it."""
    from pydantic import TypeAdapter

    return TypeAdapter(kind).validate_python


class ModelSummary(MethodSummary, total=False):
    """A model's choices, in words and numbers."""

    method: str
    covariate: str | None
    covariates: list[str]
    other_analytes: list[str]
    depth: str
    depth_is_elevation: bool
    depth_unit: str
    depth_stretch: float
    depth_scale: str
    domains: list[str]
    heads: str | None
    max_ratio: float
    length_unit: str
    reasons: list[str]


def _without_unused(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, value in fields if value or name not in (*_OF_FORMAT_2, *_OF_FORMAT_3)}


@dataclass(frozen=True)
class Heads:
    """Where ellipses get their flow from."""

    source: str  # an analyte, or a raster's path
    max_ratio: float = 4.0
    unit: str | None = None


@dataclass(frozen=True)
class Covariate:
    """A raster's path; or an analyte, with how it is kriged."""

    __pydantic_config__ = {"arbitrary_types_allowed": True}  # noqa: RUF012

    source: str
    model: "Model | None" = None


@dataclass(frozen=True, repr=False)
class Model(Readable):
    """Everything that turns an analyte's values into a map, and why it was chosen. It holds no samples.

    Attributes:
        name: the name of its method.
        method: that method's settings.
        length_unit: the unit of ranges and radii.
        period: what time lags count.
        capped: whether a back-transformed mean stops at twice the greatest value.
        covariate: an analyte or a raster's path.
        covariate_model: how that analyte is kriged.
        more_covariates: the covariates after the first.
        other_analytes: the analytes that it may be co-kriged with.
        other_units: their units.
        site: the sources of what is known besides the wells.
    """

    __pydantic_config__ = {"arbitrary_types_allowed": True}  # noqa: RUF012 (the method is checked by its own class)

    analyte: str
    unit: str
    length_unit: str
    period: str
    name: str
    method: Interpolator
    capped: bool = False
    covariate: str | None = None
    covariate_model: "Model | None" = None
    heads: Heads | None = None
    reasons: tuple[str, ...] = ()
    more_covariates: tuple[Covariate, ...] = ()
    other_analytes: tuple[str, ...] = ()
    other_units: tuple[str, ...] = ()
    depth: Depth | None = None
    domains: Domains | None = None
    site: SiteSources | None = None

    @property
    def covariates(self) -> tuple[Covariate, ...]:
        """The first covariate and all others together."""
        return (Covariate(self.covariate, self.covariate_model), *self.more_covariates) if self.covariate else ()

    def with_covariates(self, covariates: Sequence[Covariate]) -> "Model":
        """Give the model other covariates in place of its own."""
        if not covariates:
            return self
        first, *more = covariates
        return replace(self, covariate=first.source, covariate_model=first.model, more_covariates=tuple(more))

    @property
    def kind(self) -> type[Method]:
        """The class of its method, also where that is wrapped in domains."""
        return method_named(self.name)

    @property
    def format(self) -> int:
        """The earliest format of model files that holds all of it. An earlier gwcube refuses a later one."""
        return 3 if self.site else 2 if any(getattr(self, name) for name in _OF_FORMAT_2) else 1

    def _with_sources(self, changed: Callable[[str], str]) -> "Model":
        """Give the model another spelling of its files' paths."""
        covariates = [one if one.model else Covariate(changed(one.source)) for one in self.covariates]
        heads = self.heads and replace(self.heads, source=changed(self.heads.source))
        return replace(self.with_covariates(covariates), heads=heads, site=self.site and self.site.respelled(changed))

    def to_dict(self) -> dict[str, Any]:
        """Give the model as its JSON file holds it."""
        header = {"gwcube_kind": "model", "gwcube_format": self.format, "gwcube_version": __version__}
        return header | asdict(self._with_sources(stored_source), dict_factory=_without_unused)

    def save(self, path: PathLike) -> None:
        """Write the model as JSON, for the option `model`."""
        with new_file(path) as draft:
            draft.write_text(json.dumps(self.to_dict(), indent=1), "utf-8")

    @classmethod
    def _from_dict(cls, content: dict[str, Any]) -> "Model":
        def method_of(name: str, settings: dict[str, Any]) -> Method:
            if name not in METHODS:
                raise InputError(f"The model's method '{name}' is not known. Upgrade gwcube.")
            return cast(Method, _reader_of(method_named(name))(settings))

        def inner(model: dict[str, Any] | None) -> "Model | None":
            return None if model is None else cls._from_dict(model)

        settings, method = content["method"], None
        if content.get("domains"):
            parts = itertools.starmap(method_of, zip(settings["names"], settings["parts"], strict=True))
            method = InDomains(tuple(parts), tuple(settings["numbers"]), tuple(settings["names"]))
        read = {
            "method": method or method_of(content["name"], settings),
            "covariate_model": inner(content.get("covariate_model")),
            "more_covariates": [
                Covariate(one["source"], inner(one["model"])) for one in content.get("more_covariates", ())
            ],
        }
        return cast(Model, _reader_of(cast(type, cls))(content | read))

    @classmethod
    def load(cls, path: PathLike) -> "Model":
        """Read a model from its JSON file, or from the recipe beside a map."""
        from pydantic import ValidationError

        name = shown_path(path)
        try:
            content = json.loads(
                (url if isinstance(url := existing_location(path), Url) else input_file(path)).read_bytes()
            )
            content = content["model"] if content.get("gwcube_kind") == "recipe" else content
            if content["gwcube_kind"] != "model":
                raise KeyError("gwcube_kind")
            if content["gwcube_format"] > FORMAT:
                raise InputError(
                    f"{name} is in format {content['gwcube_format']}, from a newer gwcube. Upgrade gwcube."
                )
            model = cls._from_dict(content)
        except InputError:
            raise
        except ValidationError as error:
            first = error.errors()[0]
            place = first["loc"][-1] if first["loc"] else "method"
            raise InputError(f"The model {name} is damaged at {place}: {first['msg']}. Fit it again.") from None
        except (ValueError, KeyError, TypeError, AttributeError, IsADirectoryError):
            raise InputError(f"{name} is not a gwcube model. Save one with `gwcube variogram`.") from None
        return model._with_sources(partial(restored_source, stored_in=Path(path)))

    def summary(self) -> ModelSummary:
        """Give the model's choices in words and numbers."""
        shown = self._with_sources(stored_source)
        summary: ModelSummary = {
            "method": self.name,
            **self.method.summary(),
            "covariate": shown.covariate,
            "length_unit": self.length_unit,
            "reasons": list(self.reasons),
        }
        if self.more_covariates:
            summary["covariates"] = [one.source for one in shown.covariates]
        if self.other_analytes:
            summary["other_analytes"] = list(self.other_analytes)
        if depth := self.depth:
            scale = "linear" if depth.stretch.offset is None else "log"
            summary |= {"depth": str(depth), "depth_is_elevation": depth.is_elevation, "depth_unit": depth.unit}
            summary |= {"depth_stretch": depth.stretch.factor, "depth_scale": scale}
        if self.domains:
            summary["domains"] = list(self.domains.polygons)
        if shown.heads:
            summary |= {"zone": "ellipse", "heads": shown.heads.source, "max_ratio": shown.heads.max_ratio}
        return summary
