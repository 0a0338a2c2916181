"""How variable each well is over time, by its own record.

Background wells barely move, while plume wells drift or jump. Scaling each well's drift and noise to its record
is worth more on real networks than any other refinement of predictions at the wells.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from gwcube.geostats.systems.in_time import Conditioned, Rows, WellScales
from gwcube.kernels.arrays import Floats

_LOG_SCALES = np.linspace(-3, 3, 19)
_VARIANCE_FACTORS = np.exp(2 * _LOG_SCALES)
_UNSCALED = int(np.argmin(np.abs(_LOG_SCALES)))
_DRIFT_PRIOR = -(((_LOG_SCALES + 0.3) / 0.9) ** 2) / 2  # most wells are quieter than the average, which a few set
_NOISE_PRIOR = -(((_LOG_SCALES + 0.5) / 0.7) ** 2) / 2
_LOG_PRIOR = special.log_softmax(_DRIFT_PRIOR[:, None] + _NOISE_PRIOR)
_LEAST_VALUES, _WELLS_TO_JUDGE_BY = 3, 300


class _WellChanges(NamedTuple):
    """One well's changes: contrasts of its values that are independent under the model, whatever its scales."""

    changes: Floats
    terms: Floats  # (changes, terms): the same contrasts of the trend terms
    drift: Floats  # the smooth part of Ct in each


@lru_cache(maxsize=256)
def _contrasts(size: int) -> Floats:
    return np.asarray(linalg.null_space(np.ones((1, size))))


def _record(rows: Rows, smooth: Floats) -> _WellChanges:
    contrasts = _contrasts(rows.period.size)
    spectrum, axes = np.linalg.eigh(contrasts.T @ smooth[np.ix_(rows.period, rows.period)] @ contrasts)
    independent = (contrasts @ axes).T
    return _WellChanges(independent @ rows.values.value, independent @ rows.terms, np.maximum(spectrum, 0))


def _variances(whole: Conditioned, record: _WellChanges, drift: Floats, noise: Floats) -> Floats:
    """Give the variance of each change, for factors on the variances of drift and noise: (drifts, noises, changes)."""
    model = whole.model
    common, own = float(not model.separable), model.k * model.variogram.sill
    shocks = model.time_variogram.nugget * (common + own * noise) + model.noise * noise
    return record.drift * (common + own * drift)[:, None, None] + shocks[:, None] + 1e-12 * own


def _trend_coefficients(whole: Conditioned, records: list[_WellChanges]) -> Floats:
    """Fit the trend by weighted least squares over all wells' changes. A term that never changes at a well gets 0."""
    deviations = np.sqrt(
        np.concatenate([_variances(whole, record, np.ones(1), np.ones(1))[0, 0] for record in records])
    )
    changes = np.concatenate([record.changes for record in records])
    terms = np.vstack([record.terms for record in records])
    changing = np.abs(terms).max(axis=0) > 1e-9
    coefficients = np.zeros(changing.size)
    coefficients[changing] = np.linalg.lstsq(terms[:, changing] / deviations[:, None], changes / deviations)[0]
    return coefficients


def _log_likelihoods(whole: Conditioned, most: int | None = None) -> Iterator[tuple[int, Floats]]:
    """Give each well that has a record, with that record's log likelihood as (scales of drift, scales of noise).

    Only the changes that the trend and the covariate leave are a well's own.
    """
    measured = whole.rows.take(~whole.rows.values.censored)
    smooth = whole.in_time - whole.model.time_variogram.nugget * np.eye(len(whole.in_time))
    wells = np.flatnonzero(np.bincount(measured.well) >= _LEAST_VALUES)
    if wells.size == 0:
        return
    if most is not None:
        wells = wells[:: 1 + wells.size // most]
    records = [_record(measured.take(measured.of_wells(well)), smooth) for well in wells[:, None]]
    coefficients = _trend_coefficients(whole, records)
    for well, record in zip(wells.tolist(), records, strict=True):
        unexplained = record.changes - record.terms @ coefficients
        variance = _variances(whole, record, _VARIANCE_FACTORS, _VARIANCE_FACTORS)
        yield well, -(np.log(variance) + unexplained**2 / variance).sum(axis=2) / 2


def wells_differ(whole: Conditioned) -> bool:
    """Say whether the records are likelier if each well has scales of its own than if the model holds for all.

    Where wells are alike, scaling them would only narrow the bands, since the prior expects most to be quiet.
    """
    evidence = sum(
        special.logsumexp(likelihood + _LOG_PRIOR) - likelihood[_UNSCALED, _UNSCALED]
        for _, likelihood in _log_likelihoods(whole, _WELLS_TO_JUDGE_BY)
    )
    return bool(evidence > 0)


def well_scales(whole: Conditioned) -> WellScales:
    """Give the scales' posterior means on a grid. A well with a short record keeps the scales 1."""
    scales = WellScales(np.ones(whole.data.x.size), np.ones(whole.data.x.size))
    for well, likelihood in _log_likelihoods(whole):
        posterior = np.exp(likelihood + _LOG_PRIOR - likelihood.max())
        posterior /= posterior.sum()
        scales.drift[well] = np.exp(posterior.sum(axis=1) @ _LOG_SCALES)
        scales.noise[well] = np.exp(posterior.sum(axis=0) @ _LOG_SCALES)
    return scales
