"""How shared information falls with distance: T(d) = (T0 - Tmin) exp(-K d) + Tmin."""

from collections.abc import Mapping
from typing import NamedTuple, TypedDict

import numpy as np
from scipy import optimize
from scipy.cluster import hierarchy

from gwcube.kernels.arrays import Floats, Integers
from gwcube.network.options import EPS

# Of the variance between pairs. Under this, the curve's fall is only that from each well against itself to all others.
_LEAST_EXPLAINED = 0.01


def information_range(t0: float, tmin: float, k: float, eps: float = EPS) -> float:
    """Give the range L, where the curve has come within `eps` of Tmin.

    >>> round(information_range(1.41, 0.42, 0.0034))
    2706
    """
    return float(np.log((t0 - tmin) / eps) / k) if t0 - tmin > eps else np.nan


class Decay(NamedTuple):
    """A fitted curve of shared information against distance."""

    t0: float
    tmin: float
    k: float
    r2: float
    r2_between_wells: float  # without each well against itself, which flatters the fit

    def at(self, distance: Floats) -> Floats:
        return (self.t0 - self.tmin) * np.exp(-self.k * distance) + self.tmin


def _rates(distance: Floats, count: int) -> Floats:
    """List values of ln K, from a curve that is nearly straight to one that is gone before the closest pair."""
    apart = distance[distance > 0]
    return np.linspace(np.log(0.1 / apart.max()), np.log(5 / max(apart.min(), apart.max() * 1e-6)), count)


def fit_decay(distance: Floats, shared: Floats, own: Floats) -> Decay:
    """Fit the curve by least squares over all pairs, and each well against itself at distance 0.

    For a given K the curve is linear in its two levels, so only K is searched. Very many pairs are first
    averaged in classes a few parts in a thousand wide, which changes the fit by far less than its error.
    """
    d = np.r_[0 * own, distance]
    t = np.r_[own, shared]
    weight = np.ones(own.size + distance.size)
    if d.size > 50_000:
        classes = np.where(d > 0, 1 + (np.log(np.maximum(d / d.max(), 1e-9)) + 21) * 300, 0).astype(np.int64)
        weight = np.bincount(classes).astype(float)
        d, t = (np.bincount(classes, column)[weight > 0] / weight[weight > 0] for column in (d, t))
        weight = weight[weight > 0]
    root = np.sqrt(weight)

    def levels(rate: float) -> tuple[Floats, float]:
        near = np.exp(-np.exp(rate) * d)
        design = np.column_stack([near, 1 - near]) * root[:, None]
        best = np.linalg.lstsq(design, t * root)[0]
        return best, float(np.sum((design @ best - t * root) ** 2))

    rates = _rates(distance, 50)
    at = int(np.argmin([levels(rate)[1] for rate in rates]))
    rate = optimize.minimize_scalar(
        lambda rate: levels(rate)[1],
        bounds=(rates[max(at - 1, 0)], rates[min(at + 1, 49)]),
        options={"xatol": 1e-8},
    ).x
    t0, tmin = levels(rate)[0]
    curve = Decay(float(t0), float(tmin), float(np.exp(rate)), np.nan, np.nan)
    between = float(np.sum((shared - curve.at(distance)) ** 2))
    itself = float(np.sum((own - t0) ** 2))
    totals = [
        values.size * values.var() if np.ptp(values) > 1e-12 else np.nan for values in (np.r_[own, shared], shared)
    ]
    return curve._replace(r2=float(1 - (between + itself) / totals[0]), r2_between_wells=float(1 - between / totals[1]))


def chance_of_decay(distance: Floats, shared: Floats, draws: int = 199) -> float:
    """Give how often shuffled wells show as strong a decay (a Mantel test). Both arrays are (wells, wells).

    Each well against itself would make any data look decaying, so only pairs of different wells count.
    """
    first, second = np.triu_indices(len(distance), 1)
    near = np.exp(-np.outer(np.exp(_rates(distance[first, second], 10)), distance[first, second]))
    near -= near.mean(axis=1, keepdims=True)
    near /= np.linalg.norm(near, axis=1, keepdims=True) + 1e-300
    centered = np.nan_to_num(shared - np.nanmean(shared[first, second])).round(12)
    random = np.random.default_rng(0)
    orders = [np.arange(len(distance)), *(random.permutation(len(distance)) for _ in range(draws))]
    strengths = np.array([np.max(near @ centered[order[first], order[second]]) for order in orders])
    return float(np.mean(strengths >= strengths[0]))


def group_analytes(curves: Mapping[str, tuple[float, float]], apart: float = 0.3) -> list[list[str]]:
    """Group analytes by (K, L): average linkage on their logarithms, cut where groups are `apart`."""
    names = list(curves)
    if len(names) < 2:
        return [names] if names else []
    labels = hierarchy.fcluster(hierarchy.linkage(np.log(list(curves.values())), "average"), apart, "distance")
    return [[name for name, own in zip(names, labels, strict=True) if own == label] for label in dict.fromkeys(labels)]


class CurveFigures(TypedDict, total=False):
    """A decay curve's parameters, fit and test, each None if there is no curve; and `status` in words."""

    T0: float | None
    Tmin: float | None
    K: float | None
    L: float | None
    r2: float | None
    r2_between_wells: float | None
    p_decay: float | None
    status: str


def tested_decay(
    distance: Floats, shared: Floats, sample: Integers | None, eps: float
) -> tuple[Decay | None, CurveFigures]:
    """Fit a curve to (wells, wells), or give the reason that there is none. With a `sample`, test it too."""
    upper = np.triu(np.isfinite(shared), 1)
    blank = CurveFigures(T0=None, Tmin=None, K=None, L=None, r2=None, r2_between_wells=None)
    if upper.sum() < 6 or not distance[upper].any():
        return None, blank | {"status": "too few pairs to fit"}
    curve = fit_decay(distance[upper], shared[upper], shared.diagonal())
    chance = (
        None if sample is None else chance_of_decay(distance[np.ix_(sample, sample)], shared[np.ix_(sample, sample)])
    )
    reach = information_range(curve.t0, curve.tmin, curve.k, eps)
    if (chance or 0) > 0.05 or np.isnan(reach):
        return None, blank | {
            "p_decay": chance,
            "status": "does not decay: wells close together share no more than others",
        }
    if not curve.r2_between_wells >= _LEAST_EXPLAINED or reach < distance[upper].min():
        unsupported = "gives no range: the curve does not describe the pairs of wells"
        return None, blank | {"r2_between_wells": curve.r2_between_wells, "p_decay": chance, "status": unsupported}
    return curve, CurveFigures(
        T0=curve.t0,
        Tmin=curve.tmin,
        K=curve.k,
        L=reach,
        r2=curve.r2,
        r2_between_wells=curve.r2_between_wells,
        p_decay=chance,
        status="decays" if reach <= distance.max() else "decays, but L lies beyond the network",
    )
