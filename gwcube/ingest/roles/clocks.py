"""A logger's column of times beside its dates. A lab's, with one time for each visit, would tell nothing apart."""

import re
from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from gwcube.catalog.entries import fold, words
from gwcube.errors import column_setting, listing
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import OTHER_DATES, mostly
from gwcube.ingest.tables.dates import seconds_of
from gwcube.ingest.tables.table import Cell, Column, text_of
from gwcube.notices import tell, warn

_NAMES = frozenset({"time", "clock", "hhmm", "uhrzeit", "zeit", "heure", "hora", "tijd"})
_READINGS_A_DAY, _MANY_IN_A_DAY = 1.5, 6  # of a well: on average, or on any one day
_MOSTLY = 0.8
_FEW = 50  # distinct cells
_MOST_KEPT = 200_000  # readings


def clock_seconds(cell: Cell) -> int | None:
    """Read a time of day as seconds since midnight. In a column of times, 930 is 9:30."""
    text = text_of(cell)
    if re.fullmatch(r"[0-9]{1,4}", text):
        text = f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}"
    return seconds_of(text)


def _mostly_reads(column: Column, read: Callable[[Cell], int | None]) -> bool:
    """Tell whether most distinct cells read as times, or most rows where the cells are few, as with two a day."""

    def is_time(cell: Cell) -> bool:
        return read(cell) is not None

    if mostly(column, is_time, _MOSTLY):
        return True
    return len(column.cells) <= _FEW and column.each(is_time).sum() > _MOSTLY * column.filled.sum()


def _holds_times(column: Column) -> bool:
    is_named_so = _NAMES.issuperset(words(column.name))
    reaches_ten = any(len(text_of(cell)) == len("1000") for cell in column.examples())  # unlike a count of minutes
    return _mostly_reads(column, seconds_of) or (is_named_so and reaches_ten and _mostly_reads(column, clock_seconds))


def clock_columns(roles: Roles) -> list[Column]:
    """Find the columns without a role that may hold the time of day of the sampling."""
    if roles.layout or roles["clock"] or not roles["time"]:
        return []
    return [column for column in roles.free if _holds_times(column) and not OTHER_DATES.search(fold(column.name))]


def _hashes(column: Column) -> np.ndarray:
    """Hash each row's cell. Unlike a column's codes, the hashes are the same in every stretch."""
    return pd.util.hash_array(np.array([text_of(cell) for cell in column.cells], object))[column.codes]


class LoggerReadings:
    """The readings that a column of times tells apart in a well's day, gathered from one stretch or many."""

    def __init__(self) -> None:
        self._sample = pd.DataFrame({"day": [], "clock": []}, dtype=np.uint64)
        self._has_busy_day = False

    def add(self, roles: Roles, clock: Column) -> "LoggerReadings":
        """Add a stretch's readings. Of too many days, keep those with the lowest hashes: a fair sample in any order."""
        if not self._has_busy_day:
            days = pd.DataFrame({role: _hashes(one) for role in ("well", "time", "analyte") if (one := roles[role])})
            more = pd.DataFrame({"day": pd.util.hash_pandas_object(days, index=False), "clock": _hashes(clock)})
            readings = pd.concat([self._sample, more], ignore_index=True).drop_duplicates()
            self._has_busy_day = readings["day"].value_counts().max() >= _MANY_IN_A_DAY
            self._sample = readings.nsmallest(_MOST_KEPT, "day", keep="all")
        return self

    @property
    def are_several_a_day(self) -> bool:
        """Whether wells have several readings a day on average, or many on some day."""
        return self._has_busy_day or len(self._sample) >= _READINGS_A_DAY * self._sample["day"].nunique()


def add_clock(roles: Roles, readings: Mapping[Column, LoggerReadings] | None = None) -> None:
    """Take for the clock the first column of times by which wells have several readings a day.

    A long table brings its own `readings`, from all its stretches.
    """
    readings = readings or {column: LoggerReadings().add(roles, column) for column in clock_columns(roles)}
    clocks = [column for column, found in readings.items() if found.are_several_a_day]
    if clocks:
        roles.assign("clock", clocks[0])
    if len(clocks) > 1:
        warn(
            f"{roles.table.name} has several columns of times: {listing(repr(column.name) for column in clocks)}. "
            f"The first was read; for another, give {column_setting('clock', clocks[1].name)}."
        )


def add_known_clock(roles: Roles, known: Collection[str]) -> None:
    """Take the column that was an earlier file's clock. A logger's last download may have one reading a day."""
    names = set(map(fold, known))
    if names and (columns := [column for column in clock_columns(roles) if fold(column.name) in names]):
        roles.assign("clock", columns[0])


def tell_of_unread_clock(roles: Roles) -> None:
    """Tell of a column of times that is not read: without it, a day's equal readings in two files pass for one."""
    for column in clock_columns(roles)[:1]:
        tell(
            f"{roles.table.name}: the times in '{column.name}' are not read, as most wells have one sample a day. "
            f"For a logger, give {column_setting('clock', column.name)}."
        )
