"""The account of every result that was not kept."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.errors import counted
from gwcube.ingest.samples.screens import shown
from gwcube.ingest.tables.table import Table, constant, relabel, stack, text_of

TEXT_COLUMNS = ("file", "column", "status", "reason", "well", "time", "analyte", "value")
# The statuses of a result that another has replaced: one of a later file, or a person's correction.
REPLACED = SUPERSEDED, CORRECTED, RETRACTED = ("superseded", "corrected", "withdrawn")
BY_HAND = CORRECTED, RETRACTED
FLAGGED = "flagged as rejected"  # the reason of a result that its own file withdraws


def _column(texts: Any, size: int) -> pd.Categorical:
    """Make a column from one text for all rows, or from one for each."""
    if isinstance(texts, str):
        return constant(texts, size)
    return relabel(pd.Categorical(texts).remove_unused_categories(), str)


def _entries(size: int, row: Any, **texts: Any) -> pd.DataFrame:
    columns = {name: _column(texts.get(name, ""), size) for name in TEXT_COLUMNS}
    return pd.DataFrame({"file": columns.pop("file"), "row": np.asarray(row, np.int64), **columns})


def _values_as_written(results: pd.DataFrame) -> Any:
    if "text" in results:
        return results["text"]
    pairs = zip(results.get("reported", results["value"]), results["unit"], strict=True)
    return [f"{number:.15g} {unit}".strip() for number, unit in pairs]


class Ledger:
    """Rejected, merged and replaced results, each with its file, row and reason."""

    def __init__(self) -> None:
        self._parts = [_entries(0, [])]
        self.under_limit: list[pd.DataFrame] = []  # cells that are kept, but lie far under their own limit

    def note_rows(self, table: Table, rows: Any, reason: Any, text: Any = "") -> None:
        """Reject whole rows of a table."""
        if len(rows):
            self._parts.append(_entries(len(rows), rows, file=table.name, status="rejected", reason=reason, value=text))

    def set_aside(
        self,
        results: pd.DataFrame,
        which: "NDArray[np.bool_] | pd.Series[bool]",
        reason: Any,
        status: str = "rejected",
    ) -> pd.DataFrame:
        """Enter some results, and return the others. `reason` is one text, or one for each result entered."""
        which = np.asarray(which)
        if not which.any():
            return results
        gone = results[which]
        if "time_cell" in gone:
            time = gone["time_cell"].map(text_of)
        else:
            time = gone["time"].astype(str).where(gone["time"].notna(), "")
        value = _values_as_written(gone)
        texts = {name: gone[name] for name in ("file", "column", "analyte")} | {"well": relabel(gone["well"], shown)}
        self._parts.append(
            _entries(len(gone), gone["row"], status=status, reason=reason, time=time, value=value, **texts)
        )
        return results[~which]

    def table(self) -> pd.DataFrame:
        return stack(self._parts).sort_values(["file", "row"], kind="stable", ignore_index=True)


def reasons(entries: pd.DataFrame, status: str = "rejected") -> list[str]:
    """Give one line per reason, the most frequent first, each with an example."""
    entries, lines = entries[entries["status"] == status], []
    counts = Counter(entries["reason"].tolist())
    for first in sorted(entries.drop_duplicates("reason").to_dict("records"), key=lambda one: -counts[one["reason"]]):
        written = " | ".join(first[name][:40] for name in ("well", "time", "analyte", "value") if first[name])
        lines.append(
            f"{counted(counts[first['reason']], 'result')}: {first['reason']} (first: "
            f"{first['file']}, row {first['row']}{': ' if written else ''}{written})"
        )
    return lines
