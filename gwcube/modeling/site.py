"""What is known of a site besides its wells: the ground, controls, pumping, the flow and free product."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError
from gwcube.modeling.controls import ControlShapes, read_controls
from gwcube.modeling.ground import GroundSurface
from gwcube.modeling.pumping import read_pumps
from gwcube.modeling.transport import read_transport
from gwcube.spatial.rasters import is_raster
from gwcube.storage.paths import location

_FILES = ("ground", "control", "pumping", "source")
_PLAIN = ("ground_unit", "unconfined", "flow", "product", "product_density")
_IN_MEMORY = "an object in memory"


def _name_of(option: str, source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return _IN_MEMORY
    if option == "ground" and not is_raster(source):
        return str(source)
    return str(place.absolute() if isinstance(place := location(source), Path) else place)


@dataclass(frozen=True)
class SiteSources:
    """The options of a site as a model stores them: files by their paths, and an attribute by its name."""

    ground: str | None = None
    ground_unit: str | None = None
    unconfined: bool = False
    control: str | None = None
    pumping: str | None = None
    flow: str | None = None
    source: str | None = None
    product: str | None = None
    product_density: float | None = None

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "SiteSources | None":
        """Name what some options give, if they give anything."""
        names = {option: _name_of(option, options[option]) for option in _FILES if option in options}
        given: dict[str, Any] = names | {option: options[option] for option in _PLAIN if option in options}
        return cls(**given) if given else None

    def respelled(self, changed: Callable[[str], str]) -> "SiteSources":
        """Give its paths another spelling."""
        paths: dict[str, Any] = {option: changed(path) for option in _FILES if (path := getattr(self, option))}
        return replace(self, **paths)

    def under(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Give these as options, where the user has given no others."""
        stored = {option: value for option, value in asdict(self).items() if value and option not in options}
        if "ground" in options:
            stored.pop("ground_unit", None)
        for option in stored.keys() & _FILES:
            if stored[option] == _IN_MEMORY:
                raise OptionError(f"The model was fitted with `{option}` from memory. Give that again.", option)
        return {**stored, **options}


class Site(NamedTuple):
    """A site as it has been read. Its pumps and its flow are in the data."""

    sources: SiteSources | None = None
    ground: GroundSurface | None = None
    controls: ControlShapes | None = None


def with_site(cube: Cube, selection: Selection, options: Mapping[str, Any]) -> tuple[Selection, Site]:
    """Read what the options give of a site, and put it into a selection's data."""
    if options.get("unconfined") and "ground" not in options:
        raise OptionError("`unconfined` keeps the water table under the ground, so give `ground` too.", "ground")
    data, ground, controls = selection.data, None, None
    if "control" in options:
        controls = read_controls(options["control"], selection)
        data = replace(data, controls=controls.points)
    if "pumping" in options:
        data = replace(data, pumps=read_pumps(cube, options["pumping"], selection))
    if "flow" in options:
        data = replace(data, transport=read_transport(cube, selection, options))
    if "ground" in options:
        is_ceiling = bool(options.get("unconfined"))
        ground = GroundSurface.open(cube, selection, options["ground"], options.get("ground_unit"), is_ceiling)
        data = ground.under(replace(selection, data=data))
    return replace(selection, data=data), Site(SiteSources.from_options(options), ground, controls)


def controls_as_wells(selection: Selection) -> Selection:
    """Give a selection of its controls, to look up covariates there. Their names are those of no well."""
    assert selection.data.controls is not None
    return replace(selection, data=selection.data.controls, wells=np.full(selection.data.controls.x.size, None))
