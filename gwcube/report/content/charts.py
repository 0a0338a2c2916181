"""What the chart of one well's samples holds."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import MEASURED, Mask
from gwcube.kernels.arrays import Floats
from gwcube.report.content.courses import course_in_words
from gwcube.report.content.history import History

MOST_SAMPLES = 400  # that are drawn for a well
_LOG_RATIO, _NEAR_LIMIT = 30, 100  # of the greatest value to the least; and of a limit to the greatest


class Samples(NamedTuple):
    """One well's samples, in order of time."""

    years: Floats
    values: Floats
    censored: np.ndarray
    days: np.ndarray
    exceeds: Mask
    undecided: Mask
    stated: Floats

    def thinned(self) -> "Samples":
        """Thin a logger's series to the least and the greatest value of each stretch, and its last."""
        if self.values.size <= MOST_SAMPLES:
            return self
        stretches = np.array_split(np.arange(self.values.size), MOST_SAMPLES // 2)
        ends = [own[pick(self.values[own])] for own in stretches for pick in (np.argmin, np.argmax)]
        return Samples._make(column[np.unique([*ends, self.values.size - 1])] for column in self)


class Chart(NamedTuple):
    """A well's samples, and what is drawn with them.

    Attributes:
        span: the least and the greatest value of its axis, which holds the limit unless that is far off.
        line: the trend's first year and value and its last, if the well has one.
        curved: whether the trend line is exponential.
    """

    name: str
    samples: Samples
    logarithmic: bool
    span: tuple[float, float]
    line: tuple[float, ...]
    curved: bool
    remarks: list[str]


def samples_by_well(history: History) -> dict[int, Samples]:
    """Gather the dated samples of each well that has any."""
    dated = history.visits[history.visits["year"].notna()]
    columns = [
        dated[name].to_numpy() for name in ("year", "value", "censored", "time", "exceeds", "undecided", "stated")
    ]
    return {
        well: Samples._make(column[rows] for column in columns).thinned()
        for well, rows in dated.groupby("well").indices.items()
    }


def _axis(history: History, samples: Samples) -> tuple[bool, tuple[float, float]]:
    low, high, from_zero = float(samples.values.min()), float(samples.values.max()), history.selection.data.from_zero
    limits = [line for line in history.lines if line not in history.thresholds]
    near = [line for line in limits if not from_zero or line <= _NEAR_LIMIT * max(high, 0)]
    logarithmic = from_zero and min([low, *near]) > 0 and max([high, *near]) > _LOG_RATIO * min([low, *near])
    if logarithmic:
        return True, (min([low, *near]) / 1.6, max([high, *near]) * 1.6)
    low, high = min([low, *near]), max([high, *near])
    margin = 0.08 * (high - low or abs(high) or 1)
    return False, (0.0 if from_zero and low >= 0 else low - margin, high + margin)


def charts(history: History, wells: Sequence[int]) -> Iterator[tuple[int, Chart]]:
    """Make a chart for each of the `wells` that has dated samples."""
    by_well, trends = samples_by_well(history), history.facts.to_dict("index")
    for well in filter(by_well.__contains__, wells):
        row, samples = trends[well], by_well[well]
        ends = [row[f"line_{end}_{part}"] for end in ("from", "to") for part in ("year", "value")]
        drawn = row["line"] and row["course"].endswith("creasing") and (samples.censored == MEASURED).any()
        line = tuple(ends) if drawn else ()
        curved = row["line"] == "exponential"
        yield well, Chart(history.names[well], samples, *_axis(history, samples), line, curved, course_in_words(row))
