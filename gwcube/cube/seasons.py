"""A season: some months of each year, which make one period."""

import calendar
import re
from typing import NamedTuple

import numpy as np

from gwcube.cube.periods import Times
from gwcube.errors import OptionError
from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats, Integers

ROUND_MONTHS = 3  # the length of a round of readings


def months_of(times: Times) -> Integers:
    """Count the months from January 1970."""
    return times.astype("datetime64[M]").astype(np.int64)


class Season(NamedTuple):
    """The months from the `first` to the `last`, counted from 1. One that spans New Year is named by its end."""

    first: int
    last: int

    @classmethod
    def read(cls, text: str) -> "Season":
        """Read the option `season`.

        >>> Season.read("10-9").length, Season.read("4").length
        (12, 1)
        """
        if not (match := re.fullmatch(r"\s*0?([1-9]|1[0-2])\s*(?:-\s*0?([1-9]|1[0-2])\s*)?", text)):
            raise OptionError(
                f"`season` '{text}' cannot be read. Give two months, as in 3-5, or 10-9 for a water year.",
                "season",
            )
        return cls(int(match[1]), int(match[2] or match[1]))

    @classmethod
    def busiest(cls, by_month: Floats) -> "Season":
        """Find the months of a round that hold most of some counts, with those counts as near its middle as can be."""
        windows = by_month[(np.arange(12)[:, None] + np.arange(ROUND_MONTHS)) % 12]
        first = int(np.lexsort((windows[:, ROUND_MONTHS // 2], windows.sum(axis=1).round(9)))[-1])
        return cls(first + 1, (first + ROUND_MONTHS - 1) % 12 + 1)

    @property
    def length(self) -> int:
        return (self.last - self.first) % 12 + 1

    @property
    def months(self) -> Integers:
        """Its months, counted from 0."""
        return (self.first - 1 + np.arange(self.length)) % 12

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"

    @property
    def in_words(self) -> str:
        return " to ".join(dict.fromkeys(calendar.month_name[month] for month in self))

    def holds(self, times: Times) -> Mask:
        """Mark the times that lie in it. An unknown time does not."""
        return np.isin(months_of(times) % 12, self.months) & ~np.isnat(times)

    def years(self, times: Times) -> Integers:
        """Give the year, counted from 1970, that names the season of each time."""
        return (months_of(times) + (12 - self.last if self.first > self.last else 0)) // 12

    def starts(self, years: Integers) -> Times:
        """Give its first moment in some years, counted from 1970."""
        return (12 * years + self.last - self.length).astype("datetime64[M]").astype("datetime64[ns]")
