"""What a column's name and content say about the roles that it can have."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import read_label, split_unit
from gwcube.catalog.units import known_unit
from gwcube.ingest.tables.table import Column, text_of

YES, NO = ("true", "t", "yes", "y", "1", "x"), ("false", "f", "no", "n", "0")
_NUMBER = re.compile(r"[<>≤≥\s+-]*\d[\d.,\s]*(e[+-]?\d+)?(\s*\(?(±|\+/?-).+)?", re.IGNORECASE)
_FIRST_YEAR, _LAST_YEAR = 1900, 2050
OTHER_DATES = re.compile("constr|drill|install|complet|analy|report|receiv|updat|creat|modif|chang|extract")


def stem_of(column: Column, catalog: Catalog) -> str:
    """Give a column's name without its unit, folded."""
    return fold(split_unit(column.name, catalog)[0])


def unit_in_header(column: Column, catalog: Catalog) -> str:
    """Give the unit in a column's row of units or in its name, as it is written there."""
    return column.unit or str(split_unit(column.name, catalog)[1])


def has_word_of(role: str, column: Column, catalog: Catalog) -> bool:
    """Tell whether a word of a column's name is a usual name for a role, as in `ParameterValue`."""
    return not catalog.folded_roles[role].isdisjoint(words(column.name))


def has_word_among(kind: str, column: Column, catalog: Catalog) -> bool:
    """Tell whether a word of a column's name is among the catalog's words of a kind such as `geological`."""
    return not catalog.folded_words[f"{kind}_words"].isdisjoint(words(column.name))


def has_digits(column: Column) -> bool:
    return any(re.search(r"\d", text_of(cell)) for cell in column.cells)


def contents(column: Column, catalog: Catalog) -> list[str]:
    """Give some of a column's distinct cells, without the marks for no value."""
    texts = column.example_texts()
    return [text for text in texts if fold(text) not in catalog.folded_words["no_result"] and text.strip("-–")]


def mostly(column: Column, test: Callable[[str], object], share: float) -> bool:
    """Tell whether at least a share of a column's distinct cells pass a test."""
    cells = column.example_texts()
    return bool(cells) and float(np.mean([bool(test(cell)) for cell in cells])) >= share


def holds_units(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column named `Unit` holds units of measure, and not geological ones."""
    return not column.filled.any() or mostly(column, lambda cell: "/" in cell or known_unit(cell, catalog), 0.01)


def holds_ratios(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column holds units such as mg/L, which can be nothing else."""
    return mostly(column, lambda cell: "/" in cell and known_unit(cell, catalog), 0.5)


def holds_measurements(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column holds numbers that are more than a code of one digit, such as 0 and 1 for no and yes."""
    cells = contents(column, catalog)
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) and len(cell) > 1 for cell in cells) > len(cells)


def analyte_columns(columns: Iterable[Column], catalog: Catalog) -> list[Column]:
    """Pick the columns that surely hold results: numbers under a known analyte's name, or with a unit such as mg/L."""
    labels = {column: read_label(column.name, catalog) for column in columns if len(column.name) > 1}
    named = (column for column, label in labels.items() if label.known or "/" in label.unit.name + column.unit)
    return [column for column in named if any(_NUMBER.fullmatch(cell) for cell in contents(column, catalog))]


def kind_of_limit(column: Column, catalog: Catalog) -> str | None:
    """Give the usual name of a limit that a column's name ends or starts with, such as the MDL of `As_MDL`."""
    name = stem_of(column, catalog).rstrip("0123456789")
    fitting = [word for word in catalog.folded_roles["limit"] if name.endswith(word) or name.startswith(word)]
    vague = catalog.folded_words["any_limit"]
    return max(fitting, key=lambda word: (word not in vague, name.endswith(word), len(word)), default=None)


def may_be_legal(limits: Column, catalog: Catalog) -> bool:
    """Tell whether a column's name says only `limit`, and not that its limits are the lab's."""
    return kind_of_limit(limits, catalog) in catalog.folded_words["any_limit"]


def is_named_as_unit_of(limits: Column, column: Column, catalog: Catalog) -> bool:
    """Tell whether a column is named for the units of some limits, as `LOQ units` is."""
    stem = stem_of(limits, catalog)
    return bool(stem) and fold(column.name) in (f"{stem}unit", f"{stem}units")


def counts_rounds(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column numbers the rounds or the rows: by its name, or since each new number in it is the next."""
    if fold(column.name) in catalog.folded_words["counters"]:
        return True
    cells = [text_of(column.cells[code]) for code in pd.unique(column.codes)]
    return len(cells) > 2 and cells == [str(number + 1) for number in range(len(cells))]


def counts_rows_or_years(column: Column, rows: NDArray[np.integer]) -> bool:
    """Tell whether a column holds the numbers of its rows, or calendar years. An excerpt's `rows` have gaps."""
    texts = [text_of(cell) for cell in column.cells]
    if column.filled.sum() < 4 or not all(text.isdecimal() and text.isascii() for text in texts if text):
        return False
    numbers = np.array([float(text or 0) for text in texts])[column.codes][column.filled]
    steps, longest_steps = np.diff(numbers), np.diff(rows) if column.filled.all() else 1
    counts_rows = numbers[0] <= 1 and ((steps >= 1) & (steps <= longest_steps)).all()
    return bool(counts_rows or ((numbers >= _FIRST_YEAR) & (numbers <= _LAST_YEAR)).all())
