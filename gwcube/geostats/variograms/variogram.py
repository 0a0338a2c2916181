"""Variogram models: a nugget plus one or more structures, with gstat's meaning of every parameter."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from gwcube.errors import InputError, require_choice
from gwcube.geostats.variograms.families import FAMILIES, SHORT_NAMES, correlation, kernel_curve, practical_ranges
from gwcube.kernels.arrays import Floats
from gwcube.kernels.covariance import HEAD, LINEAR

_EXAMPLE = 'Write it like "exponential(psill=1,range=5000,nugget=0.1)".'
_PARAMETERS = ("psill", "range", "nugget", "slope", "kappa", "angle", "ratio")


@dataclass(frozen=True)
class Structure:
    """One curve of a variogram.

    Attributes:
        family: spherical, exponential, gaussian, linear or matern.
        psill: the partial sill. For a linear structure with range 0, the slope.
        range: the scale of the curve along its long axis: `exp(-h/range)`, `exp(-(h/range)^2)`.
        kappa: the smoothness of a Matern curve; 0.5 is exponential.
        angle: the direction of the long axis, in degrees clockwise from north.
        ratio: the range across that axis over the range along it, at most 1.
    """

    family: str
    psill: float
    range: float
    kappa: float = 0.5
    angle: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        require_choice("The variogram family", self.family, FAMILIES)
        rules = {
            "psill": (0 <= self.psill < math.inf, "0 or more"),
            "range": (0 < self.range < math.inf or self.unbounded, "above 0"),
            "kappa": (0.2 <= self.kappa <= 10, "from 0.2 to 10"),
            "angle": (math.isfinite(self.angle), "a number of degrees"),
            "ratio": (0 < self.ratio <= 1, "above 0 and at most 1 (short range over long range)"),
        }
        for name, (holds, wanted) in rules.items():
            if not holds:
                raise InputError(f"The variogram's {name} must be {wanted}, but is {getattr(self, name):g}.")

    @property
    def unbounded(self) -> bool:
        """Whether it is a straight line with no sill."""
        return self.family == "linear" and self.range == 0

    @property
    def practical_range(self) -> float:
        """The distance along the long axis at which the correlation is gone, or down to 5%."""
        return math.inf if self.unbounded else self.range * practical_ranges(self.family, self.kappa)

    @property
    def axes(self) -> Floats:
        """The matrix that maps a separation (east, north) to one in which the structure is isotropic."""
        sine = math.sin(math.radians(self.angle))
        cosine = math.cos(math.radians(self.angle))
        return np.array([[sine, cosine], [cosine / self.ratio, -sine / self.ratio]])

    def semivariance(self, east: Floats, north: Floats) -> Floats:
        """Give the structure's part of the semivariance at separations."""
        (xx, xy), (yx, yy) = self.axes
        distance = np.hypot(xx * east + xy * north, yx * east + yy * north)
        if self.unbounded:
            return self.psill * distance
        return self.psill * (1 - correlation(self.family, distance / self.range, self.kappa))


@dataclass(frozen=True)
class Variogram:
    """A nugget plus structures. The nugget belongs to a well: two wells at one position differ by it.

    >>> model = Variogram.parse("exponential(psill=1,range=5000,nugget=0.1)")
    >>> model.sill, round(model.practical_range)
    (1.1, 14979)
    """

    structures: tuple[Structure, ...]
    nugget: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.nugget < math.inf:
            raise InputError(f"The variogram's nugget must be 0 or more, but is {self.nugget:g}.")

    @classmethod
    def parse(cls, text: str) -> "Variogram":
        """Read `family(name=number,...)`. Join nested structures with `+`; `nugget(0.1)` is one too."""
        term = r"\s*(\w+)\s*\(([^()]*)\)\s*"
        if not re.fullmatch(rf"{term}(\+{term})*", text):
            raise InputError(f"The variogram '{text}' cannot be read. {_EXAMPLE}")
        structures, nugget = [], 0.0
        for name, arguments in re.findall(term, text.lower()):
            if name in ("nugget", "nug"):
                nugget += sum(_numbers(arguments if "=" in arguments else f"nugget={arguments}").values())
                continue
            family, numbers = SHORT_NAMES.get(name, name), _numbers(arguments)
            require_choice("The variogram family", family, FAMILIES)
            nugget += numbers.pop("nugget", 0.0)
            if family == "linear" and "slope" in numbers and not numbers.keys() & {"psill", "range"}:
                numbers |= {"psill": numbers.pop("slope"), "range": 0.0}
            if "slope" in numbers or not numbers.keys() >= {"psill", "range"}:
                wanted = "either slope, or psill and range" if family == "linear" else "psill and range"
                raise InputError(f"The {family} variogram needs {wanted}, but has '{arguments}'. {_EXAMPLE}")
            if "kappa" in numbers and family != "matern":
                raise InputError(f"Only the matern variogram has a kappa, not the {family} one.")
            structures.append(Structure(family, **numbers))
        return cls(tuple(structures), nugget)

    def __str__(self) -> str:
        """Give the text that `parse` reads."""
        terms = []
        for index, part in enumerate(self.structures):
            numbers = {"slope": part.psill} if part.unbounded else {"psill": part.psill, "range": part.range}
            numbers |= {"kappa": part.kappa} if part.family == "matern" else {}
            numbers |= {"angle": part.angle, "ratio": part.ratio} if part.ratio < 1 else {}
            numbers |= {"nugget": self.nugget} if index == 0 else {}
            terms.append(f"{part.family}({','.join(f'{name}={value:.12g}' for name, value in numbers.items())})")
        return " + ".join(terms) or f"nugget({self.nugget:.12g})"

    @property
    def sill(self) -> float:
        """The nugget plus the partial sills; infinite if a structure is unbounded."""
        return self.nugget + sum(math.inf if part.unbounded else part.psill for part in self.structures)

    @property
    def longest(self) -> Structure | None:
        """The structure that reaches farthest."""
        active = [part for part in self.structures if part.psill > 0] or self.structures
        return max(active, key=lambda part: part.practical_range, default=None)

    @property
    def practical_range(self) -> float:
        """The spacing beyond which wells are independent."""
        return self.longest.practical_range if self.longest else 0.0

    def semivariance(self, east: Floats, north: Floats) -> Floats:
        """Give half the expected squared difference between two wells, at separations."""
        return sum((part.semivariance(east, north) for part in self.structures), np.full(np.shape(east), self.nugget))

    def along(self, distance: Floats, direction: float = 0.0) -> Floats:
        """Give the semivariance in a direction, in degrees clockwise from north."""
        return self.semivariance(
            distance * math.sin(math.radians(direction)), distance * math.cos(math.radians(direction))
        )

    def scaled(self, factor: float) -> "Variogram":
        """Multiply all variances by a factor."""
        return Variogram(
            tuple(replace(part, psill=part.psill * factor) for part in self.structures), self.nugget * factor
        )

    def rounded(self) -> "Variogram":
        """Round to five significant digits, so that the printed model is the model."""

        def short(number: float) -> float:
            return float(f"{number:.5g}")

        names = ("psill", "range", "angle", "ratio")
        parts = (replace(part, **{name: short(getattr(part, name)) for name in names}) for part in self.structures)  # type: ignore[arg-type]
        return Variogram(tuple(parts), short(self.nugget))

    def packed(self, extent: float) -> Floats:
        """Give the structures as the kernels take them, for wells no farther apart than `extent`.

        An unbounded line becomes `c - slope h`. Kriging with a constant in the trend is the same for any
        c, and twice the greatest semivariance keeps the matrix positive definite.
        """
        curves = [kernel_curve(part.family, part.kappa) for part in self.structures]
        rows = np.zeros((len(curves), HEAD + max((table.size for _, table in curves), default=0)))
        for row, part, (curve, table) in zip(rows, self.structures, curves, strict=True):
            scale = 2 * extent / part.ratio if part.unbounded else part.range
            row[:2] = (LINEAR, part.psill * scale) if part.unbounded else (curve, part.psill)
            row[2:HEAD] = part.axes.reshape(-1) / scale
            row[HEAD : HEAD + table.size] = table
        return rows


def _numbers(arguments: str) -> dict[str, float]:
    numbers = {}
    for argument in filter(str.strip, arguments.split(",")):
        name, equals, value = (piece.strip() for piece in argument.partition("="))
        if not equals or name in numbers:
            raise InputError(
                f"Each variogram parameter needs its name, once, but found '{argument.strip()}'. {_EXAMPLE}"
            )
        require_choice("The variogram parameter", name, _PARAMETERS)
        try:
            numbers[name] = float(value)
        except ValueError:
            raise InputError(f"The variogram's {name} must be a number, but is '{value}'.") from None
    return numbers
