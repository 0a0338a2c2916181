"""The lines above a table that state one fact each, such as `Well: MW-1`, `Latitude = 44.5` or `Ostwert;696784`."""

import re
from collections.abc import Iterator, Sequence

from gwcube.ingest.tables.rows import Row
from gwcube.ingest.tables.table import Fact, clean, text_of

_KEY_AND_VALUE = re.compile(r"[#*\s]*([^\W\d][^:=]{0,48}?)\s*[:=]\s*(.*)", re.DOTALL)
_NEXT_KEY = re.compile(r"(?<=[^\s:=])(?:\s{2,}|[;\t]\s*|(?<=[\d°])\s|(?<=\d[NSEW])\s)(?=[^\W\d][\w .-]{0,20}[:=])")


def _texts(row: Row, separator: str) -> list[str]:
    """Give a line's filled cells. A cell that states several facts is cut between them."""
    cells = [text for cell in row[1] if (text := text_of(clean(cell)))]
    cells = [" ".join(cells)] if separator == " " and re.search("[:=]", "".join(cells)) else cells
    return [part for cell in cells for part in (_NEXT_KEY.split(cell) if _KEY_AND_VALUE.fullmatch(cell) else [cell])]


def _stated(texts: Sequence[str]) -> Iterator[list[str]]:
    """Yield each key of a line with the cells that follow it. The first cell is a key even without a colon."""
    found: list[str] = []
    for text in texts:
        match = _KEY_AND_VALUE.fullmatch(text)
        if match and len(found) != 1:  # after a bare key, `EPSG:4326` is its value
            yield from [found] if found else []
            found = [part for part in match.groups() if part]
        elif match and not match[2]:
            yield found
            found = [match[1]]
        else:
            found.append(text if found else text.lstrip("#* "))
    yield from [found] if found else []


def first_key(row: Row) -> str:
    """Give the key that a line begins with."""
    return next(_stated(_texts(row, "")), [""])[0]


def facts_in(rows: Sequence[Row], separator: str) -> list[Fact]:
    """Read some lines as facts. A key that ends its line takes the next line for its value, as Solinst writes it."""
    facts: list[Fact] = []
    open_key = None  # the number of the line that ended in one
    for row in rows:
        texts = _texts(row, separator)
        if open_key == row[0] - 1 and len(texts) == 1 and not _KEY_AND_VALUE.fullmatch(texts[0]):
            facts[-1] = facts[-1]._replace(values=(texts[0],))
        elif texts:
            facts += [Fact(row[0], key, tuple(values)) for key, *values in _stated(texts)]
            open_key = row[0] if texts[-1].endswith(":") and not facts[-1].values else None
    return facts
