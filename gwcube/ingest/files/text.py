"""Reading delimited text, with whatever separator."""

import codecs
import csv
import gzip
import io
import itertools
import re
from collections import Counter
from pathlib import Path

from gwcube.errors import InputError
from gwcube.ingest.files.delimited import lines_of, rows_of
from gwcube.ingest.files.encodings import detect_encoding, open_bytes
from gwcube.ingest.tables.blocks import tables_from_rows
from gwcube.ingest.tables.header import HEAD_ROWS, HeaderFinder
from gwcube.ingest.tables.table import Table

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def _detect_separator(head: list[str], finder: HeaderFinder) -> str:
    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = list(enumerate(csv.reader(head, delimiter=separator, skipinitialspace=True)))
        except csv.Error:
            return -1, 0
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        if not widths:
            return -1, 0
        at, score = finder.find(rows)
        return score, widths[len(rows[at][1])]

    merits = {separator: merit(separator) for separator in _SEPARATORS if separator != " "}
    best = max(merits, key=lambda separator: merits[separator])
    if merits[best][0] >= 2:
        return best
    score, fitting_rows = merit(" ")
    return " " if score >= 3 and fitting_rows > max(merits[best][1], 1) else best


def read_text(path: Path, name: str, finder: HeaderFinder, encoding: str | None = None) -> list[Table]:
    """Read a CSV or TSV file, which may be gzipped."""
    try:
        encoding = codecs.lookup(encoding).name if encoding else detect_encoding(path, name)
        with io.TextIOWrapper(open_bytes(path), encoding, newline="") as stream:
            head = list(itertools.islice(lines_of(stream, name), HEAD_ROWS))
            head[:1] = [line.removeprefix("\ufeff") for line in head[:1]]
            if head and (hint := re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE)):
                separator, head[0] = hint[1], "\n"
            else:
                separator = _detect_separator(head, finder)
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
