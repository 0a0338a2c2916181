"""Periods: their numbers, starts and labels, and the spans that `time` names."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwcube.errors import InputError

MONTHS = {"year": 12, "half": 6, "quarter": 3, "month": 1}
Times = NDArray[np.datetime64]


def period_numbers(times: Times, period: str) -> NDArray[np.int64]:
    """Give the number of each time's period, counted from 1970."""
    if period == "all":
        return np.zeros(times.size, np.int64)
    days = times.astype("datetime64[D]").view(np.int64)
    first, last = (int(days.min()), int(days.max())) if days.size else (0, 0)
    if last - first < days.size:  # the calendar is slow, and most days come many times
        each_day = np.arange(first, last + 1).astype("datetime64[D]")
        return np.asarray((each_day.astype("datetime64[M]").astype(np.int64) // MONTHS[period])[days - first])
    return times.astype("datetime64[M]").astype(np.int64) // MONTHS[period]


def period_starts(numbers: NDArray[np.int64], period: str) -> Times:
    """Give the first moment of each period."""
    return (numbers * MONTHS.get(period, 0)).astype("datetime64[M]").astype("datetime64[ns]")


def period_label(number: int, period: str) -> str:
    """Give a period's label, as in file names and in `time`.

    >>> [period_label(201, "quarter"), period_label(50, "year"), period_label(0, "all")]
    ['2020-Q2', '2020', 'all']
    """
    if period == "all":
        return "all"
    year, month = divmod(1970 * 12 + number * MONTHS[period], 12)
    endings = {"year": "", "half": f"-H{month // 6 + 1}", "quarter": f"-Q{month // 3 + 1}", "month": f"-{month + 1:02}"}
    return f"{year}{endings[period]}"


class Span(NamedTuple):
    """The time from `start` up to, but without, `end`."""

    start: np.datetime64
    end: np.datetime64
    label: str

    @property
    def months(self) -> int:
        """The span's length in whole months."""
        return int((self.end.astype("datetime64[M]") - self.start.astype("datetime64[M]")).astype(int))

    def periods(self, period: str) -> NDArray[np.int64]:
        """Give the numbers of the first and the last period that the span touches."""
        return period_numbers(np.array([self.start, self.end - np.timedelta64(1, "s")], "datetime64[s]"), period)

    def holds(self, times: Times) -> NDArray[np.bool_]:
        """Mark the times inside the span. Samples without dates are only inside `all`."""
        return np.ones(times.size, bool) if self.label == "all" else (times >= self.start) & (times < self.end)


def _one_span(text: str) -> Span:
    if match := re.fullmatch(r"(\d{4})-?([HQ])([1-4])", text):
        length = 6 if match[2] == "H" else 3
        start = np.datetime64(f"{match[1]}-01") + np.timedelta64(length * (int(match[3]) - 1), "M")
        if length * int(match[3]) <= 12:
            return Span(start, start + np.timedelta64(length, "M"), f"{match[1]}-{match[2]}{match[3]}")
    if not re.fullmatch(r"(1[89]|2[012])\d\d(-\d\d){0,2}", text):
        raise ValueError(text)
    step: Any = "YMD"[text.count("-")]
    return Span(np.datetime64(text), np.datetime64(text) + np.timedelta64(1, step), text)


def read_span(time: object) -> Span:
    """Read the span of `2020`, `2020-Q1`, `2020-03`, `2006/2010` or `all`. Both ends are included.

    >>> read_span("2006/2010").label
    '2006-2010'
    """
    text = str(time).strip()
    if text.lower() == "all":
        return Span(np.datetime64("1800"), np.datetime64("2201"), "all")
    try:
        ends = [_one_span(part.strip().upper()) for part in text.split("/", 1)]
    except ValueError:
        raise InputError(
            f"`time` '{text}' cannot be read. Write it like 2020, 2020-Q1, 2020-03 or 2006/2010."
        ) from None
    if ends[0].start >= ends[-1].end:
        raise InputError(f"The span '{text}' ends before it starts. Give the earlier time first.")
    return Span(ends[0].start, ends[-1].end, "-".join(dict.fromkeys(end.label for end in ends)))
