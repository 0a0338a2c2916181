"""A table as it stands in a file, before any cell has been given a meaning.

Every source becomes this one form. A column keeps each distinct cell once, so that a parser runs once
per distinct cell however long the file is.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.errors import InputError
from gwcube.storage.reads import digest_of

Cell = str | float | dt.datetime  # numbers and dates only where the file itself stores them as such
Distinct = tuple[list[Any], NDArray[np.integer]]  # a column's raw cells, each once, and each row's place among them

MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 100_000_000, 20_000, 2_000_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x00\x1a"))
_UNCLEAN = re.compile("[\x00\x1a=']")
_QUOTED = re.compile(r"""="(.*)"|'([' ]*[=+@-].*|\d.*)""", re.DOTALL)  # how spreadsheets are told to keep text


def check_size(name: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{name} has {rows:,} rows or more and {columns:,} columns. The limits are {MOST_ROWS:,} rows, "
            f"{MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. Split it, or delete what is not data."
        )


def clean(cell: Any) -> Cell:
    """Strip a cell of stray spaces, and make a missing one the empty text."""
    if isinstance(cell, str):
        if not cell.isascii() or "\x00" in cell or "\x1a" in cell:
            cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE).replace("\xa0", " ")
        cell = cell.strip()
        if cell[:1] in ("=", "'") and (match := _QUOTED.fullmatch(cell)):
            return str(match[1] or match[2] or "")
        return str(cell)
    if isinstance(cell, bool | np.bool_):
        return str(cell).lower()
    if np.ndim(cell) == 0 and pd.isna(cell):
        return ""
    if isinstance(cell, float | np.floating):
        return float(str(cell)) if isinstance(cell, np.float32) else float(cell)
    if isinstance(cell, int | np.integer):
        return float(cell) if abs(int(cell)) < 10**15 else str(cell)
    if isinstance(cell, dt.datetime):
        return dt.datetime(*cell.timetuple()[:6])
    if isinstance(cell, dt.date):
        return dt.datetime(cell.year, cell.month, cell.day)
    return float(cell) if hasattr(cell, "as_integer_ratio") else str(cell)  # a database's decimals


def text_of(cell: Cell) -> str:
    """Write a cell as text. Whole numbers have no decimal point."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return cell.isoformat(" ").removesuffix(" 00:00:00") if isinstance(cell, dt.datetime) else str(cell)


def categorical(codes: NDArray[np.integer], labels: Sequence[str]) -> pd.Categorical:
    """Make the categorical `labels[codes]`, where labels may repeat."""
    merged, distinct = pd.factorize(np.array(labels, object))
    narrow = merged.astype(np.min_scalar_type(-len(distinct) - 2))  # as pandas would store them
    return pd.Categorical.from_codes(narrow.take(codes), pd.Index(distinct, dtype=object), validate=False)


def either(condition: NDArray[np.bool_], chosen: pd.Categorical, others: pd.Categorical) -> pd.Categorical:
    """Take the `chosen` texts where a condition holds, and the `others` elsewhere."""
    codes = np.where(condition, chosen.codes, others.codes.astype(np.int32) + len(chosen.categories))
    return categorical(codes, [*chosen.categories, *others.categories])


def constant(label: str, size: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(size, np.int8), pd.Index([label], dtype=object), validate=False)


def relabel(values: "pd.Series[Any] | pd.Categorical", rename: Callable[[str], str]) -> pd.Categorical:
    values = pd.Categorical(values)
    return categorical(values.codes, [rename(label) for label in values.categories])


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    columns: dict[str, Any] = {}
    for name, first in frames[0].items():
        if isinstance(first.dtype, pd.CategoricalDtype):
            parts = [frame[name].array for frame in frames]
            starts = np.cumsum([0, *(len(part.categories) for part in parts)])
            codes = np.concatenate(
                [part.codes.astype(np.int32) + np.int32(start) for part, start in zip(parts, starts, strict=False)]
            )
            columns[name] = categorical(codes, [label for part in parts for label in part.categories])
        else:
            columns[name] = np.concatenate([frame[name].to_numpy() for frame in frames])
    return pd.DataFrame(columns, copy=False)


def group_keys(frame: pd.DataFrame, columns: Sequence[str]) -> NDArray[np.int64]:
    """Give the same number to rows that are alike in some columns. Missing values are alike."""
    numbers, count = np.zeros(len(frame), np.int64), 1
    for name in columns:
        if isinstance(frame[name].dtype, pd.CategoricalDtype):
            codes, labels = frame[name].array.codes, frame[name].array.categories
        else:
            codes, labels = pd.factorize(frame[name].to_numpy(), use_na_sentinel=False)
        if count * len(labels) >= 2**60:
            numbers, distinct = pd.factorize(numbers)
            count = len(distinct)
        if len(labels) > 1:
            numbers, count = numbers * len(labels) + codes, count * len(labels)
    return numbers


def group_numbers(frame: pd.DataFrame, columns: Sequence[str]) -> NDArray[np.int64]:
    """Number the groups of rows that are alike in some columns, from 0 as they first appear."""
    keys = group_keys(frame, columns)
    return np.asarray(pd.factorize(keys, size_hint=1024)[0]) if keys.any() else keys


def combinations(frame: pd.DataFrame, columns: list[str]) -> tuple[NDArray[np.integer], list[tuple[str, ...]]]:
    """Give the number of each row's combination of some categorical columns, and the combinations."""
    codes = group_numbers(frame, columns)
    first = np.zeros(codes.max(initial=-1) + 1, np.int64)
    first[codes] = np.arange(codes.size)
    return codes, list(zip(*(frame[name].array.take(first).tolist() for name in columns), strict=True))


class Labels:
    """One numbering for the texts of a column that comes in parts."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self.index = pd.Index(list(known), dtype=object)

    def codes(self, values: pd.Categorical) -> NDArray[np.int32]:
        """Give the number of each text. New ones get the next numbers."""
        used = np.flatnonzero(np.bincount(values.codes))
        texts = values.categories[used].astype(object)
        numbers = self.index.get_indexer(texts)
        if (is_new := numbers < 0).any():
            numbers[is_new] = len(self.index) + np.arange(is_new.sum())
            self.index = pd.Index([*self.index, *texts[is_new]], dtype=object)
        by_code = np.zeros(len(values.categories), np.int32)
        by_code[used] = numbers
        return np.asarray(by_code[values.codes])

    def categorical(self, codes: NDArray[np.integer]) -> pd.Categorical:
        return pd.Categorical.from_codes(codes, self.index)


@dataclass(eq=False)
class Column:
    """A named column: row i holds cells[codes[i]]."""

    name: str
    cells: list[Cell]
    codes: NDArray[np.integer]
    unit: str = ""  # from a row of units
    limit: Cell = ""  # from a row of detection limits

    @classmethod
    def from_values(cls, name: str, values: Any) -> "Column":
        try:
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
        except TypeError:  # lists and the like
            codes, distinct = pd.factorize(np.array([str(value) for value in values], object))
        if isinstance(values.dtype, np.dtype) and values.dtype.kind == "M":
            moments = np.asarray(distinct).astype("datetime64[s]").tolist()
            return cls(name, ["" if moment is None else moment for moment in moments], codes.astype(np.int32))
        cells = np.asarray(distinct) if values.dtype == np.float32 else distinct  # 0.1 in float32 is still 0.1
        return cls(name, [clean(cell) for cell in cells], codes.astype(np.int32))

    def each(self, function: Callable[[Any], Any], dtype: Any = bool) -> NDArray[Any]:
        """Give a function of the cell for every row, calling it once per distinct cell."""
        return np.fromiter(map(function, self.cells), dtype, len(self.cells))[self.codes]

    def labels(self, function: Callable[[str], str] = str) -> pd.Categorical:
        """Give a function of the cell's text for every row."""
        texts = [cell if isinstance(cell, str) else text_of(cell) for cell in self.cells]
        return categorical(self.codes, texts if function is str else list(map(function, texts)))

    @cached_property
    def filled(self) -> NDArray[np.bool_]:
        if "" not in self.cells:
            return np.ones(self.codes.size, bool)
        return np.asarray(np.array(self.cells, object) != "")[self.codes]

    def examples(self, most: int = 200) -> list[Cell]:
        """Give about `most` distinct cells that are not blank."""
        return [cell for cell in self.cells[:: max(1, len(self.cells) // most)] if cell != ""]

    def example_texts(self) -> list[str]:
        """Give the `examples` as texts."""
        return [text_of(cell) for cell in self.examples()]

    def take(self, rows: NDArray[Any]) -> "Column":
        """Take some rows, and keep only the cells that they use."""
        codes, used = pd.factorize(self.codes[rows])
        return Column(self.name, [self.cells[index] for index in used], codes.astype(np.int32), self.unit, self.limit)


class Marks(NamedTuple):
    """What a column's cells say of its decimal mark.

    Attributes:
        proven: the marks that some number can only have.
        ambiguous: the first cell that could go either way, such as 1,234.
        place: the file, row and column of that cell.
        has_hundreds: whether there is a plain number such as 850.
    """

    proven: frozenset[str] = frozenset()
    ambiguous: str = ""
    place: str = ""
    has_hundreds: bool = False
    has_commas: bool = False

    def joined(self, later: "Marks") -> "Marks":
        return Marks(
            self.proven | later.proven,
            self.ambiguous or later.ambiguous,
            self.place or later.place,
            self.has_hundreds or later.has_hundreds,
            self.has_commas or later.has_commas,
        )


@dataclass
class Settled:
    """What all stretches of a long table keep to. Columns go by name."""

    marks: dict[str, Marks] = field(default_factory=dict)
    last_row: int = 0
    date_orders: list[str] = field(default_factory=lambda: ["dmy", "mdy", "ymd"])  # those that are still possible


class Fact(NamedTuple):
    """A key in a line above a table, and the cells that follow it."""

    row: int
    key: str
    values: tuple[str, ...]


@dataclass(eq=False)
class Table:
    """A table's columns, and where in the file their rows came from."""

    name: str  # for messages and the ledger
    columns: list[Column]
    rows: NDArray[np.integer]  # line or row numbers in the file, from 1
    separator: str = ""
    remarks: list[str] = field(default_factory=list)  # how the file was read
    broken: list[tuple[int, str, str]] = field(default_factory=list)  # row, reason and text of rows that do not fit
    geometry: tuple[Column, Column] | None = None  # x and y of a vector file's points
    crs: Any = None
    rearranged: bool = False  # whether its rows were put together from several places
    title: str = ""  # the row above the header
    preamble: Sequence[Fact] = ()  # what all rows above the header state
    shared: frozenset[str] = frozenset()  # the columns beside those that a header repeats for each date or well
    later: "Iterable[Table]" = ()  # a long table holds only its first stretch of rows; the others wait on disk
    settled: Settled | None = None  # while a long table is read

    @property
    def digest(self) -> str:
        """A digest that changes with the table's content, and not with its name or encoding."""
        columns = (*self.columns, *(self.geometry or ()))
        return digest_of(
            *(digest_of(column.name, column.unit, repr(column.cells), column.codes.tobytes()) for column in columns),
            *(stretch.digest for stretch in self.later),
        )

    def whole(self) -> "Table":
        """Join all stretches of a long table in memory."""
        if not self.later:
            return self
        stretches = [self, *self.later]
        parts = ([(column.cells, column.codes) for column in stretch.columns] for stretch in stretches)
        joined = gather_columns([column.name for column in self.columns], parts)
        return replace(
            self,
            columns=[
                replace(old, cells=new.cells, codes=new.codes) for old, new in zip(self.columns, joined, strict=True)
            ],
            rows=np.concatenate([stretch.rows for stretch in stretches]),
            broken=[row for stretch in stretches for row in stretch.broken],
            later=(),
        )

    def where(self, column: Column, cell: int) -> str:
        """Name the file, row and column of a distinct cell's first appearance."""
        return f"{self.name}, row {self.rows[np.argmax(column.codes == cell)]}, column '{column.name}'"


def _cleaned(cells: list[Any]) -> list[Cell]:
    """Clean each cell. Most columns are plain text that needs only stripping, which one search shows."""
    if set(map(type, cells)) == {str} and (text := "\n".join(cells)).isascii() and not _UNCLEAN.search(text):
        return list(map(str.strip, cells))
    return list(map(clean, cells))


def gather_columns(names: Sequence[str], batches: Iterable[Sequence[Distinct]]) -> list[Column]:
    """Join batches of rows into columns. Cells are numbered as they first appear."""
    parts = list(batches)
    columns = []
    for at, name in enumerate(names):
        own = [part[at] for part in parts]
        numbers, cells = pd.factorize(np.array([cell for cells, _ in own for cell in cells], object))
        ends = np.cumsum([len(cells) for cells, _ in own])
        codes = [part.astype(np.int32)[codes] for part, (_, codes) in zip(np.split(numbers, ends), own, strict=False)]
        columns.append(Column(name, _cleaned(cells.tolist()), np.concatenate([np.empty(0, np.int32), *codes])))
    return columns
