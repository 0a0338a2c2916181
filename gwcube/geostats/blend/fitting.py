"""Fitting a blend: first its variograms, then its tails and weights from wells that are left out."""

import itertools
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import special

from gwcube.geostats.blend.members import MemberErrors, Members, MembersLeftOut
from gwcube.geostats.blend.model import BlendModel
from gwcube.geostats.blend.values import Values
from gwcube.geostats.data import Observations, studied_wells, well_order
from gwcube.geostats.distributions import LOWER, MIDDLE, SCORES, UPPER
from gwcube.geostats.fitting.averaging import average_anisotropy, average_variogram
from gwcube.geostats.fitting.jointly import fit_jointly
from gwcube.geostats.transforms import natural_scale, rank_scale
from gwcube.geostats.well_levels import fit_walk, period_levels
from gwcube.kernels.arrays import Floats

AnyBlend = TypeVar("AnyBlend", bound=BlendModel)

FEWEST_WELLS = 3  # to leave one out
# Student's t with 6 degrees of freedom, with a mean absolute value of 1. It counts as so many wells.
_USUAL_TAILS, _TAIL_WELLS = special.stdtrit(6, special.ndtr(SCORES)) / 0.918, 30
# Variances grow by this over the number of wells, since the errors are those of the wells that were fitted.
_ALLOWANCE = 7.0
_MIXES = np.array([mix for mix in itertools.product(range(7), repeat=3) if sum(mix) == 6]) / 6
_DECISIVENESS = 1.0  # a mix's weight is its loss to the power of minus this times the number of wells


def _tails(errors: Floats, well: np.ndarray) -> tuple[float, ...]:
    """Give the quantiles of some errors, with each well counting once; drawn toward the usual ones if wells are few."""
    order, wells = np.argsort(errors), np.unique(well).size
    weight = 1 / np.bincount(well)[well[order]]
    level = (np.cumsum(weight) - weight / 2) / wells
    found = np.mean([np.interp(special.ndtr(SCORES + step), level, errors[order]) for step in (-0.3, 0, 0.3)], axis=0)
    share = wells / (wells + _TAIL_WELLS)
    tails = (share * (found - found[MIDDLE]) + (1 - share) * _USUAL_TAILS) * np.sqrt(1 + _ALLOWANCE / wells)
    return tuple(tails.round(4).tolist())


def _weights(members: Members, left_out: MembersLeftOut, sizes: Floats) -> tuple[float, float, float]:
    """Give the mean of all mixes, weighted by how well they predict. Few wells cannot move it far from equal parts."""
    scored = slice(LOWER, UPPER + 1)
    observed, level = members.values.winsorized[left_out.period, left_out.well], special.ndtr(SCORES[scored, None])
    quantiles = np.array(members.quantiles(left_out.predictions, sizes))[:, scored]
    misses = (observed - np.tensordot(mix, quantiles, 1).clip(observed.min(), observed.max()) for mix in _MIXES)
    loss = np.array([np.maximum(level * miss, (level - 1) * miss).mean() for miss in misses])
    evidence = -_DECISIVENESS * np.unique(left_out.well).size * np.log(loss + 1e-300)
    first, second, _ = (np.floor(1000 * special.softmax(evidence) @ _MIXES) / 1000).tolist()
    return first, second, max(round(1 - first - second, 3), 0.0)


def fit_blend(
    kind: type[AnyBlend], data: Observations, neighbors: int | None, nondetect: str, signed: bool
) -> AnyBlend:
    """Fit the blend. Nothing in it is picked from among rivals: all is an average."""
    data = data.take(wells=well_order(data))
    transform = natural_scale(data)
    winsorized = Values.from_observations(data.treated(nondetect), transform).winsorized
    lasting = data.with_values(np.nanmean(winsorized - period_levels(winsorized), axis=0))
    scores = data.with_values(rank_scale(winsorized).forward(winsorized))
    anisotropy, variance = average_anisotropy(lasting), float(np.nanvar(winsorized))
    if data.x.size < FEWEST_WELLS and not transform.linear:
        variance = max(variance, 1.0)  # with nothing to go by, values differ by a factor of e
    usual = tuple(_USUAL_TAILS.round(4).tolist())
    model = kind(
        variogram=average_variogram(lasting, anisotropy, variance),
        rank_variogram=average_variogram(scores, anisotropy, float(variance > 0)),
        transform=transform,
        walk=fit_walk(winsorized),
        weights=(1.0, 0.0, 0.0),
        tails=(usual, usual),
        neighbors=neighbors,
        nondetect=nondetect,
        signed=signed,
    )
    if data.x.size < FEWEST_WELLS:
        return model
    members = Members.on(model, data.take(wells=studied_wells(data)))
    left_out = members.left_out()
    sizes = MemberErrors.from_left_out(left_out, *members.data.values.shape).at_left_out(
        left_out, members.neighborhoods
    )
    of_levels, of_ranks = (_tails(errors, left_out.well) for errors in left_out.errors / sizes.clip(1e-12))
    model = replace(model, tails=(of_levels, of_ranks))
    model = replace(model, weights=_weights(replace(members, model=model), left_out, sizes))
    if not data.others:
        return model
    treated, scales = data.treated(nondetect), list(map(natural_scale, data.others))
    return replace(model, joint=fit_jointly(treated, transform, model.variogram, scales))
