"""What is known of an analyte's samples without reading them. Counts of parts add up to those of the whole."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcube.geostats.data import BELOW_LIMIT, MEASURED

_JOINED_BY: dict[str, Callable[[list[float]], float]] = {
    **dict.fromkeys(("samples", "censored", "nondetects", "without_limit", "undated"), sum),
    **dict.fromkeys(("minimum", "lowest_limit", "lowest_positive", "first_time"), min),
    **dict.fromkeys(("maximum", "last_time"), max),
}


class Counts(NamedTuple):
    """Counts and extremes of an analyte's samples. An extreme of nothing is None; times are seconds since 1970."""

    samples: int = 0
    censored: int = 0
    nondetects: int = 0
    without_limit: int = 0
    undated: int = 0
    minimum: float | None = None
    lowest_limit: float | None = None
    lowest_positive: float | None = None
    first_time: float | None = None
    maximum: float | None = None
    last_time: float | None = None

    @property
    def assumed_limit(self) -> float:
        """The limit for a non-detect that has none: the lowest stated one, or else the lowest detection."""
        return self.lowest_limit or self.lowest_positive or 0.0

    def plus(self, other: "Counts") -> "Counts":
        both: dict[str, Any] = {}
        for name, join in _JOINED_BY.items():
            known = [value for value in (getattr(self, name), getattr(other, name)) if value is not None]
            both[name] = join(known) if known else None
        return Counts(**both)


def _least(values: np.ndarray) -> float | None:
    least = float(np.fmin.reduce(values, initial=np.nan))
    return None if math.isnan(least) else least


def _greatest(values: np.ndarray) -> float | None:
    return None if (least := _least(-values)) is None else -least


def count_samples(parts: Iterable[pd.DataFrame], before: Mapping[str, Counts] | None = None) -> dict[str, Counts]:
    """Count samples by analyte, and add the counts from `before`."""
    found = dict(before or {})
    for part in parts:
        times, values, flags = (
            part["time"].to_numpy("datetime64[s]"),
            part["value"].to_numpy(),
            part["censored"].to_numpy(),
        )
        seconds = np.where(np.isnat(times), np.nan, times.view(np.int64))
        for name, rows in part.groupby("analyte", observed=True).indices.items():
            time, value, censored = seconds[rows], values[rows], flags[rows]
            own = Counts(
                samples=rows.size,
                censored=int(np.sum(censored != MEASURED)),
                nondetects=int(np.sum(censored == BELOW_LIMIT)),
                without_limit=int(np.isnan(value).sum()),
                undated=int(np.isnan(time).sum()),
                minimum=_least(value),
                lowest_limit=_least(value[(censored == BELOW_LIMIT) & (value > 0)]),
                lowest_positive=_least(value[value > 0]),
                first_time=_least(time),
                maximum=_greatest(value),
                last_time=_greatest(time),
            )
            found[name] = found.get(name, Counts()).plus(own)
    return found


def dated_span(counts: Mapping[str, Counts]) -> np.ndarray:
    """Give the first and the last time of all samples, or nothing if they have no dates."""
    times = [time for own in counts.values() for time in (own.first_time, own.last_time) if time is not None]
    return np.array([min(times), max(times)] if times else [], np.int64).astype("datetime64[s]")
