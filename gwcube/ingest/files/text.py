"""Reading delimited text, with whatever separator."""

import codecs
import csv
import gzip
import io
import itertools
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from gwcube.errors import InputError
from gwcube.ingest.files.delimited import lines_of, rows_of
from gwcube.ingest.files.encodings import detect_encoding, open_bytes
from gwcube.ingest.options import SEPARATORS
from gwcube.ingest.tables.blocks import tables_from_rows
from gwcube.ingest.tables.header import HEAD_ROWS, HeaderFinder
from gwcube.ingest.tables.table import Table

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


class TextFormat(NamedTuple):
    """What the user has said of a text file. A separator that `may_differ` gives way to one that finds more names."""

    encoding: str | None = None
    separator: str | None = None
    may_differ: bool = False


class _Merit(NamedTuple):
    """How well a separator cuts a file's first lines. One that cuts a single line is only a sign in an odd cell."""

    cuts_several_lines: bool = False
    header_score: int = -1
    fitting_rows: int = 0


def _merit(head: list[str], separator: str, finder: HeaderFinder) -> _Merit:
    try:
        rows = list(enumerate(csv.reader(head, delimiter=separator, skipinitialspace=True)))
    except csv.Error:
        return _Merit()
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    if not widths:
        return _Merit()
    at, score = finder.find(rows)
    header = rows[at][1]
    fitting = widths[len(header)] + (widths[len(header) - 1] if header[-1:] == [""] else 0)
    return _Merit(widths.total() > 1, score if len(header) > 1 else 0, fitting)


def _guess_separator(head: list[str], finder: HeaderFinder) -> str:
    merits = {separator: _merit(head, separator, finder) for separator in _SEPARATORS if separator != " "}
    best = max(merits, key=lambda separator: merits[separator])
    if merits[best].header_score >= 2 and merits[best].cuts_several_lines:
        return best
    spaces = _merit(head, " ", finder)
    return " " if spaces.header_score >= 3 and spaces.fitting_rows > max(merits[best].fitting_rows, 1) else best


def _separator(head: list[str], name: str, finder: HeaderFinder, given: TextFormat) -> str:
    if given.separator is None:
        return _guess_separator(head, finder)
    separator = SEPARATORS[given.separator]
    if given.may_differ:
        return max(separator, _guess_separator(head, finder), key=lambda one: _merit(head, one, finder)[:2])
    if head and not any(separator in line for line in head):
        raise InputError(f"{name} has no {given.separator} between its cells. Give another `separator`, or none.")
    return separator


def read_text(path: Path, name: str, finder: HeaderFinder, given: TextFormat) -> list[Table]:
    """Read a CSV or TSV file, which may be gzipped."""
    encoding = given.encoding
    try:
        encoding = codecs.lookup(encoding).name if encoding else detect_encoding(path, name)
        with io.TextIOWrapper(open_bytes(path), encoding, newline="") as stream:
            head = list(itertools.islice(lines_of(stream, name), HEAD_ROWS))
            head[:1] = [line.removeprefix("\ufeff") for line in head[:1]]
            is_forced = given.separator and not given.may_differ
            if hint := re.fullmatch(r'"?sep=(.)"?\s*', "".join(head[:1]), re.IGNORECASE):
                head[0] = "\n"
            separator = hint[1] if hint and not is_forced else _separator(head, name, finder, given)
            tables = tables_from_rows(name, rows_of(head, stream, separator, name), finder, separator)
    except UnicodeError:
        raise InputError(f"{name} is not all in the encoding {encoding}. Give the right one with `encoding`.") from None
    except LookupError as error:
        if type(error) is not LookupError:
            raise
        raise InputError(f"`encoding` '{encoding}' is not known. Try utf-8, cp1252 or utf-16.") from None
    except (EOFError, gzip.BadGzipFile):
        raise InputError(f"{name} is not a whole gzip file. Fetch it again.") from None
    how = f"{encoding.removesuffix('-sig')}, separated by {_SEPARATORS.get(separator, repr(separator))}"
    for table in tables:
        table.remarks.insert(0, how)
    return tables
