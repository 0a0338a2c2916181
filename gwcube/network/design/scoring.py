"""Scoring every network along an order of wells, with one factorization."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gwcube.kernels.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class RankedBlock:
    """One analyte's covariances and values at the candidates of a block. All but a large network are one block."""

    wells: Integers  # the candidates
    structured: Floats  # covariances without the nugget
    nugget: Floats  # of each well
    domain: Integers
    known: Floats  # each well's latest value
    truth: Floats  # its value in the held-out period, or NaN

    def mean_covariances(self, domain: Integers) -> Floats:
        """Give a large covariance of (wells, places) in the same domain, which stands for its unknown mean."""
        variance = 1e4 * (self.structured.diagonal() + self.nugget)
        return np.asarray(variance[:, None] * (self.domain[:, None] == domain))

    @property
    def among(self) -> Floats:
        """The covariances of the wells' values, under which simple kriging acts as ordinary kriging."""
        among = self.mean_covariances(self.domain)
        among += self.structured
        among[np.diag_indices_from(among)] += self.nugget
        return among

    @property
    def over_nugget(self) -> Floats:
        """The matrix 1 + K / nugget, whose determinant measures information."""
        return self.structured / self.nugget[:, None] + np.eye(self.wells.size)

    def _along(self, order: Integers) -> tuple[Integers, Integers]:
        """Give the order as rows, and for each network size the number of those rows that are in it."""
        mine = np.isin(order, self.wells)
        return np.searchsorted(self.wells, order[mine]), np.cumsum(mine)

    def squared_errors(self, order: Integers) -> Floats:
        """Give each size's sum of squared errors in the held-out period, kriged from the kept wells' latest values."""
        rows, kept = self._along(order)
        root = linalg.cholesky(
            self.among.take(rows, 0).take(rows, 1).T, lower=True, overwrite_a=True, check_finite=False
        )
        center, scored = self.known.mean(), np.isfinite(self.truth[rows])
        steps = root[scored] * linalg.solve_triangular(root, self.known[rows] - center, lower=True, check_finite=False)
        without_wells = center - self.truth[rows][scored, None]
        return np.sum(np.cumsum(np.hstack([without_wells, steps]), axis=1) ** 2, axis=0)[kept]

    def information(self, order: Integers) -> Floats:
        """Give each size's information I = 0.5 ln det(1 + K / nugget)."""
        rows, kept = self._along(order)
        root = np.linalg.cholesky(self.over_nugget[np.ix_(rows, rows)])
        return np.cumsum(np.r_[0, np.log(root.diagonal())])[kept]


def held_out_values(blocks: Sequence[RankedBlock]) -> Floats:
    """Give the values that one analyte is scored on."""
    truth = np.concatenate([block.truth for block in blocks])
    return truth[np.isfinite(truth)]


def _rmse(blocks: Sequence[RankedBlock], order: Integers) -> Floats:
    squares = np.sum([block.squared_errors(order) for block in blocks], axis=0)
    has_wells = np.cumsum(np.isin(order, np.concatenate([block.wells for block in blocks]))) > 0
    return np.where(has_wells, np.sqrt(squares / held_out_values(blocks).size), np.nan)


def mean_errors(analytes: Sequence[Sequence[RankedBlock]], order: Integers) -> Floats:
    """Give the held-out RMSE per size. For several analytes, it is the root mean square of each over its spread."""
    if len(analytes) == 1:
        return _rmse(analytes[0], order)
    relative = [_rmse(blocks, order) / (held_out_values(blocks).std() or 1.0) for blocks in analytes]
    return np.sqrt(np.mean(np.nan_to_num(relative, nan=1.0) ** 2, axis=0))


def mean_information(analytes: Sequence[Sequence[RankedBlock]], order: Integers) -> Floats:
    """Give each size's share of the information of all wells, as a mean over analytes."""
    totals = [np.sum([block.information(order) for block in blocks], axis=0) for blocks in analytes]
    return np.asarray(np.mean([total / (total[-1] or np.nan) for total in totals], axis=0))
