"""Results that others have replaced: taking them out of the samples, and keeping them in the ledger."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gwcube.cube.merging import RESULT, also_in
from gwcube.ingest.samples.harmony import sample_table
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.tables.numbers import WITHDRAWN
from gwcube.ingest.tables.spool import Spool

Row = Mapping[str, Any]  # one row of a table, by its columns

SIGNS = ("", "<", ">")  # by the code for censoring


def written(kind: int, reported: float, unit: str) -> str:
    """Write a result as its file gave it, such as `<0.5 ug/L`. A withdrawn one is `rejected`."""
    if kind == WITHDRAWN:
        return "rejected"
    return f"{SIGNS[kind]}{'' if np.isnan(reported) else f'{reported:.15g}'} {unit}".strip()


def as_reported(results: pd.DataFrame) -> list[str]:
    return list(map(written, results["censored"], results["reported"], results["unit"]))


def sample_in_words(result: Row) -> str:
    day = "" if pd.isna(result["time"]) else f" on {result['time']:%Y-%m-%d}"
    return f"{result['analyte']} at {result['well']}{day}"


def marked_replaced(results: pd.DataFrame, status: str | Sequence[str], reason: str | Sequence[str]) -> pd.DataFrame:
    """Give some results the `status` and the `reason` with which they go into the ledger."""
    return sample_table(results).assign(status=status, reason=reason).astype({"status": object, "reason": object})


def none_replaced() -> pd.DataFrame:
    """Give an empty table with the columns of `marked_replaced`."""
    return sample_table().assign(status=pd.Series(dtype=object), reason=pd.Series(dtype=object))


def as_entries(replaced: pd.DataFrame) -> pd.DataFrame:
    """Make the ledger's entries for some results that are `marked_replaced`."""
    ledger = Ledger()
    for status, own in replaced.groupby("status"):
        ledger.set_aside(own.assign(text=as_reported(own)), np.ones(len(own), bool), own["reason"], status)
    return ledger.table()


def _number_in(text: str) -> float:
    number = re.search(r"-?\d*[.,]?\d+(e[+-]?\d+)?", text)
    return float(number[0].replace(",", ".")) if number else np.nan


def samples_of(entries: pd.DataFrame) -> pd.DataFrame:
    """Read the ledger's entries back: `time` as a date, the value as `text`, and its number as `reported`."""
    times = pd.to_datetime(entries["time"].astype(object), format="ISO8601", errors="coerce", utc=True)
    return entries.assign(
        time=times.dt.tz_localize(None).astype("datetime64[s]"),
        text=entries["value"],
        reported=np.array([_number_in(text) for text in entries["value"]], float),
    )


def less(samples: pd.DataFrame, replaced: pd.DataFrame) -> pd.DataFrame:
    """Take replaced results out of some samples."""
    return samples[~also_in(samples, replaced, RESULT)] if len(replaced) and len(samples) else samples


def without(samples: Spool, replaced: pd.DataFrame) -> Spool:
    return samples.map(lambda batch: less(batch, replaced)) if len(replaced) else samples
