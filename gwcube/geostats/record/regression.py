"""The part of a value that covariates, other analytes and depth explain."""

from dataclasses import dataclass

import numpy as np

from gwcube.kernels.arrays import Floats

DEPTH_KNOTS = 7
ALTERNATIONS = 3  # between the slopes and the variogram of what they leave
_STEPS = 30


def depth_terms(z: Floats, knots: tuple[float, ...]) -> Floats:
    """Give bells at even steps of depth, as (places, knots). Their sum is a smooth profile, level beyond the wells."""
    if not knots:
        return np.empty((z.size, 0))
    return np.exp(-(((z.clip(knots[0], knots[-1])[:, None] - knots) / (knots[1] - knots[0])) ** 2) / 2)


def depth_knots(z: Floats) -> tuple[float, ...]:
    """Spread the knots over the wells' depths. A flat model has none."""
    return tuple(np.linspace(z.min(), z.max(), DEPTH_KNOTS).tolist()) if z.size and np.ptp(z) > 0 else ()


@dataclass(frozen=True)
class Regression:
    """A linear regression whose terms are the covariates, and then the other analytes.

    Attributes:
        slopes: the slope of each term, about its entry in `centers`.
        correlations: the correlations among the terms at the wells, which their errors are taken to have too.
        profile: the height of the bell at each of the `knots` in depth.
    """

    slopes: tuple[float, ...] = ()
    centers: tuple[float, ...] = ()
    correlations: tuple[tuple[float, ...], ...] = ()
    knots: tuple[float, ...] = ()
    profile: tuple[float, ...] = ()

    def at(self, terms: list[Floats], z: Floats) -> Floats | float:
        """Sum the terms, each as (periods, places) or (places), and the profile at the depths `z`."""
        of_terms = sum(
            slope * (term - center) for slope, center, term in zip(self.slopes, self.centers, terms, strict=True)
        )
        return of_terms + (depth_terms(z, self.knots) @ self.profile if self.knots else 0.0)

    def with_centers(self, others: list[Floats | None], shape: tuple[int, ...]) -> list[Floats]:
        """Put another analyte that is not known at its center, where it has no effect."""
        return [
            np.full(shape, center) if values is None else np.where(np.isnan(values), center, values)
            for values, center in zip(others, self.centers[len(self.centers) - len(others) :], strict=True)
        ]

    def variance(self, deviations: list[Floats]) -> Floats | float:
        """Give the variance that errors in the terms add."""
        effects = [slope * deviation for slope, deviation in zip(self.slopes, deviations, strict=True)]
        return sum(
            correlation * first * second
            for first, row in zip(effects, self.correlations, strict=True)
            for second, correlation in zip(effects, row, strict=True)
        )


def shrunk_slopes(among: Floats, with_levels: Floats, first_variances: Floats, groups: list[int]) -> Floats:
    """Solve normal equations with a normal prior on each slope, whose variance the data set (MacKay, 1992).

    So a term that explains nothing gets no weight. Terms of one of the `groups` share a variance.
    """
    variances = first_variances
    for _ in range(_STEPS):
        covariance = np.linalg.inv(among + np.diag(1 / variances))
        slopes = covariance @ with_levels
        squares, determined = (np.bincount(groups, own) for own in (slopes**2, 1 - covariance.diagonal() / variances))
        variances = (squares / determined.clip(1e-12))[groups] + 1e-9 * first_variances
    return np.asarray(slopes)
