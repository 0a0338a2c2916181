"""Asking what tells the results of one sample apart, before they are pooled as repeats."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.units import Conversion, conversion, read_unit
from gwcube.errors import InputError, OptionError, column_setting, listing, setting, suggestion
from gwcube.ingest.roles.assignment import Roles, named_column
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.screens import shown
from gwcube.ingest.tables.numbers import MEASURED
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import Column, Table, categorical, combinations, group_keys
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


def _in_common_units(results: pd.DataFrame, catalog: Catalog) -> pd.DataFrame:
    """Put each analyte's results in one unit, as far as they can be converted. `written_unit` is that of `reported`."""
    codes, kinds = combinations(results, ["analyte", "unit"])
    ways, units_of = [], defaultdict[str, list[str]](list)
    for name, unit in kinds:
        own, entry = read_unit(unit, catalog), catalog.analytes.get(name)
        tried = ((other, conversion(own, read_unit(other, catalog), entry, catalog)) for other in units_of[name])
        target, how = next(((other, how) for other, how in tried if how), (unit, Conversion(1.0)))
        units_of[name].append(target)
        ways.append((target, how))
    factor, offset = np.array([how.factor for _, how in ways]), np.array([how.offset for _, how in ways])
    return results.assign(
        reported=results["value"],
        written_unit=results["unit"],
        value=results["value"] * factor[codes] + offset[codes],
        unit=categorical(codes, [target for target, _ in ways]),
    )


def _differing(results: pd.DataFrame, catalog: Catalog) -> pd.DataFrame:
    """Keep the detections of the samples that have several, with `sample` and whether they differ widely: `large`."""
    results = _in_common_units(results, catalog)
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


def _split_by(labels: pd.Categorical, repeats: pd.DataFrame) -> pd.DataFrame:
    """Keep the samples whose results differ in a column, with each result's `label` there."""
    labeled = repeats.assign(label=labels[repeats.index])
    return labeled[labeled.groupby("sample")["label"].transform("nunique") > 1]


def _without_duplicates(
    repeats: pd.DataFrame, labels: Mapping[Column, pd.Categorical], roles: Roles, catalog: Catalog
) -> pd.DataFrame:
    """Leave out the samples whose results differ in a column that calls them duplicates, by its name or a label."""

    def says_duplicate(text: str) -> bool:
        return not catalog.folded_words["duplicate_words"].isdisjoint(words(text))

    for column, own in labels.items():
        split = _split_by(own, repeats)
        if column not in roles.all("replicate") and not says_duplicate(column.name):
            split = split[split["label"].isin(list(filter(says_duplicate, split["label"].unique())))]
        repeats = repeats[~repeats["sample"].isin(split["sample"])]
    return repeats


@dataclass
class _Evidence:
    """The samples whose results differ in one column: how many, how many of them widely, and the first of those."""

    samples: int = 0
    large: int = 0
    labels: set[str] = field(default_factory=set)
    example: pd.DataFrame | None = None

    def add(self, split: pd.DataFrame) -> None:
        large = split["sample"][split["large"]]
        self.samples += split["sample"].nunique()
        self.large += large.nunique()
        self.labels.update(split["label"].unique())
        if self.example is None and len(large):
            self.example = split[split["sample"] == large.iloc[0]]

    def is_explained_by(self, column: Column, catalog: Catalog) -> bool:
        """Tell whether the samples mostly differ widely, and the column is one of kinds.

        Its name may show that. Or else a few labels recur, which a lab's sample numbers and clock times do not.
        """
        is_named = not set(words(column.name)).isdisjoint(catalog.folded_words["kind_of_result_words"])
        recurs = self.large >= _FEWEST_SAMPLES and len(self.labels) <= max(2, self.samples / 2)
        return self.large > self.samples / 2 and (is_named or recurs)

    def refusal(self, table: Table, column: Column) -> InputError:
        first = self.example
        assert first is not None
        texts = first["reported"].map("{:g}".format)
        if first["written_unit"].nunique() > 1:
            texts += " " + first["written_unit"].astype(str)
        versions = listing((f"{text} with '{label}'" for text, label in zip(texts, first["label"], strict=True)), 4)
        kinds = ",".join(label.replace(",", "") for label in sorted(self.labels - {""}))
        return InputError(
            f"{table.name}: the column '{column.name}' tells apart results of one well, time and analyte that differ "
            f"widely, such as {first['analyte'].iloc[0]} at {shown(first['well'].iloc[0])}: {versions}. To use one "
            "kind where there are several, list them with the best first, as in "
            f"{setting('prefer', {column.name: kinds})}. If they are of different screens, give "
            f"{column_setting('screen', column.name)}; if they are true repeats, "
            f"{column_setting('replicate', column.name)}."
        )


def to_compare(results: pd.DataFrame, rows_above: int) -> pd.DataFrame:
    """Give what `refuse_unlike_repeats` needs of a stretch's results, with their `position` in the whole table."""
    position = results["position"].astype(np.int32) + rows_above
    return results.filter([*_SAMPLE, "value", "censored", "rank"]).assign(position=position)


def _rows_at(table: Table, positions: Integers) -> Table:
    """Take the rows at some rising positions from all stretches of a table."""
    parts, above = [], 0
    for stretch in itertools.chain([table], table.later):
        own = positions[(positions >= above) & (positions < above + stretch.rows.size)] - above
        columns = [column.take(own) for column in stretch.columns]
        parts.append(replace(stretch, columns=columns, rows=stretch.rows[own], later=()))
        above += stretch.rows.size
    return replace(parts[0], later=parts[1:]).whole()


def refuse_unlike_repeats(
    results: Spool, roles: Roles, unused: Sequence[Column], catalog: Catalog, table: Table
) -> None:
    """Stop if an `unused` column explains why one sample's results differ, unless they are marked as duplicates.

    `results` are those of a whole table, made `to_compare`, and `table` has all its stretches.
    """
    if not unused or not any(_differing(batch, catalog)["large"].any() for batch in results.batches()):
        return
    evidence = {column: _Evidence() for column in unused}
    for batch in results.batches():
        if len(repeats := _differing(batch, catalog).sort_values("position", kind="stable", ignore_index=True)):
            taken = dict(zip(roles.table.columns, _rows_at(table, repeats["position"].to_numpy()).columns, strict=True))
            telling = (*roles.all("replicate"), *roles.all("sample_type"), *unused)
            labels = {column: taken[column].labels() for column in telling}
            repeats = _without_duplicates(repeats, labels, roles, catalog)
            for column, found in evidence.items():
                found.add(_split_by(labels[column], repeats))
    for column, found in evidence.items():
        if found.is_explained_by(column, catalog):
            raise found.refusal(roles.table, column)
