"""Each cell's sampling: what it is today, what its wells allow, and what is proposed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gwcube.network.sampling.frontier import CellProgram, frontier, nearly_best, variance_of_average
from gwcube.network.sampling.history import CellScatter, plane
from gwcube.network.sampling.programs import Terms, placement_factor

_BY_PLANE, _BY_AVERAGE = "plane", "wells' average"


@dataclass(frozen=True, eq=False)
class SampledCell:
    """A cell that has samples. Places are measured from its center.

    Attributes:
        history: the cell's `well_means`.
        available: the wells that could be sampled.
        floor: the least that an error can be a share of; None for a quantity without a true zero.
        signed: whether a mean can be negative.
    """

    terms: Terms
    found: CellScatter
    history: pd.DataFrame
    available: pd.DataFrame
    floor: float | None
    signed: bool

    @cached_property
    def latest(self) -> dict[str, Any]:
        """The cell's mean in its latest period, and the standard error of that."""
        last, scatter = self.history[self.history["period"] == self.history["period"].max()], self.found.scatter
        x, y, means, n = (last[name].to_numpy() for name in ("x", "y", "mean", "n"))
        phi, per_well = float(placement_factor(x, y)), float(np.mean(scatter.per_well(n)))
        if phi < np.inf and ((mean := plane(x, y, means)[0]) >= 0 or self.signed):
            how, variance = _BY_PLANE, per_well * phi / x.size
        else:  # a plane that dips under zero is an extrapolation
            mean, how, variance = means.mean(), _BY_AVERAGE, float(variance_of_average(scatter, per_well, x, y))
        return {"period": int(last["period"].iloc[0]), "mean": mean, "mean_from": how, "standard_error": variance**0.5}

    @property
    def level(self) -> float:
        """The level that the cell's errors are shares of."""
        return np.nan if self.floor is None else max(self.latest["mean"], self.floor)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.available["x"].to_numpy(), self.available["y"].to_numpy()

    @cached_property
    def choices(self) -> list[CellProgram]:
        """The cell's frontier. Without a well, there is only the choice of nothing."""
        if self.available.empty:
            return [CellProgram(np.arange(0), 0, 0.0, np.nan, np.nan)]
        return frontier(self.terms, self.found.scatter, *self._places)

    def asking(self, share: float) -> "SampledCell":
        """Set the accuracy to a share of the cell's mean."""
        return replace(self, terms=replace(self.terms, accuracy=share * self.level))

    def adequate(self) -> CellProgram:
        """Find the cheapest choice that meets the terms, with a plane if it can; or else the best that there is."""
        terms = self.terms
        if found := terms.among(self.found.scatter, *self._places):
            program, wells, phi = found
            return CellProgram(wells, program.samples, program.cost, program.variance, phi)
        enough = [one for one in self.choices if one.variance <= terms.allowed_variance]
        if not enough:
            return nearly_best(self.choices, self.latest["standard_error"] ** 2)
        return min(enough, key=lambda one: one.cost + terms.expected_loss(one.variance))

    def row(self, choice: CellProgram, now: int) -> dict[str, Any]:
        """Give the cell's figures, with today's being those of the period `now`. docs/sampling.md explains them."""
        terms, (scatter, borrowed, _) = self.terms, self.found
        current = self.history.loc[self.history["period"] == now, "n"]
        reachable = bool(choice.variance <= terms.allowed_variance * (1 + 1e-9))
        needed = None if reachable or terms.accuracy is None else terms.cheapest(scatter, least_wells=3)
        return self.latest | {
            "sigma1": scatter.sigma1,
            "sigma2": scatter.sigma2,
            "rho": scatter.rho,
            "freedom": terms.freedom if terms.freedom < np.inf else np.nan,
            "k_now": len(current),
            "n_now": current.mean(),
            "cost_now": float(terms.cost(len(current), current.mean())) if len(current) else 0.0,
            "wells_at_hand": len(self.available),
            "reachable": reachable,
            "k": choice.wells.size,
            "n": choice.samples,
            "phi": choice.phi,
            "standard_error_proposed": np.sqrt(choice.variance),
            "cost_proposed": choice.cost,
            "expected_loss": float(terms.expected_loss(choice.variance)) if terms.loss else np.nan,
            "wells": "; ".join(self.available["well"].iloc[choice.wells]),
            "borrowed": ", ".join(borrowed),
            "accuracy_asked": np.nan if terms.accuracy is None else terms.accuracy,
            "accuracy_now": terms.reach * self.latest["standard_error"],
            "accuracy_proposed": terms.reach * np.sqrt(choice.variance),
            "k_needed": needed.wells if needed else np.nan,
            "n_needed": needed.samples if needed else np.nan,
        }
