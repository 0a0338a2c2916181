"""The wells' depths, as a third coordinate."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcube.catalog.entries import fold, words
from gwcube.cube.where import NOT_KNOWN, attribute_named
from gwcube.errors import OptionError, listing
from gwcube.geostats.fitting.stretch import Stretch
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell
from gwcube.spatial.crs import METERS

_DEPTH = re.compile(r"depth|tiefe|teufe|profond|profund|diepte")
_OF_WATER = re.compile(r"water|level|wasser|nivel|niveau|bedrock|pump")
_ELEVATION = re.compile(  # one word of a name: the word itself, or a vertical datum with or without its unit
    r".*(elev(?!el)|altitud|hohe|hoogte).*|alt|cota|cote|z|rl|(m|ft)?(a?msl|asl|aod|od|ahd|nap|taw|ngf|nhn|nn|n[ag]vd\d*)"
)
_UNITS = {
    "m": re.compile(r"m|met(er|re)s?|m(bg[sl]|btoc|a?msl|asl|aod|od|ahd|nap|taw|ngf|nhn|nn)"),
    "ft": re.compile(r"f(ee|oo)?t|ft(bg[sl]|btoc|a?msl|asl)"),
}
_NOT_KNOWN = (*NOT_KNOWN, 9999, 99999)
_SCREEN, _TOP, _BOTTOM = map(
    re.compile, ("screen|filter|perf|open", "top|from|upper|boven", "bot|base|to$|lower|onder")
)


def stated_unit(name: str) -> str:
    """Find the unit of length in a name, or in a raster's own words. It is empty if there is none.

    >>> stated_unit("depth (ft)"), stated_unit("screen_mAOD"), stated_unit("well_depth")
    ('ft', 'm', '')
    """
    return next((unit for unit, spelled in _UNITS.items() if any(map(spelled.fullmatch, words(name)))), "")


def unit_factor(source: str, target: str) -> float:
    """Give the factor from one `stated_unit` to another, or 1 if either is not known."""
    return METERS[source] / METERS[target] if source and target else 1.0


def _names_elevation(name: str) -> bool:
    return any(map(_ELEVATION.fullmatch, words(name)))


@dataclass(frozen=True)
class Depth:
    """The source of the third coordinate, and how much it counts in a distance.

    Attributes:
        attributes: the wells' attribute with the depth, or the two with the top and the bottom of the screen.
        measured_from: the attribute with the elevation that depths are measured from, which makes them elevations.
    """

    attributes: tuple[str, ...]
    measured_from: str | None = None
    is_elevation: bool = False
    stretch: Stretch = Stretch(1.0)  # noqa: RUF009 (frozen)

    @classmethod
    def named(cls, wells: pd.DataFrame, names: Sequence[str], measured_from: str | None, kind: str | None) -> "Depth":
        """Find the depth that the options name. `screen` stands for the attributes of its top and its bottom.

        `kind` says whether they hold a depth or an elevation. Without it, their names and signs do.
        """
        if len(names) == 1 and names[0] not in wells:
            names = _screen(wells) if fold(names[0]) == "screen" else [name.strip() for name in names[0].split(",")]
        if len(names) > 2:
            raise OptionError("`depth` takes one attribute, or two for the top and the bottom of the screen.", "depth")
        attributes = tuple(attribute_named(wells, name, "depth") for name in names)
        datum = measured_from and attribute_named(wells, measured_from, "depth_from")
        own = cls(attributes).of_wells(wells)
        seems_elevation = all(map(_names_elevation, attributes)) or np.mean(own < 0) > np.mean(own > 0)
        is_elevation = kind == "elevation" if kind else seems_elevation
        if not (kind or is_elevation or datum or any(_DEPTH.search(fold(name)) for name in attributes)):
            tell(f"{listing(attributes)}: taken as a depth. If it grows upward, give `depth_is='elevation'`.")
        if datum and is_elevation:
            raise OptionError(f"{listing(attributes)} is an elevation already. Leave out `depth_from`.", "depth_from")
        depth = cls(attributes, datum, bool(datum or is_elevation))
        for name in depth.columns if depth.unit else ():
            if (unit := stated_unit(name)) != depth.unit:
                tell(f"{name} was {f'converted from {unit} to' if unit else 'taken to be in'} {depth.unit}.")
        return depth

    @property
    def unit(self) -> str:
        """The unit of the last of the `columns` whose name states one."""
        return next(filter(None, map(stated_unit, reversed(self.columns))), "")

    @property
    def word(self) -> str:
        return "elevation" if self.is_elevation else "depth"

    @property
    def columns(self) -> list[str]:
        """The names of all attributes that the depth is made from."""
        return [*self.attributes, *filter(None, [self.measured_from])]

    def __str__(self) -> str:
        own = self.attributes[0] if len(self.attributes) == 1 else "the middle of {} and {}".format(*self.attributes)
        return own if self.measured_from is None else f"{self.measured_from} less {own}"

    def from_columns(self, column: Callable[[str], Floats]) -> Floats:
        """Compute depths from the `columns`, with NaN where one is missing."""
        found = {name: known(column(name)) * unit_factor(stated_unit(name), self.unit) for name in self.columns}
        own = np.mean([found[name] for name in self.attributes], axis=0)
        return np.asarray(own if self.measured_from is None else found[self.measured_from] - own)

    def of_wells(self, wells: pd.DataFrame) -> Floats:
        return self.from_columns(lambda name: _numbers(wells[attribute_named(wells, name, "depth")]))


def known(depths: Floats) -> Floats:
    """Put NaN for the numbers that stand for a missing depth, such as -999."""
    return np.where(np.isin(depths, _NOT_KNOWN) | np.isinf(depths), np.nan, depths)


def _numbers(values: "pd.Series[float]") -> Floats:
    return known(pd.to_numeric(values, errors="coerce").to_numpy(float))


def _screen(wells: pd.DataFrame) -> list[str]:
    of_screen = [name for name in wells if _SCREEN.search(fold(name))]
    ends = [[name for name in of_screen if end.search(fold(name))] for end in (_TOP, _BOTTOM)]
    if list(map(len, ends)) != [1, 1]:
        raise OptionError(
            f"Name the screen's two attributes, as in `depth='top,bottom'`. The wells have {listing(wells.columns)}.",
            "depth",
        )
    return [ends[0][0], ends[1][0]]


def likely_depth(wells: pd.DataFrame) -> Depth | None:
    """Choose the screen if the wells have one, or else the fullest attribute that is called a depth."""
    try:
        return Depth(tuple(_screen(wells)))
    except OptionError:
        names = [name for name in wells if _DEPTH.search(fold(name)) and not _OF_WATER.search(fold(name))]
        return Depth((max(names, key=lambda name: np.isfinite(_numbers(wells[name])).sum()),)) if names else None
