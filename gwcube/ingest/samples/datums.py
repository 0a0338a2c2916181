"""The vertical datums of heads. Heads on two datums are two analytes, unless the user states the offset."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.errors import OptionError, counted, listing, setting, suggestion
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import categorical, combinations
from gwcube.notices import tell, warn


def _key(text: str) -> str:
    """Fold a datum's name, so that NAVD 1988 is NAVD88."""
    return re.sub(r"19(\d\d)$", r"\1", fold(text))


def read_datum(text: str, catalog: Catalog) -> str:
    """Read a cell of a column of datums. One that the catalog lacks stays as written."""
    if fold(text) in catalog.folded_words["no_result"] | {"unknown"}:
        return ""
    is_in_full = fold(text).startswith(tuple(catalog.folded_words["vertical_datums_in_full"]))
    initials = "".join(re.findall(r"\b[A-Z](?=[a-z])|\b\d{4}$", text)) if is_in_full else ""
    return datum_named_in(text, catalog) or datum_named_in(initials, catalog) or text.upper()


def datum_named_in(text: str, catalog: Catalog) -> str:
    """Find a known datum in a heading or a unit, such as `head (ft NAVD 88)` or `mAHD`."""
    parts, known = words(text), {_key(name): name for name in catalog.words["vertical_datums"]}
    for said in (*map("".join, itertools.pairwise(parts)), *parts):
        for key in (_key(said), re.sub(r"^(m|ft)", "", _key(said))):
            if key in known:
                return known[key]
    return ""


def with_datums_of_wells(results: Spool, datums: "pd.Series[str]") -> Spool:
    """Give the results without a datum that of their well, from a list of wells."""

    def filled(batch: pd.DataFrame) -> pd.DataFrame:
        codes, pairs = combinations(batch, ["well", "datum"])
        return batch.assign(datum=categorical(codes, [datum or datums.get(well, "") for well, datum in pairs]))

    return results.map(filled) if len(datums) else results


def _offsets(given: Mapping[str, object], datums: list[str], catalog: Catalog) -> dict[str, float]:
    found = {}
    for text, number in given.items():
        datum = read_datum(text, catalog)
        if datum not in (*datums, *catalog.words["vertical_datums"]):
            problem = suggestion(text, datums) if datums else "The files state no datum."
            raise OptionError(f"`datum_offset`: no head is on '{text}'. {problem}", "datum_offset")
        found[datum] = float(pd.to_numeric(number, errors="coerce"))
        if not abs(found[datum]) < float("inf"):
            raise OptionError(f"`datum_offset` for {text} is '{number}', but must be a number.", "datum_offset")
    return found


def _main_datum(name: str, rows: "pd.Series[int]", kept: Mapping[str, Kept], is_stored: bool) -> str:
    """Choose the datum that has the plain name: the cube's, or else that of most heads. `rows` counts them by datum."""
    stated = rows.drop("", errors="ignore").sort_index().sort_values(ascending=False, kind="stable").index
    if kept[name].datum or stated.empty:
        return kept[name].datum
    has_others = any(other.datum for other in kept.values() if other.substance == kept[name].substance)
    if is_stored and (len(stated) > 1 or has_others):  # nothing says which datum the stored heads are on
        return ""
    if is_stored:
        warn(f"{name}: the cube's earlier heads state no datum, and are taken to be on {stated[0]}, like the new ones.")
    return str(stated[0])


def apart_by_datum(
    census: pd.DataFrame, kept: dict[str, Kept], stored: set[str], given: Mapping[str, object], catalog: Catalog
) -> pd.DataFrame:
    """Name the heads of each further datum as an analyte of its own, and add the `shift` of the offsets `given`."""
    is_head = census["analyte"].map(lambda name: kept[name].quantity == "elevation").to_numpy(bool)
    census = census.assign(datum=census["datum"].where(is_head, ""))
    offsets = _offsets(given, sorted(set(census["datum"]) - {""}), catalog)
    names = {}
    for name, own in census[is_head].reset_index(drop=True).groupby("analyte"):
        rows, record = own.groupby("datum")["rows"].sum(), kept[name]
        unshifted = rows.drop(list(offsets), errors="ignore")
        record.datum = _main_datum(name, unshifted, kept, name in stored)
        if record.datum in offsets:
            raise OptionError(
                f"`datum_offset`: the cube's heads are on {record.datum}. Give the others' offsets to that.",
                "datum_offset",
            )
        others = [datum for datum in unshifted.index if datum not in ("", record.datum)]
        if others and record.datum and "" in rows:  # those without a datum could be on any
            others.append("")
        apart = {datum: f"{name}_{_key(datum) or 'unstated'}" for datum in others}
        for datum, own_name in apart.items():
            names[name, datum] = own_name
            kept.setdefault(own_name, replace(record, datum=datum, spellings=[]))
        _tell(name, rows, record.datum, apart, offsets)
    analytes = [names.get(pair, pair[0]) for pair in zip(census["analyte"], census["datum"], strict=True)]
    return census.assign(analyte=analytes, shift=census["datum"].map(lambda datum: offsets.get(datum, 0.0)))


def _tell(name: str, rows: "pd.Series[int]", main: str, apart: Mapping[str, str], offsets: Mapping[str, float]) -> None:
    for datum in rows.index.intersection(list(offsets)):
        tell(
            f"{name}: {offsets[datum]:+g} was added to {counted(rows[datum], 'result')} on {datum}, in the cube's unit."
        )
    if apart:
        others = listing(f"{rows[datum]:,} on {datum or 'none'} as {own}" for datum, own in apart.items())
        warn(
            f"{name} is on {main or 'an unstated datum'}. The heads on other vertical datums are kept apart, and "
            f"are not in its maps: {others}. To join them, give what is to be added to each, in the cube's unit, as in "
            f"{setting('datum_offset', {next(iter(apart)): 'NUMBER'})}.",
            gist="Heads on several vertical datums are kept apart",
        )
    elif main and "" in rows:
        warn(f"{name}: {counted(rows[''], 'result')} with no vertical datum, taken to be on {main} like the others.")
    elif main:
        tell(f"{name} is on the vertical datum {main}.")
