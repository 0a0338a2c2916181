"""Wells' series in classes, and the information that pairs of them share (Mogheir, de Lima and Singh, 2003)."""

from dataclasses import dataclass

import dask
import numpy as np
from numpy.typing import NDArray

from gwcube.cube.selection import Selection
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.information import PAIR_MEASURES, pair_measures

CHUNK = 500


def class_count(periods: int) -> int:
    """Give the number of classes for n periods, round(1 + 1.33 ln n).

    >>> class_count(9), class_count(40)
    (4, 6)
    """
    return round(1 + 1.33 * np.log(periods))


def interpolated(values: Floats, hold_ends: bool = False) -> Floats:
    """Fill the gaps inside each series of (wells, periods) linearly."""
    filled, steps = values.copy(), np.arange(values.shape[1])
    for row in filled:
        known = np.isfinite(row)
        if known.any():
            ends = {} if hold_ends else {"left": np.nan, "right": np.nan}
            row[:] = np.interp(steps, steps[known], row[known], **ends)
    return filled


def entropy_of(labels: Integers) -> float:
    """Give the entropy of labels, in nats."""
    shares = np.unique(labels, return_counts=True)[1] / labels.size
    return float(-shares @ np.log(shares)) + 0.0


@dataclass(frozen=True, eq=False)
class ClassifiedSeries:
    """(wells, periods) values, each well in `count` equal classes over its own range."""

    values: Floats
    classes: NDArray[np.int8]  # -1 for a gap
    count: int
    least: int  # the fewest common periods that make a pair

    @classmethod
    def classified(cls, values: Floats, count: int, least: int) -> "ClassifiedSeries":
        edges = np.linspace(np.nanmin(values, axis=1), np.nanmax(values, axis=1), count + 1)[1:-1]
        classes = np.where(np.isnan(values), -1, (values >= edges[:, :, None]).sum(axis=0))
        return cls(values - np.nanmean(values, axis=1, keepdims=True), classes.astype(np.int8), count, least)

    def take(self, wells: Integers | slice) -> "ClassifiedSeries":
        return ClassifiedSeries(self.values[wells], self.classes[wells], self.count, self.least)

    def marginal(self) -> Floats:
        """Give each well's own entropy, in nats."""
        return np.array([entropy_of(row[row >= 0]) for row in self.classes])

    def against(self, other: "ClassifiedSeries") -> Floats:
        """Give the `PAIR_MEASURES` of these wells with others."""
        return pair_measures(self.classes, self.values, other.classes, other.values, self.count, self.least)

    def all_pairs(self, chunk: int = CHUNK) -> dict[str, Floats]:
        """Give each measure and the transinformation as (wells, wells). Dask computes one triangle, in chunks."""
        size = len(self.values)
        spans = [slice(start, start + chunk) for start in range(0, size, chunk)]
        parts = [dask.delayed(self.take(span), traverse=False) for span in spans]
        blocks = {
            (i, j): dask.delayed(ClassifiedSeries.against)(parts[i], parts[j])
            for i in range(len(spans))
            for j in range(i, len(spans))
        }
        (blocks,) = dask.compute(blocks)
        whole = np.empty((len(PAIR_MEASURES), size, size))
        while blocks:
            (i, j), block = blocks.popitem()
            whole[:, spans[j], spans[i]] = block[[1, 0, 2, 3, 4]].transpose(0, 2, 1)
            whole[:, spans[i], spans[j]] = block
        return dict(zip(PAIR_MEASURES, whole, strict=True)) | {"transinformation": transinformation(whole)}

    def shuffled(self, random: np.random.Generator) -> "ClassifiedSeries":
        """Put each well's values in another order, with its gaps where they were."""
        classes = self.classes.copy()
        for row in classes:
            row[row >= 0] = random.permutation(row[row >= 0])
        return ClassifiedSeries(self.values, classes, self.count, self.least)


def transinformation(measures: Floats) -> Floats:
    """Give the transinformation T = H(a) + H(b) - H(a, b)."""
    return np.maximum(measures[0] + measures[1] - measures[2], 0)


def plain_series(selection: Selection) -> Floats:
    """Give the values as (wells, periods), from the first period with values to the last.

    A well's non-detects all count as half its lowest limit, so that a changing limit is no information.
    """
    data = selection.data.take(selection.periods)
    below = data.censored == BELOW_LIMIT
    values = np.where(below, np.min(data.substituted().values, axis=0, where=below, initial=np.inf), data.values)
    first, last = np.flatnonzero(data.present.any(axis=1))[[0, -1]]
    return np.array(values[first : last + 1].T)
