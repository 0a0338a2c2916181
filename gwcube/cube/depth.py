"""The wells' depths, as a third coordinate."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcube.catalog.entries import fold
from gwcube.cube.where import NOT_KNOWN, attribute_named
from gwcube.errors import OptionError, listing
from gwcube.geostats.fitting.stretch import Stretch
from gwcube.kernels.arrays import Floats

_DEPTH = re.compile(r"depth|tiefe|teufe|profond|profund|diepte")
_OF_WATER = re.compile(r"water|level|wasser|nivel|niveau|bedrock|pump")
_ELEVATION = re.compile(r"elev|altitud|^alt|amsl|masl|nap$|hohe|cota|^z$")
_SCREEN, _TOP, _BOTTOM = map(
    re.compile, ("screen|filter|perf|open", "top|from|upper|boven", "bot|base|to$|lower|onder")
)


@dataclass(frozen=True)
class Depth:
    """Where the third coordinate comes from, and how much it counts.

    Attributes:
        attributes: one, or the top and the bottom of the screen.
        measured_from: the attribute with the elevation that those are depths under. They then give an elevation.
    """

    attributes: tuple[str, ...]
    measured_from: str | None = None
    is_elevation: bool = False
    stretch: Stretch = Stretch(1.0)  # noqa: RUF009 (frozen)

    @classmethod
    def named(cls, wells: pd.DataFrame, names: Sequence[str], measured_from: str | None) -> "Depth":
        """As the options name it. `screen` stands for the attributes of its top and its bottom."""
        if len(names) == 1 and names[0] not in wells:
            names = _screen(wells) if fold(names[0]) == "screen" else [name.strip() for name in names[0].split(",")]
        if len(names) > 2:
            raise OptionError("`depth` takes one attribute, or two for the top and the bottom of the screen.", "depth")
        attributes = tuple(attribute_named(wells, name, "depth") for name in names)
        datum = measured_from and attribute_named(wells, measured_from, "depth_from")
        own = cls(attributes).of_wells(wells)
        is_elevation = all(_ELEVATION.search(fold(name)) for name in attributes) or np.mean(own < 0) > np.mean(own > 0)
        if datum and is_elevation:
            raise OptionError(f"{listing(attributes)} is an elevation already. Leave out `depth_from`.", "depth_from")
        return cls(attributes, datum, bool(datum or is_elevation))

    @property
    def word(self) -> str:
        """What its values are."""
        return "elevation" if self.is_elevation else "depth"

    @property
    def columns(self) -> list[str]:
        """All that it is made from."""
        return [*self.attributes, *filter(None, [self.measured_from])]

    def __str__(self) -> str:
        own = self.attributes[0] if len(self.attributes) == 1 else "the middle of {} and {}".format(*self.attributes)
        return own if self.measured_from is None else f"{self.measured_from} less {own}"

    def of(self, column: Callable[[str], Floats]) -> Floats:
        """From the `columns`; NaN where one is missing."""
        own = np.mean([column(name) for name in self.attributes], axis=0)
        return np.asarray(own if self.measured_from is None else column(self.measured_from) - own)

    def of_wells(self, wells: pd.DataFrame) -> Floats:
        """From their attributes."""
        return self.of(lambda name: _numbers(wells[attribute_named(wells, name, "depth")]))


def _numbers(values: "pd.Series[float]") -> Floats:
    numbers = pd.to_numeric(values, errors="coerce")
    return numbers.mask(numbers.isin(NOT_KNOWN) | np.isinf(numbers)).to_numpy(float)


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
    """The screen if the wells have one, or else the fullest attribute that is called a depth."""
    try:
        return Depth(tuple(_screen(wells)))
    except OptionError:
        names = [name for name in wells if _DEPTH.search(fold(name)) and not _OF_WATER.search(fold(name))]
        return Depth((max(names, key=lambda name: np.isfinite(_numbers(wells[name])).sum()),)) if names else None
