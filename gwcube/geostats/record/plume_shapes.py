"""The shapes that a plume may have, and their prior. See "Plumes" in docs/model.md."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.record.estimation import Prior, width
from gwcube.geostats.transport import Transport
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.plumes import plume_concentrations
from gwcube.kernels.sobol import sobol_points

_CANDIDATES_LOG2 = 14
TURN = np.radians(18)  # the deviation of a plume's own bearing from the site's mean flow
# Sources scatter this much more widely than the wells, and lie so many of the network's widths further upgradient.
SCATTER, UPGRADIENT = 1.2, 0.1
AT_RELEASES = 0.75  # the share of the sources that lie at a known release; the others allow for an unknown one
# The priors of logarithms. Lengths are in the network's width, and the height is in the span of the wells' values.
SOURCE_WIDTH, DISPERSIVITY = Prior(np.log(0.025), 0.6), Prior(np.log(0.002), 1.0)
LENGTH, HEIGHT = Prior(np.log(0.7), 0.8), Prior(0.0, 0.3)
_LEAST_SCATTER = 0.05  # of the network's width, so that sources may lie beside a row of wells


class Shapes(NamedTuple):
    """Some plumes. Each field is (plumes, 1).

    Attributes:
        x: the position of the source, with `y`.
        bearing: in radians clockwise from north.
        width: the standard deviation across the source.
        dispersivity: the transverse one, by which the variance across the plume grows with twice the distance.
        length: the distance at which it has faded into the background.
        height: the logarithm of the source's concentration over the background's.
    """

    x: Floats
    y: Floats
    bearing: Floats
    width: Floats
    dispersivity: Floats
    length: Floats
    height: Floats

    def take(self, which: Integers) -> "Shapes":
        return Shapes(*(field[which] for field in self))

    def at(self, x: Floats, y: Floats) -> Floats:
        """Give each one's concentration over the background's, as (plumes, places)."""
        return plume_concentrations(np.hstack(self), x, y)


@cache
def _normal_scores() -> Floats:
    """Give evenly spread draws of seven standard normal numbers, as (7, candidates, 1). They are always the same."""
    shares = sobol_points(_CANDIDATES_LOG2)
    return np.asarray(special.ndtri(shares + 0.5 / len(shares)).T[..., None])


def _sources(x: Floats, y: Floats, transport: Transport, scores: Floats) -> Floats:
    """Scatter sources as the wells are, or put them at the releases. `scores` and the result are (candidates, 2)."""
    bearing, size, wells = np.radians(transport.bearing), width(x, y), np.column_stack([x, y])
    axes = np.array([[np.sin(bearing), np.cos(bearing)], [np.cos(bearing), -np.sin(bearing)]])  # along and across
    centered = (wells - wells.mean(axis=0)) @ axes.T
    scatter = np.linalg.cholesky(centered.T @ centered / x.size + (_LEAST_SCATTER * size) ** 2 * np.eye(2))
    found = wells.mean(axis=0) + (SCATTER * scores @ scatter.T - [UPGRADIENT * size, 0]) @ axes
    if transport.releases:
        # Any run of Sobol's points is evenly spread, so each release gets one.
        runs = np.array_split(np.arange(int(AT_RELEASES * len(scores))), len(transport.releases))
        for run, (east, north, radius) in zip(runs, transport.releases, strict=True):
            found[run] = [east, north] + radius / 2 * scores[run] @ axes
    return np.asarray(found)


def candidates(x: Floats, y: Floats, span: float, transport: Transport) -> Shapes:
    """Draw plumes from the prior, for wells whose values have that `span` on the model's scale."""
    along, across, turn, *others = _normal_scores()
    sources, size = _sources(x, y, transport, np.hstack([along, across])), width(x, y)
    priors = zip((SOURCE_WIDTH, DISPERSIVITY, LENGTH, HEIGHT), (size, size, size, span), others, strict=True)
    sizes = [unit * np.exp(prior.mean + prior.deviation * score) for prior, unit, score in priors]
    return Shapes(sources[:, :1], sources[:, 1:], np.radians(transport.bearing) + TURN * turn, *sizes)
