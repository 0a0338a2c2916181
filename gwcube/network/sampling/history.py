"""Estimating s1, s2 and rho from past samples."""

from collections.abc import Iterable
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd
from scipy import optimize

from gwcube.errors import InputError
from gwcube.network.options import ProgramOptions
from gwcube.network.sampling.programs import Scatter, placement_factor, repetition_factor
from gwcube.notices import tell, warn

LEAST_FREEDOM = 5  # degrees of freedom below which a cell borrows from others
_ENOUGH_FREEDOM = 15  # that it borrows
_GREATEST_RHO, _RHO_STEP = 0.95, 0.05


def well_means(visits: pd.DataFrame) -> pd.DataFrame:
    """Give n, the mean, and sums of squares about it and between successive visits, per cell, interval and well.

    `visits` has cell, period, well, x, y, day and value, sorted by well and day.
    """
    groups = visits.groupby(["cell", "period", "well"], sort=True)
    extended = visits.assign(
        step=groups["value"].diff() ** 2,
        gap=groups["day"].diff(),
        square=(visits["value"] - groups["value"].transform("mean")) ** 2,
    )
    sums = {name: (name, "sum") for name in ("square", "step", "gap")}
    return (
        extended.groupby(["cell", "period", "well"], sort=True)
        .agg(x=("x", "first"), y=("y", "first"), n=("value", "size"), mean=("value", "mean"), **sums)
        .reset_index()
    )


def estimate_rho(means: pd.DataFrame) -> float | None:
    """Find the rho that gives the two sums of squares their ratio, or None without wells sampled three times.

    Their expectations are 2 s2^2 (1 - rho)(n - 1) and s2^2 (n - f). Unlike a plain autocorrelation, this is
    not pulled down by the removal of each short series' mean.
    """
    long = means[means["n"] >= 3]
    if (long["n"] - 2).sum() < LEAST_FREEDOM or long["square"].sum() == 0:
        return None
    n, ratio = long["n"].to_numpy(), long["step"].sum() / long["square"].sum()

    def excess(rho: float) -> float:
        return float(2 * (1 - rho) * np.sum(n - 1) / np.sum(n - repetition_factor(rho, n)) - ratio)

    if excess(0) <= 0:
        return 0.0
    return _GREATEST_RHO if excess(_GREATEST_RHO) >= 0 else float(optimize.brentq(excess, 0, _GREATEST_RHO))


def plane(x: np.ndarray, y: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
    """Give the least-squares plane's value at x = y = 0, and each value's residual and leverage as two rows."""
    basis, triangle = np.linalg.qr(np.column_stack([np.ones(x.size), x, y]))
    projected = basis.T @ values
    return float(np.linalg.solve(triangle, projected)[0]), np.array(
        [values - basis @ projected, np.sum(basis**2, axis=1)]
    )


class SumsOfSquares(NamedTuple):
    """Sums of squares that add up over intervals and cells."""

    within: float
    between: float
    tilt: float  # what the planes explain, beyond chance
    within_weight: float  # the sum of n - f
    within_freedom: float
    between_noise: float  # the expected part of `between` that is the samples' own, over s2^2
    between_weight: float
    between_freedom: float  # a well deviates alike in every interval, so it counts once
    spread: float  # of the wells' positions

    @classmethod
    def from_means(cls, means: pd.DataFrame, rho: float, by_steps: bool = False) -> "SumsOfSquares":
        """Sum one cell's `well_means`. With `by_steps`, changes between intervals replace repeats within one."""
        factor, sums, wells = repetition_factor(rho, means["n"]), dict.fromkeys(cls._fields, 0.0), set()
        for rows in means.groupby("period").indices.values():
            x, y, mean, noise = (
                column.to_numpy()[rows] for column in (means["x"], means["y"], means["mean"], factor / means["n"])
            )
            if rows.size > 3 and placement_factor(x, y) < np.inf:
                mean = mean - mean[0]  # so that equal values leave no rounding errors
                residual, leverage = plane(x, y, mean)[1]
                unexplained = residual @ residual
                sums["between"] += unexplained
                sums["between_noise"] += (1 - leverage) @ noise
                sums["between_weight"] += rows.size - 3
                sums["tilt"] += rows.size * mean.var() - unexplained - 2 * unexplained / (rows.size - 3)
                sums["spread"] += rows.size * (x.var() + y.var())
                wells |= set(means["well"].iloc[rows])
        sums["between_freedom"] = min(max(len(wells) - 3, 0), sums["between_weight"])
        if by_steps:
            steps = means.groupby("well")["mean"].diff().dropna()
            within = (steps**2).sum() / 2, len(steps), len(steps)
        else:
            within = means["square"].sum(), (means["n"] - factor).sum(), (means["n"] - 1).sum()
        return cls(**sums | dict(zip(("within", "within_weight", "within_freedom"), within, strict=True)))

    @classmethod
    def total(cls, parts: Iterable["SumsOfSquares"]) -> "SumsOfSquares":
        """Add up the sums of several cells."""
        return cls(*np.sum(list(parts), axis=0))

    def scaled(self, factor: float) -> "SumsOfSquares":
        """Scale the sums as if all values were so many times as large."""
        return self._replace(**{name: factor**2 * getattr(self, name) for name in ("within", "between", "tilt")})

    def slope(self) -> float:
        """Give the root mean square of the planes' slopes along any direction."""
        return float(np.sqrt(max(self.tilt, 0) / self.spread)) if self.spread else 0.0

    def sigma2(self) -> float:
        """Estimate s2 from the scatter within wells."""
        return float(np.sqrt(self.within / self.within_weight))

    def sigma1(self, sigma2: float) -> float:
        """Estimate s1: the scatter of wells' means about the planes, less the samples' part, and not below zero."""
        return float(np.sqrt(max(self.between - sigma2**2 * self.between_noise, 0) / self.between_weight))


class Pooled(TypedDict):
    """The scatter over all cells. `rho` holds for samples `rho_days` apart, or else for successive ones."""

    sigma1: float
    sigma2: float
    rho: float
    rho_days: float | None


class CellScatter(NamedTuple):
    """A cell's scatter, the names of what it borrows, and the degrees of freedom of its least sure part."""

    scatter: Scatter
    borrowed: list[str]
    freedom: float


def _leaves_no_room(means: pd.DataFrame, rho: float) -> bool:
    """Say whether samples so alike would have to scatter more than the wells do. Short series may suggest that."""
    pooled = SumsOfSquares.total(SumsOfSquares.from_means(rows, rho) for _, rows in means.groupby("cell"))
    return pooled.sigma2() ** 2 * pooled.between_noise > pooled.between


def _correlation(means: pd.DataFrame, options: ProgramOptions, days: float) -> tuple[float, float | None, float]:
    """Give rho, the share of an interval between samples that it holds for, and its value between past samples."""
    past_spacing = means["gap"].sum() / max((means["n"] - 1).sum(), 1) / days
    rho, rho_days = options.get("rho"), options.get("rho_days")
    if rho is not None and rho_days is not None:
        return rho, rho_days / days, max(rho, 0) ** (past_spacing * days / rho_days)
    if rho is not None:
        return rho, None, rho
    estimate = estimate_rho(means)
    while estimate and _leaves_no_room(means, estimate):
        estimate = max(estimate - _RHO_STEP, 0)
    if estimate is None:
        tell(
            "Too few wells were sampled three times in a period to estimate rho, so it is taken as 0. "
            "Give `rho` to change that."
        )
    return estimate or 0.0, past_spacing or None, estimate or 0.0


def _alike(cell: int, sums: dict[int, SumsOfSquares], levels: "pd.Series[float] | None") -> SumsOfSquares:
    """Add a cell's sums to those nearest in concentration, scaled to its own; or without `levels`, to all."""
    if levels is None:
        return SumsOfSquares.total(sums.values())
    ratios, total = levels[cell] / levels, sums[cell]
    for other in np.log(ratios).abs().drop(cell).sort_values(kind="stable").index:
        if min(total.within_freedom, total.between_freedom) >= _ENOUGH_FREEDOM:
            break
        total = SumsOfSquares.total([total, sums[other].scaled(ratios[other])])
    return total


def _highest(means: pd.DataFrame) -> "pd.Series[float]":
    """Give the level of each cell's highest well. By their means, a clean area and a plume's edge can look alike."""
    return means.groupby(["cell", "well"])["mean"].mean().groupby("cell").max()


def _sigmas(own: SumsOfSquares, alike: SumsOfSquares, options: ProgramOptions) -> tuple[float, float, list[str]]:
    """Give s1 and s2: the user's, or a cell's own, or those of similar cells if it has too little to go by."""
    sigma1, sigma2, borrowed = options.get("sigma1"), options.get("sigma2"), []
    their_sigma2 = alike.sigma2() if sigma2 is None else sigma2
    if sigma1 is None and own.between_freedom < LEAST_FREEDOM:
        sigma1, borrowed = alike.sigma1(their_sigma2), ["sigma1"]
    if sigma2 is None and own.within_freedom < LEAST_FREEDOM:
        sigma2, borrowed = their_sigma2, [*borrowed, "sigma2"]
    sigma2 = own.sigma2() if sigma2 is None else sigma2
    return own.sigma1(sigma2) if sigma1 is None else sigma1, sigma2, borrowed


def _freedom(own: SumsOfSquares, alike: SumsOfSquares, borrowed: list[str], options: ProgramOptions) -> float:
    between = (alike if "sigma1" in borrowed else own).between_freedom
    within = (alike if "sigma2" in borrowed else own).within_freedom
    return min(np.inf if "sigma1" in options else between, np.inf if "sigma2" in options else within)


def scatters(
    means: pd.DataFrame, options: ProgramOptions, days: float, floor: float | None
) -> tuple[dict[int, CellScatter], Pooled]:
    """Give each cell's scatter and that of all, from `well_means` over intervals of so many days.

    A concentration scatters in step with its level, from a `floor` on. Other quantities have none.
    """
    rho, spacing, past_rho = _correlation(means, options, days)
    if by_steps := "sigma2" not in options and (means["n"] == 1).all():
        if means["well"].is_unique:
            raise InputError("No well was sampled twice, so the scatter between samples is unknown. Give `sigma2`.")
        warn(
            "No well was sampled twice in one period, so the changes between periods stand for the scatter between "
            "samples, and may overstate it. Give `sigma2`, or ingest with a longer `period`."
        )
    sums = {cell: SumsOfSquares.from_means(rows, past_rho, by_steps) for cell, rows in means.groupby("cell")}
    pooled = SumsOfSquares.total(sums.values())
    if "sigma1" not in options and pooled.between_freedom == 0:
        raise InputError(
            "No cell has four wells in one period, so the scatter between wells is unknown. "
            "Give larger cells, or `sigma1`."
        )
    if pooled.spread == 0:
        warn("No cell has four wells that are off one line, so cells are taken to have no slope.")
    levels, by_cell = None if floor is None else _highest(means).clip(lower=floor), {}
    for cell, own in sums.items():
        alike = _alike(cell, sums, levels)
        sigma1, sigma2, borrowed = _sigmas(own, alike, options)
        scatter = Scatter(sigma1, sigma2, rho, spacing, alike.slope())
        by_cell[cell] = CellScatter(scatter, borrowed, _freedom(own, alike, borrowed, options))
    sigma1, sigma2, _ = _sigmas(pooled, pooled, options)
    return by_cell, Pooled(sigma1=sigma1, sigma2=sigma2, rho=rho, rho_days=spacing and spacing * days)
