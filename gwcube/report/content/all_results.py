"""Every result of a site, for a sheet of wells by dates."""

import numpy as np
import pandas as pd

from gwcube.cube.layout import Cube
from gwcube.cube.selection import selected_samples
from gwcube.cube.visits import as_observations
from gwcube.geostats.data import MEASURED
from gwcube.report.content.history import History
from gwcube.report.content.site_facts import SiteFacts
from gwcube.report.content.table import EXCEEDS, UNDECIDED
from gwcube.report.content.words import measured

ROW_HEADS = ("Analyte", "Well", "Unit", "Limit")
KEY = "Bold on red exceeds the limit, and italic on yellow cannot tell. A day's repeats stand side by side."
_MARKS = np.array(["", UNDECIDED, EXCEEDS])
_MOST_VISITS = 200_000  # of one analyte. More are a logger's, which would take minutes to write and to open.


def _cells_of(samples: pd.DataFrame) -> pd.DataFrame:
    """Give each well and date its `content`: a number, or a text for a bound and for a day's repeats."""
    is_text = (samples["censored"] != MEASURED) | samples.duplicated(["well", "date"], keep=False)
    numbers, others = samples[~is_text], samples[is_text]
    stated = others["value"].mask(others["assumed"], 0)
    texts = others.assign(
        content=[measured(value, "", flag) for value, flag in zip(stated, others["censored"], strict=True)]
    )
    texts = texts.groupby(["well", "date"], as_index=False).agg({"content": "; ".join, "gravity": "max"})
    numbers = numbers.assign(content=numbers["value"].astype(object))[list(texts)]
    return pd.concat([part for part in (numbers, texts) if len(part)]).sort_values("well", kind="stable")


def _cells(cube: Cube, history: History) -> pd.DataFrame:
    samples = selected_samples(cube, history.selection)
    results, limits = as_observations(samples), history.limits
    gravity = np.select([limits.broken(results)[0], limits.undecided(results)[0]], [2, 1])  # a place among the _MARKS
    cells = _cells_of(samples.assign(date=samples["time"].dt.strftime("%Y-%m-%d").fillna("undated"), gravity=gravity))
    heads = history.title, np.array(history.names, object)[cells["well"]], history.unit, history.limit_in_words
    return cells.assign(analyte=history.name, mark=_MARKS[cells["gravity"]], **dict(zip(ROW_HEADS, heads, strict=True)))


def results_by_date(cube: Cube, site: SiteFacts) -> tuple[pd.DataFrame, list[str]]:
    """Give a row for each `analyte`, `well` and `date`, with its cell's `content` and `mark`; and what is left out."""
    parts, left_out = [], []
    for history in site.histories.values():
        if len(history.visits) > _MOST_VISITS:
            left_out.append(f"The readings of {history.title} are too many for a sheet.")
        else:
            parts.append(_cells(cube, history))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["date"]), left_out
