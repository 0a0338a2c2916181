"""Asking what tells the results of one sample apart, before they are pooled as repeats."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.errors import InputError, OptionError, column_setting, listing, setting, suggestion
from gwcube.ingest.roles.assignment import Roles, named_column
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.screens import shown
from gwcube.ingest.tables.numbers import MEASURED
from gwcube.ingest.tables.table import Column, Table, group_keys
from gwcube.kernels.arrays import Integers

LARGE_DIFFERENCE = 0.3  # the relative difference that field duplicates of water are usually allowed
_LARGE_STEP = 0.15  # the same for a level or a pH, in its own unit
_FEWEST_SAMPLES = 3  # that must show a pattern, unless the column's name does
_SAMPLE = ["well", "time", "analyte", "fraction", "datum", "unit"]


def relative_difference(low: pd.Series, high: pd.Series) -> pd.Series:
    """Give the difference over the mean, which labs call the RPD."""
    return ((high - low) / ((high.abs() + low.abs()) / 2)).clip(lower=0).fillna(0)


def preference_ranks(table: Table, prefer: Mapping[str, str]) -> Integers:
    """Rank each row by the place of its text in the user's lists, from 0. The first column's list counts most."""
    ranks = np.zeros(table.rows.size, np.int64)
    for name, texts in prefer.items():
        wanted, column = pd.Index(dict.fromkeys(map(fold, texts.split(",")))), named_column(table, name)
        places = wanted.get_indexer(column.labels(fold)) if column else np.full(ranks.size, -1)
        ranks = ranks * (len(wanted) + 1) + np.where(places < 0, len(wanted), places)
    return ranks


def _is_outranked(results: pd.DataFrame, sample: list[str]) -> "pd.Series[bool]":
    return results["rank"] > results["rank"].groupby(group_keys(results, sample)).transform("min")


def preferred(samples: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Keep only the best ranked results of each well, time and analyte, and drop their `rank`."""
    outranked = _is_outranked(samples, ["well", "time", "analyte"])
    return ledger.set_aside(samples, outranked, "another of the sample's results is preferred", "merged").drop(
        columns="rank"
    )


def check_preferred(prefer: Mapping[str, str], tables: Sequence[Table]) -> None:
    """Refuse a preference in a column that no file has."""
    for name in prefer:
        if not any(named_column(table, name) for table in tables):
            columns = [column.name for table in tables for column in table.columns]
            raise OptionError(f"`prefer`: no file has the column '{name}'. {suggestion(name, columns)}", "prefer")


def _differing(results: pd.DataFrame, catalog: Catalog) -> pd.DataFrame:
    """Keep the detections of the samples that have several, with `sample` and whether they differ widely: `large`."""
    results = results[~_is_outranked(results, _SAMPLE)] if "rank" in results else results
    sample = pd.Series(group_keys(results, _SAMPLE), results.index)
    repeats = results[sample.duplicated(keep=False) & (results["censored"] == MEASURED)]
    values = repeats["value"].groupby(sample[repeats.index])
    low, high = values.transform("min"), values.transform("max")
    on_scales = [name for name, entry in catalog.analytes.items() if entry.quantity != "concentration"]
    is_amount = ~repeats["analyte"].isin(on_scales) & ~repeats["unit"].isin(["m", "ft", "cm"])
    large = np.where(
        is_amount, (relative_difference(low, high) > LARGE_DIFFERENCE) & (low > 0), high - low > _LARGE_STEP
    )
    return repeats.assign(sample=sample[repeats.index], large=large)[values.transform("size") > 1]


def _marks_duplicates(column: Column, labels: pd.Series, catalog: Catalog) -> bool:
    said = {word for text in (column.name, *labels.unique()[:20]) for word in words(text)}
    return not said.isdisjoint(catalog.folded_words["duplicate_words"])


def _explains(column: Column, split: pd.DataFrame, catalog: Catalog) -> bool:
    """Tell whether the samples whose results differ in a column mostly differ widely, and the column is one of kinds.

    Its name may show that. Or else a few labels recur, which a lab's sample numbers and clock times do not.
    """
    large = split.groupby("sample")["large"].first()
    is_named = not set(words(column.name)).isdisjoint(catalog.folded_words["kind_of_result_words"])
    recurs = large.sum() >= _FEWEST_SAMPLES and split["label"].nunique() <= max(2, len(large) / 2)
    return bool(large.mean() > 1 / 2 and (is_named or recurs))


def _split_by(column: Column, repeats: pd.DataFrame) -> pd.DataFrame:
    """Keep the samples whose results differ in a column, with each result's `label` there."""
    labeled = repeats.assign(label=np.asarray(column.labels()[repeats["position"].to_numpy()]))
    return labeled[labeled.groupby("sample")["label"].transform("nunique") > 1]


def _refusal(table: Table, column: Column, split: pd.DataFrame) -> InputError:
    first = split[split["sample"] == split["sample"][split["large"]].iloc[0]]
    versions = listing((f"{value:g} with '{label}'" for value, label in first[["value", "label"]].to_numpy()), 4)
    kinds = ",".join(label.replace(",", "") for label in sorted(set(split["label"]) - {""}))
    return InputError(
        f"{table.name}: the column '{column.name}' tells apart results of one well, time and analyte that differ "
        f"widely, such as {first['analyte'].iloc[0]} at {shown(first['well'].iloc[0])}: {versions}. To use one kind "
        f"where there are several, list them with the best first, as in {setting('prefer', {column.name: kinds})}. "
        f"If they are of different screens, give {column_setting('screen', column.name)}; "
        f"if they are true repeats, {column_setting('replicate', column.name)}."
    )


def refuse_unlike_repeats(results: pd.DataFrame, roles: Roles, unused: Sequence[Column], catalog: Catalog) -> None:
    """Stop if an `unused` column explains why one sample's results differ, unless they are marked as duplicates."""
    repeats = _differing(results, catalog) if unused else pd.DataFrame()
    if repeats.empty or not repeats["large"].any():
        return
    for column in (*roles.all("replicate"), *roles.all("sample_type"), *unused):
        split = _split_by(column, repeats)
        if column in roles.all("replicate") or _marks_duplicates(column, split["label"], catalog):
            repeats = repeats.drop(split.index)
    for column in unused:
        if len(split := _split_by(column, repeats)) and _explains(column, split, catalog):
            raise _refusal(roles.table, column, split)
