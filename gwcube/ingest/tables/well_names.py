"""Telling when two spellings name the same well."""

import re
from collections import defaultdict
from collections.abc import Iterable

from gwcube.errors import InputError, counted
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.notices import tell


def loose_key(name: str) -> str:
    """Strip a name of what typing and spreadsheets change: case, spaces, leading zeros, a trailing `.0`."""
    name = re.sub(r"[‐‑–—−]", "-", "".join(name.split())).casefold()
    match = re.fullmatch(r"0*(\d+)(\.0)?", name)
    return match[1] if match else name


def check_digits(table: Table, column: Column) -> None:
    """Refuse ids that a spreadsheet has rounded, since different wells may now share one."""
    for index, cell in enumerate(column.cells):
        if re.fullmatch(r"\d([.,]\d+)?[eE]\+\d\d", text_of(cell)):
            raise InputError(
                f"{table.where(column, index)}: the well id '{text_of(cell)}' has been turned into a number and has "
                "lost digits. "
                "Export the file again with that column as text."
            )


def match_names(used: Iterable[str], listed: Iterable[str]) -> dict[str, str]:
    """Map each name in the results to the well that it means. `used` has the most frequent names first.

    A listed well is found by its exact name, or else by the only loose match. Among wells that are listed
    nowhere, only case and spaces are overlooked: 007 and 7 may well be two.
    """
    exact = set(listed)
    loose = defaultdict(list)
    for name in exact:
        loose[loose_key(name)].append(name)
    unlisted: dict[str, str] = {}
    meant = {}
    for name in used:
        near = [name] if name in exact else loose.get(loose_key(name), [])
        meant[name] = near[0] if len(near) == 1 else unlisted.setdefault(" ".join(name.split()).casefold(), name)
    changed = [(name, well) for name, well in meant.items() if name != well]
    if changed:
        tell(
            f"{counted(len(changed), 'well name')} matched despite case, spaces or leading zeros, such as "
            f"'{changed[0][0]}' to '{changed[0][1]}'."
        )
    return meant
