"""Reading dates. Whether the day or the month comes first is decided once, over the whole column."""

import datetime as dt
import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwcube.catalog.entries import fold
from gwcube.errors import InputError, counted, listing, setting
from gwcube.ingest.tables.table import Cell, Column, Table, text_of
from gwcube.ingest.tables.thin_evidence import warn_of_thin_evidence
from gwcube.notices import tell

FIRST_YEAR, LAST_YEAR = 1800, 2200
YEAR_NAMES = ("year", "sampleyear", "ano", "annee", "jahr", "jaar")  # of a column of bare years
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# English, German, French, Spanish, Portuguese, Italian and Dutch. Three letters or more of a name will do.
_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:end]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for end in range(3, len(name) + 1)
    if name[:end] != "jui"
}
_SEASONS = {
    "winter": 1,
    "spring": 4,
    "summer": 7,
    "autumn": 10,
    "fall": 10,
    "premonsoon": 4,
    "monsoon": 7,
    "postmonsoon": 10,
}
_SEASONS_REMARK = "seasons, each in its quarter of the northern year"
_FILLERS = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|de|del|of|er|at|[年月日]")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", re.ASCII)
_PLAIN_TIME = r"^(?P<day>[\d./-]{6,10}[ T])(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?$"
MANY_TIMES = 50_000
_CLOCK = re.compile(
    r"(?:T|[\s,]+|:)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*(?P<zone>(?:[a-z]{1,5})?\s*(?:[+-]\d\d?(?::?\d\d)?)?)\s*(?P<year>\d{4})?$",
    re.IGNORECASE,
)


class AmbiguousDatesError(InputError):
    """The error for dates whose day and month could stand either way."""


class DateParts(NamedTuple):
    """A date's parts. With `open_order`, they still stand as written."""

    year: int
    month: int
    day: int
    seconds: int = 0
    months_long: int = 0  # 12 for a bare year, 3 for a quarter, 1 for a month, 0 for a day
    open_order: bool = False
    remark: str = ""

    def moment(self, order: str) -> dt.datetime | None:
        """Give the date with its parts in an order such as `dmy`, or None if there is no such day."""
        year, month, day = self[:3]
        if self.open_order:
            year, month, day = (self[:3][order.index(part)] for part in "ymd")
        if year < 100:  # the latest such year that is not in the future
            year += 2000 if year <= dt.date.today().year % 100 else 1900
        if not FIRST_YEAR <= year <= LAST_YEAR:
            return None
        try:
            return dt.datetime(year, month, day) + dt.timedelta(seconds=self.seconds)
        except (ValueError, OverflowError):
            return None


def _from_datetime(moment: dt.datetime, remark: str = "") -> DateParts:
    return DateParts(
        moment.year,
        moment.month,
        moment.day,
        moment.hour * 3600 + moment.minute * 60 + moment.second,
        remark=remark,
    )


def _from_number(number: float) -> DateParts | None:
    if not math.isfinite(number):
        return None
    whole = int(number)
    if FIRST_YEAR <= number <= LAST_YEAR:
        if number == whole:
            return DateParts(whole, 1, 1, months_long=12)
        return _from_datetime(
            dt.datetime(whole, 1, 1) + dt.timedelta(days=round((number - whole) * 364.99)), "decimal years"
        )
    if 3000 < number < 80_000:
        return _from_datetime(
            dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(number * 86400)), "Excel serial numbers"
        )
    if number == whole and FIRST_YEAR <= whole // 100 <= LAST_YEAR:
        return DateParts(whole // 100, whole % 100, 1, months_long=1, remark="years and months (yyyymm)")
    if number == whole and FIRST_YEAR <= whole // 10_000 <= LAST_YEAR:
        return DateParts(whole // 10_000, whole // 100 % 100, whole % 100)
    return None


@lru_cache(maxsize=4096)  # a logger has many times on each day
def _from_words(text: str) -> DateParts | None:
    if match := re.fullmatch(r"(\d{4})\W*([qh])([1-4])|([qh])([1-4])\W+(\d{4})", text, re.IGNORECASE):
        year, letter, number = match.group(1, 2, 3) if match[1] else match.group(6, 4, 5)
        length = 3 if letter in "qQ" else 6
        return DateParts(int(year), (int(number) - 1) * length + 1, 1, months_long=length)
    season = re.fullmatch(r"([a-z]+?)(?:season)?(\d{4})|(\d{4})([a-z]+?)(?:season)?", fold(text))
    if season and (month := _SEASONS.get(season[1] or season[4])):
        return DateParts(int(season[2] or season[3]), month, 1, months_long=3, remark=_SEASONS_REMARK)
    if re.search(r"[<>?~]", text):
        return None
    tokens = [token for token in re.findall(r"\d+|[^\W\d_]+", text) if not _FILLERS.fullmatch(token.lower())]
    digits = [token for token in tokens if token.isdecimal()]
    months = [_MONTHS.get(fold(token), 0) for token in tokens if not token.isdecimal()]
    numbers = [int(token) for token in digits]
    long = [len(token) == 4 for token in digits]
    if 0 in months or len(months) > 1 or any(len(token) not in (1, 2, 4) for token in digits):
        return None
    if months and long == [True]:
        return DateParts(numbers[0], months[0], 1, months_long=1)
    if months and re.fullmatch(r"[^\W\d]{3}-\d\d", text):  # as Excel shows a month
        return DateParts(numbers[0], months[0], 1, months_long=1, remark="two-digit years")
    if months and len(numbers) == 2:
        year, day = numbers if long[0] else numbers[::-1]
        return DateParts(year, months[0], day, remark="" if any(long) else "two-digit years")
    if not months and len(numbers) == 2 and sum(long) == 1:
        return DateParts(max(numbers), min(numbers), 1, months_long=1)
    if not months and len(numbers) == 3 and not long[1]:
        first, second, third = numbers
        return DateParts(first, second, third, open_order=not long[0], remark="" if any(long) else "two-digit years")
    return None


def parse_date(cell: Cell) -> DateParts | None:
    """Parse a cell's date as it is written, or give None."""
    if not isinstance(cell, str):
        return _from_number(cell) if isinstance(cell, float) else _from_datetime(cell)
    if len(cell) > 60:
        return None
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d{4,8}([.,]\d+)?", text, re.ASCII) and not re.fullmatch(r"\d{4}\.\d\d", text):
        return _from_number(float(text.replace(",", ".")))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)T?(\d\d)(\d\d)(\d\d)?", r"\1-\2-\3 \4:\5", text)
    clock = _CLOCK.search(text)
    if clock is None:
        return _from_words(text)
    written = _from_words(f"{text[: clock.start()]} {clock['year'] or ''}")
    hour, minute = int(clock["hour"]), int(clock["minute"])
    if written is None or hour > 24 or minute > 59:
        return None
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"][0] in "pP")
    seconds = min(hour * 3600 + minute * 60 + int(clock["second"] or 0), 86399)
    return written._replace(seconds=seconds, remark=written.remark or ("time zones" if clock["zone"].strip() else ""))


def seconds_of(cell: Cell) -> int | None:
    """Give the seconds since midnight, if a cell is a time of day alone."""
    is_clock = isinstance(cell, str) and re.fullmatch(r"\d\d?:\d\d[\d:.,]* ?([ap]\.?m\.?)?", cell, re.IGNORECASE)
    written = parse_date(f"2000-01-01 {cell}") if is_clock else None
    return written.seconds if written else None


def is_plainly_a_date(cell: Cell) -> bool:
    """Tell whether a cell gives a day, and cannot be mistaken for a number."""
    date = None if re.fullmatch(r"\d+([.,]\d+)?", text_of(cell)) else parse_date(cell)
    return date is not None and not date.months_long and any(map(date.moment, _ORDER_NAMES))


def is_year(text: str) -> bool:
    return len(text) == 4 and text.isdecimal() and FIRST_YEAR <= int(text) <= LAST_YEAR


def is_part_of_a_year(text: str) -> bool:
    """Tell whether a text is a month, a season or a quarter without its year."""
    name = fold(text).removesuffix("season")
    return name in _MONTHS or name in _SEASONS or bool(re.fullmatch("q[1-4]", name))


def is_time_heading(text: str) -> bool:
    """Tell whether a heading is a date, a year or a part of a year. Any other number is none."""
    is_number = re.fullmatch(r"[<>+-]?[\d,]+(\.\d+)?", text)
    return is_year(text) or is_part_of_a_year(text) or (not is_number and parse_date(text) is not None)


def looks_like_dates(column: Column) -> bool:
    cells = column.examples(50)
    return sum(map(is_plainly_a_date, cells)) > 0.6 * len(cells)


def _warn_of_few_deciding(table: Table, column: Column, deciding: list[int], open_days: list[str], order: str) -> None:
    def wording(few: list[str], count: int) -> str:
        return (
            f"{table.name}, column '{column.name}': {counted(count, 'day')} were read with the {_ORDER_NAMES[order]}, "
            f"for the sake of {listing(map(repr, few), 3)} alone. If that is a typing error, give `date_order`."
        )

    cells = (str(column.cells[index]) for index in deciding)
    warn_of_thin_evidence((table.name, column.name, "order"), cells, open_days, wording)


def _decide_order(table: Table, column: Column, dates: dict[int, DateParts]) -> str:
    """Find the one order under which the dates exist. A stray typo does not count against it."""
    orders = ["dmy", "mdy"]
    # Only dashes and two-digit years leave room for the year to come first.
    if all(date.remark == "two-digit years" and "-" in str(column.cells[index]) for index, date in dates.items()):
        orders.append("ymd")
    days = {date[:3]: index for index, date in reversed(dates.items())}  # each by its first cell
    readings = {index: {order: dates[index].moment(order) for order in orders} for index in sorted(days.values())}
    readings = {index: reading for index, reading in readings.items() if any(reading.values())}
    against = {order: [index for index, reading in readings.items() if reading[order] is None] for order in orders}
    possible = [order for order in orders if not against[order]]
    if not possible:
        first, second = against["mdy"][0], against["dmy"][0]
        raise InputError(
            f"{table.where(column, first)}: '{column.cells[first]}' has the day first, but "
            f"'{column.cells[second]}' has the "
            "month first. Mend the file, or give `date_order` as dmy or mdy to reject the rows that do not fit."
        )
    if above := table.settled:
        if not (both := [order for order in possible if order in above.date_orders]):
            at = next(iter(against.get(above.date_orders[0], dates)))
            raise InputError(
                f"{table.where(column, at)}: '{column.cells[at]}' has its day and month in another order than the "
                "dates above. Mend the file, or give `date_order` to reject the rows that do not fit."
            )
        possible = above.date_orders = both
    for index, reading in readings.items():
        if len({reading[order] for order in possible}) > 1:
            choices = " or ".join(f"{setting('date_order', order)} ({reading[order]:%d %B %Y})" for order in possible)
            raise AmbiguousDatesError(
                f"{table.where(column, index)}: '{column.cells[index]}' is ambiguous, and no other date settles it. "
                f"Give {choices}."
            )
    deciding = sorted({*against["dmy"], *against["mdy"]})
    open_days = [str(reading[possible[0]])[:10] for reading in readings.values() if reading["dmy"] and reading["mdy"]]
    _warn_of_few_deciding(table, column, deciding, open_days, possible[0])
    return possible[0]


class Dates(NamedTuple):
    """A column's dates, row by row; NaT where there is none."""

    moments: NDArray[np.datetime64]
    months_long: int  # of the coarsest


def _days_and_clocks(column: Column) -> tuple[Column, NDArray[np.timedelta64]]:
    """Split a column into its days and its plain times of day. A logger has far fewer days than times."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kinds = set(map(type, column.cells))
    if kinds == {dt.datetime}:
        moments = pa.array(column.cells, pa.timestamp("s")).to_numpy()
        days, codes = np.unique(moments.astype("datetime64[D]"), return_inverse=True)
        cells, clocks = days.astype("datetime64[s]").tolist(), moments - days[codes]
    elif kinds == {str}:
        texts = pa.array(column.cells)
        parts = pc.extract_regex(texts, _PLAIN_TIME)
        day, *clock = (pc.struct_field(parts, name) for name in ("day", "hour", "minute", "second"))
        hour, minute, second = (pc.utf8_lpad(part.fill_null(""), 1, "0").cast(pa.int64()).to_numpy() for part in clock)
        days = pc.coalesce(pc.binary_join_element_wise(day, "00:00", ""), texts).dictionary_encode()
        cells, codes = days.dictionary.to_pylist(), days.indices.to_numpy()
        clocks = (hour * 3600 + minute * 60 + second).astype("timedelta64[s]")
    else:
        return column, np.zeros(column.codes.size, "timedelta64[s]")
    return Column(column.name, cells, codes[column.codes]), clocks[column.codes]


def read_dates(table: Table, column: Column, order: str | None = None) -> Dates:
    """Read a column of dates. A time keeps the clock as written, so that a sample stays on the day it was taken."""
    if len(column.cells) <= MANY_TIMES:
        return _read_each(table, column, order)
    days, clocks = _days_and_clocks(column)
    dates = _read_each(table, days, order)
    return dates._replace(moments=dates.moments + clocks)


def _read_each(table: Table, column: Column, order: str | None) -> Dates:
    moments = np.full(len(column.cells), np.datetime64("NaT", "s"))
    written: dict[int, DateParts] = {}
    for index, cell in enumerate(column.cells):
        if isinstance(cell, str) and _ISO.fullmatch(cell) and str(FIRST_YEAR) <= cell[:4] <= str(LAST_YEAR):
            try:
                moments[index] = cell
            except ValueError:
                continue
        elif date := parse_date(cell):
            written[index] = date
    undecided = {index: date for index, date in written.items() if date.open_order}
    if order is None:
        order = _decide_order(table, column, undecided) if undecided else "ymd"
    for index, date in written.items():
        moments[index] = date.moment(order)
    # What spreadsheets and databases make of an empty date.
    placeholders = np.array(["1899-12-30", "1899-12-31", "1900-01-01"], "datetime64[s]")
    moments[np.isin(moments, placeholders)] = np.datetime64("NaT", "s")
    if undecided:
        table.remarks.append(f"dates with the {_ORDER_NAMES[order]}")
    meanings = {
        "two-digit years": "two-digit years were read as the latest such year that is not in the future",
        "time zones": "times keep their clock as written, and their time zone is dropped",
    }
    for remark in sorted({date.remark for date in written.values()} - {""}):
        tell(f"{table.name}, column '{column.name}': {meanings.get(remark, f'dates were read as {remark}')}.")
    return Dates(moments[column.codes], max((date.months_long for date in written.values()), default=0))
