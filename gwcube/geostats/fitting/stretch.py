"""How much depth counts beside distance, and whether its logarithm serves better."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.anomalies import nearest_others
from gwcube.geostats.data import Observations, well_order
from gwcube.geostats.fitting.averaging import average_anisotropy, evidence_for, likeliest_curves
from gwcube.geostats.imputation import imputed_values
from gwcube.geostats.transforms import natural_scale, rank_scale
from gwcube.geostats.well_levels import period_levels
from gwcube.kernels.arrays import Floats
from gwcube.kernels.places import Places

_SPREADS = np.geomspace(1e-3, 1, 7)  # that are tried: of the stretched depths, over the network's diagonal
_PRIOR_OF_FLAT = 20 * _SPREADS.size  # a stretch that chance has fitted only adds error, so it needs a clear gain
_OFFSET = 0.05  # of the median depth: so the logarithm holds up to the surface
_NEIGHBORS, _MOST_WELLS, _FEWEST_WELLS = 6, 5000, 30
_CLEAR_GAIN, _STANDARD_ERRORS = 0.05, 2.5


@dataclass(frozen=True)
class Stretch:
    """The conversion of depth to a length: `factor` times the depth, or with an `offset` times ln(depth + offset)."""

    factor: float
    offset: float | None = None

    def z(self, depth: Floats) -> Floats:
        """Give the third coordinate."""
        return self.factor * (depth if self.offset is None else np.log(np.maximum(depth, 0) + self.offset))


class FittedStretch(NamedTuple):
    """A stretch, and its `gain` in log likelihood over a flat model."""

    stretch: Stretch
    gain: float


def _lasting(data: Observations, depth: Floats) -> tuple[Observations, Floats]:
    """Give the normal score of each well's lasting level, less that of its domain; and the wells' depths."""
    wells = well_order(data)
    data = replace(data.take(wells=wells), z=None)
    values_on_scale = imputed_values(data, natural_scale(data)).values
    levels = np.nanmean(values_on_scale - period_levels(values_on_scale), axis=0)
    if data.domain is not None:
        levels -= (np.bincount(data.domain, levels) / np.bincount(data.domain).clip(1))[data.domain]
    return data.with_values(rank_scale(levels).forward(levels)), depth[wells]


def scales_for(depth: Floats, logarithmic: bool | None) -> list[Stretch]:
    """Give the linear and logarithmic scales that `logarithmic` allows, with a factor of 1."""
    offset = float(f"{_OFFSET * np.median(depth):.2g}") or 1.0
    return [Stretch(1.0, offset if log else None) for log in (False, True) if logarithmic in (None, log)]


def _gains(data: Observations, depth: Floats, stretches: list[Stretch]) -> Floats:
    """Give each stretch's gain in log likelihood over a flat model."""
    lasting, depth = _lasting(data, depth)
    if np.ptp(depth) == 0 or not (curves := likeliest_curves(lasting, average_anisotropy(lasting))):
        return np.zeros(len(stretches))
    evidence = [evidence_for(replace(lasting, z=stretch.z(depth)), curves) for stretch in stretches]
    return np.array(evidence) - evidence_for(lasting, curves)


def fit_stretch(analytes: Sequence[tuple[Observations, Floats]], scales: list[Stretch]) -> FittedStretch:
    """Average the factors on the likelier scale by their likelihood. Where depth says nothing, the result is near 0.

    Each of the `analytes` comes with its wells' depths. They share one stretch, to which all contribute.
    """
    widest, depth = max(analytes, key=lambda analyte: analyte[1].size)
    extent = replace(widest, z=None).extent
    factors = np.array([_SPREADS * extent / (scale.z(depth).std() or np.inf) for scale in scales])
    tried = [replace(scale, factor=factor) for scale, own in zip(scales, factors, strict=True) for factor in own]
    gains = np.sum([_gains(*analyte, tried) for analyte in analytes], axis=0).reshape(factors.shape)
    if not gains.any():
        return FittedStretch(replace(scales[0], factor=0.0), 0.0)
    best = int(special.logsumexp(gains, axis=1).argmax())
    chance_of_depth = special.expit(special.logsumexp(gains[best]) - np.log(_PRIOR_OF_FLAT))
    factor = chance_of_depth * np.exp(special.softmax(gains[best]) @ np.log(factors[best] + 1e-300))
    return FittedStretch(replace(scales[best], factor=float(f"{factor:.3g}")), float(gains[best].max()))


def clear_gain_from_depth(data: Observations, depth: Floats) -> float | None:
    """Give the share by which neighbors predict a well better if depth helps to choose them; None if not clearly.

    It costs no fit, so it can be asked of every map.
    """
    some = np.random.default_rng(0).permutation(data.x.size)[:_MOST_WELLS]
    if some.size < _FEWEST_WELLS:
        return None
    lasting, depth = _lasting(data.take(wells=some), depth[some])
    values, ranks = lasting.values[0], np.searchsorted(np.sort(depth), depth) / depth.size

    def errors(spread: float) -> Floats:
        points = Places(lasting.x, lasting.y, spread * lasting.extent * ranks).points
        near = nearest_others(points, np.ones(values.size, bool), _NEIGHBORS)
        return np.abs(values - np.average(values[near], axis=1, weights=1 / np.arange(1, _NEIGHBORS + 1)))

    flat = errors(0)
    gains = flat - min(map(errors, _SPREADS[2:]), key=np.mean)
    needed = max(_CLEAR_GAIN * flat.mean(), _STANDARD_ERRORS * gains.std() / np.sqrt(gains.size), 1e-12)
    return float(gains.mean() / flat.mean()) if gains.mean() > needed else None
