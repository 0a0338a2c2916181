"""The cheapest adequate sampling program (Bachmat and Ben-Zvi): k wells, sampled n times each.

Within a cell and an interval, concentration is a plane, plus a deviation per well (variance s1^2), plus one
per sample (s2^2, correlated as rho^lag). The variance of the cell's mean is (s1^2 + s2^2 f / n) phi / k.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gwcube.errors import OptionError
from gwcube.kernels.arrays import Floats, Integers
from gwcube.network.options import ProgramOptions
from gwcube.options.groups import only


def repetition_factor(rho: Any, n: Any) -> Any:
    """Give the factor f by which correlation raises the variance of the mean of n samples.

    >>> round(float(repetition_factor(0.6, 4)), 3)
    2.368
    """
    rho = np.minimum(rho, 1 - 1e-5)
    return (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**n) / (n * (1 - rho) ** 2)


def placement_factor(x: Floats, y: Floats) -> Floats:
    """Give phi for wells along the last axis, measured from the cell's center: 1 at best, and infinite on a line."""
    mean_x, mean_y = x.mean(axis=-1), y.mean(axis=-1)
    xx = x.var(axis=-1)
    yy = y.var(axis=-1)
    xy = (x * y).mean(axis=-1) - mean_x * mean_y
    determinant = xx * yy - xy**2
    plane = determinant > 1e-10 * (xx + yy) ** 2
    return np.where(
        plane,
        1 + (mean_x**2 * yy + mean_y**2 * xx - 2 * mean_x * mean_y * xy) / np.where(plane, determinant, 1),
        np.inf,
    )


def best_wells(x: Floats, y: Floats, count: int) -> tuple[Integers, float]:
    """Find the `count` wells with phi nearest 1: among all subsets if few, else by dropping and swapping wells."""

    def best(subsets: Integers) -> tuple[Integers, float]:
        factors = placement_factor(x[subsets], y[subsets])
        return subsets[np.argmin(factors)], float(factors.min())

    if math.comb(x.size, count) <= 20_000:
        return best(np.array(list(itertools.combinations(range(x.size), count))))
    random = np.random.default_rng(0)
    chosen, factor = best(np.array([random.permutation(x.size)[:count] for _ in range(200)]))
    while factor > 1 + 1e-6:
        outside = random.permutation(np.setdiff1d(np.arange(x.size), chosen))[: max(1, 200_000 // count**2)]
        swaps = np.tile(chosen, (count, outside.size, 1))
        swaps[np.arange(count), :, np.arange(count)] = outside
        better, lower = best(swaps.reshape(-1, count))
        if lower >= factor - 1e-9:
            break
        chosen, factor = better, lower
    return np.sort(chosen), factor


@dataclass(frozen=True)
class Scatter:
    """How values scatter about a cell's plane.

    Attributes:
        rho: the correlation of successive samples; or with `rho_spacing`, of samples that share of an interval apart,
            so that more frequent samples are more alike.
        slope: the usual slope of the plane along any direction.
    """

    sigma1: float
    sigma2: float
    rho: float = 0.0
    rho_spacing: float | None = None
    slope: float = 0.0

    def __post_init__(self) -> None:
        if self.rho < 0 and self.rho_spacing is not None:
            raise OptionError(f"With `rho_days`, `rho` must be 0 or more, but is {self.rho:g}.", "rho")

    def per_well(self, n: Any) -> Any:
        """Give s1^2 + s2^2 f / n, the variance of one well's mean of n samples."""
        rho = self.rho if self.rho_spacing is None else self.rho ** (1 / (n * self.rho_spacing))
        return self.sigma1**2 + self.sigma2**2 * repetition_factor(rho, n) / n


class Program(NamedTuple):
    """A program of k wells with n samples from each, and what follows from it."""

    wells: int
    samples: int
    cost: float
    variance: float
    expected_loss: float


@dataclass(frozen=True)
class Terms:
    """What sampling costs, and what it must achieve. `ProgramOptions` explains the fields.

    Attributes:
        freedom: the degrees of freedom of a scatter that is estimated. The normal bound then becomes Student's.
    """

    costs: tuple[float, float, float, float]
    exponents: tuple[float, ...] = (1, 1, 1, 1)
    accuracy: float | None = None
    alpha: float = 0.05
    bound: str = "chebyshev"
    loss: float | None = None
    loss_kind: str = "linear"
    max_samples: int = 365
    freedom: float = math.inf

    @classmethod
    def from_options(cls, options: ProgramOptions) -> "Terms":
        """Read checked options. An accuracy in percent is left open, since it depends on the cell."""
        costs = options["well_cost"], options["visit_cost"], options["sample_cost"], options["data_cost"]
        if not any(costs):
            raise OptionError(
                "Give a cost above zero: `well_cost`, `visit_cost`, `sample_cost` or `data_cost`.", "well_cost"
            )
        accuracy, names = options.get("accuracy"), ("exponents", "alpha", "bound", "loss", "loss_kind", "max_samples")
        return cls(costs, accuracy=None if isinstance(accuracy, str) else accuracy, **only(options, names))

    @property
    def reach(self) -> float:
        """The number of standard errors that the error exceeds with probability alpha at most."""
        if self.bound == "chebyshev":
            return float(self.alpha**-0.5)
        level = 1 - self.alpha / 2
        return float(special.ndtri(level) if self.freedom == math.inf else special.stdtrit(self.freedom, level))

    @property
    def allowed_variance(self) -> float:
        """The variance of a cell's mean that gives the accuracy."""
        return math.inf if self.accuracy is None else (self.accuracy / self.reach) ** 2

    def cost(self, k: Any, n: Any) -> Any:
        """Give the cost C0 k^a0 + C1 k^a1 + C2 (n k)^a2 + C3 (n k)^a3."""
        return sum(
            cost * np.asarray(size, float) ** power
            for cost, size, power in zip(self.costs, (k, k, n * k, n * k), self.exponents, strict=True)
        )

    def expected_loss(self, variance: Any) -> Any:
        """Give the mean size or the mean square of a normal error, times the loss per unit."""
        return (self.loss or 0) * (np.sqrt(2 * variance / np.pi) if self.loss_kind == "linear" else variance)

    def _best(self, k: Floats, n: Floats, variance: Floats) -> Program | None:
        total = np.where(
            variance <= self.allowed_variance * (1 + 1e-12),
            self.cost(k, n) + self.expected_loss(variance),
            np.inf,
        )
        at = int(np.argmin(total))
        if total[at] == np.inf:
            return None
        cost = float(self.cost(k[at], n[at]))
        loss = float(self.expected_loss(variance[at]))
        return Program(int(k[at]), int(n[at]), cost, float(variance[at]), loss)

    def cheapest(self, scatter: Scatter, least_wells: int = 1) -> Program:
        """Find the best whole (k, n) for well-placed wells (phi = 1).

        For each n, the bound gives the least k. With a loss, the total is convex in ln k, so bisection finds
        the k beyond which one more well no longer pays.
        """
        n = np.arange(1.0, self.max_samples + 1)
        per_well = scatter.per_well(n)
        low = np.maximum(np.ceil(per_well / self.allowed_variance * (1 - 1e-12)), least_wells)
        high = np.maximum(low, 1e9 if self.loss else 0)
        while (low < high).any():
            k = np.floor((low + high) / 2)
            pays = (
                self.cost(k + 1, n) - self.cost(k, n)
                < self.expected_loss(per_well / k) - self.expected_loss(per_well / (k + 1))
            ) & (low < high)
            low, high = np.where(pays, k + 1, low), np.where(pays, high, k)
        program = self._best(low, n, per_well / low)
        assert program is not None
        return program

    def with_wells(self, scatter: Scatter, wells: int, phi: float) -> Program | None:
        """Find the best n for given wells; None if no n reaches the accuracy."""
        n = np.arange(1.0, self.max_samples + 1)
        return (
            self._best(np.full(n.size, float(wells)), n, scatter.per_well(n) * phi / wells) if phi < math.inf else None
        )

    def among(self, scatter: Scatter, x: Floats, y: Floats) -> tuple[Program, Integers, float] | None:
        """Find the best program among some wells, with its wells and their phi; None if none is accurate enough."""
        hopes = [
            (hope.cost + hope.expected_loss, count)
            for count in range(3, x.size + 1)
            if (hope := self.with_wells(scatter, count, 1.0))
        ]
        found, least = None, math.inf
        for at_best, count in sorted(hopes):
            if at_best >= least:
                break
            chosen, phi = best_wells(x, y, count)
            if (program := self.with_wells(scatter, count, phi)) and program.cost + program.expected_loss < least:
                found, least = (program, chosen, phi), program.cost + program.expected_loss
        return found
