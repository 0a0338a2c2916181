"""Whether a map says more than the network's median does."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from gwcube.geostats.anomalies import sites
from gwcube.geostats.data import BELOW_LIMIT, Observations, studied_wells
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.transforms import natural_scale

SOUND, WEAK, NO_BETTER = "sound", "weak", "no better than the network's median"
SPEAKS_FOR = "new wells"  # and not for skipped visits or for changes, which `validate` scores apart
# The share of the median's error that a grade must remove, and by how many standard errors.
_NEEDED = {SOUND: (0.25, 2.0), WEAK: (0.05, 1.0)}
_FEWEST_WELLS = 5


class Verdict(NamedTuple):
    """How far a map can be trusted between wells.

    Attributes:
        skill: 1 less the map's mean absolute error over that of the network's median, for wells that are left out.
            None if that cannot be scored.
    """

    grade: str
    skill: float | None

    @property
    def reason(self) -> str:
        """The evidence, as a clause."""
        if self.skill is None:
            return "the wells are too few, or too alike, to test it"
        than = f"{abs(self.skill):.0%} {'less' if self.skill >= 0 else 'more'}"
        chance = ", which could be chance" if self.grade == NO_BETTER and self.skill >= _NEEDED[WEAK][0] else ""
        if self.grade == WEAK and self.skill >= _NEEDED[SOUND][0]:
            chance = ", of which much could be chance"
        return f"at wells that are left out, it errs {than} than the network's median does{chance}"


def judge(data: Observations, hold_out: Callable[[Observations], Iterable[HeldOut]]) -> Verdict:
    """Compare the medians that are predicted at wells left out with the median of each period.

    Errors are ratios for concentrations, and any prediction under a non-detect's limit is right. The wells of a nest
    would predict each other, so `hold_out` gets one well per site, and each site counts once.
    """
    studied, site, scale = studied_wells(data), np.arange(data.x.size), natural_scale(data)
    site[studied] = studied[sites(data.take(wells=studied))]
    data = data if studied.size == site.size else data.only(data.present & np.isin(np.arange(site.size), studied))
    kept = site == np.arange(site.size)
    observed, limit = scale.forward(data.substituted().values), scale.forward(data.values)
    predicted, of_network = np.full((2, *observed.shape), np.nan)
    for period, well, distribution in hold_out(data if kept.all() else data.only(data.present & kept)):
        predicted[period, well] = scale.forward(distribution.quantile(0.5))
    several = data.present.sum(axis=1) > 1
    of_network[several] = np.nanmedian(observed[several], axis=1, keepdims=True)
    predictions = np.array([predicted[:, site], of_network])
    errors = np.where(data.censored == BELOW_LIMIT, np.maximum(predictions - limit, 0), np.abs(predictions - observed))
    scored = np.isfinite(errors).all(axis=0)
    _, of_site, count = np.unique(site[np.nonzero(scored)[1]], return_inverse=True, return_counts=True)
    if count.size < _FEWEST_WELLS or errors[1][scored].max() < 1e-12:
        return Verdict(NO_BETTER, None)
    ours, theirs = (np.bincount(of_site, error[scored]) / count for error in errors)
    theirs *= 1 + 1 / count.size  # the median has seen the well that it is scored at
    skill = float(1 - ours.mean() / theirs.mean())
    standard_error = np.std(theirs - ours, ddof=1) / np.sqrt(ours.size) / theirs.mean()
    met = (grade for grade, (least, sure) in _NEEDED.items() if skill >= max(least, sure * standard_error))
    return Verdict(next(met, NO_BETTER), skill)
