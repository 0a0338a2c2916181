"""A logger's column of times beside its dates. A lab's, with one time for each visit, would tell nothing apart."""

import re

import pandas as pd

from gwcube.catalog.entries import fold, words
from gwcube.errors import column_setting, listing
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import OTHER_DATES, mostly
from gwcube.ingest.tables.dates import seconds_of
from gwcube.ingest.tables.table import Cell, Column, text_of
from gwcube.notices import warn

_NAMES = frozenset({"time", "clock", "hhmm", "uhrzeit", "zeit", "heure", "hora", "tijd"})
_READINGS_A_DAY, _MANY_IN_A_DAY = 1.5, 6  # of a well: on average, or on any one day
_MOSTLY = 0.8


def clock_seconds(cell: Cell) -> int | None:
    """Since midnight. In a column of times, 930 is 9:30."""
    text = text_of(cell)
    if re.fullmatch(r"[0-9]{1,4}", text):
        text = f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}"
    return seconds_of(text)


def _holds_times(column: Column) -> bool:
    if mostly(column, lambda cell: seconds_of(cell) is not None, _MOSTLY):
        return True
    is_named_so = _NAMES.issuperset(words(column.name))
    reaches_ten = any(len(text_of(cell)) == len("1000") for cell in column.examples())  # unlike a count of minutes
    return is_named_so and reaches_ten and mostly(column, lambda cell: clock_seconds(cell) is not None, _MOSTLY)


def clock_columns(roles: Roles) -> list[Column]:
    """Those without a role that may hold the time of day of the sampling."""
    if roles.layout or roles["clock"] or not roles["time"]:
        return []
    return [column for column in roles.free if _holds_times(column) and not OTHER_DATES.search(fold(column.name))]


def _tells_readings_apart(roles: Roles, clock: Column) -> bool:
    days = pd.DataFrame({role: column.codes for role in ("well", "time", "analyte") if (column := roles[role])})
    readings = days.assign(clock=clock.codes).drop_duplicates().groupby(list(days), sort=False).size()
    return bool(readings.mean() >= _READINGS_A_DAY or readings.max() >= _MANY_IN_A_DAY)


def add_clock(roles: Roles) -> None:
    """The first such column by which wells have several readings a day."""
    clocks = [column for column in clock_columns(roles) if _tells_readings_apart(roles, column)]
    if clocks:
        roles.assign("clock", clocks[0])
    if len(clocks) > 1:
        warn(
            f"{roles.table.name} has several columns of times: {listing(repr(column.name) for column in clocks)}. "
            f"The first was read; for another, give {column_setting('clock', clocks[1].name)}."
        )
