"""Telling of the analytes whose names or units may have been understood wrongly, or not at all."""

import difflib
from collections.abc import Collection, Mapping

from gwcube.catalog.cut_names import completed
from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import read_label
from gwcube.catalog.units import how_to_add_spelling, read_unit
from gwcube.catalog.water_levels import EITHER, kind_of_level
from gwcube.errors import listing, setting
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.tables.spool import Spool
from gwcube.notices import tell, warn

_ALIKE = 0.8  # difflib's ratio: one letter in five may differ


def _similar_pairs(kept: Mapping[str, Kept], present: Collection[str], catalog: Catalog) -> set[tuple[str, str]]:
    """Pair each analyte that the catalog lacks with those that are spelled much like it. One of each pair is new."""
    spelled = {fold(text): name for name, record in kept.items() for text in (*record.spellings, name)}
    pairs: set[tuple[str, str]] = set()
    for name in sorted(name for name in kept if kept[name].substance not in catalog.analytes):
        label = read_label(name, catalog)  # a cube may have stored it before the catalog knew it
        similar = [spelled[text] for text in difflib.get_close_matches(fold(name), spelled, cutoff=_ALIKE)]
        for other in {label.name} & kept.keys() if label.known else similar:
            is_new = name in present or other in present
            if is_new and kept[other].substance != kept[name].substance and (other, name) not in pairs:
                pairs.add((name, other))
    return pairs


def _tell_of_lookalikes(samples: Spool, kept: Mapping[str, Kept], present: Collection[str], catalog: Catalog) -> None:
    """Warn of similar names that no sample has both of. Two things, such as two isomers, are measured together."""
    pairs = _similar_pairs(kept, present, catalog)
    for batch in samples.batches(["well", "time", "analyte"]) if pairs else ():
        batch = batch[batch["analyte"].isin({name for pair in pairs for name in pair})]
        visits = batch.groupby(["well", "time"], observed=True, dropna=False).ngroup()
        of = {name: set(own) for name, own in visits.groupby(batch["analyte"], observed=True)}
        pairs = {(one, other) for one, other in pairs if of.get(one, set()).isdisjoint(of.get(other, ()))}
    if pairs:
        (name, other), alike = min(pairs), listing((f"'{one}' and '{two}'" for one, two in sorted(pairs)), 5)
        warn(
            f"These analytes look alike, and are kept apart: {alike}. "
            f'If two are one, write analytes."{kept[other].substance}".aliases = ["{kept[name].substance}"] in a TOML '
            "file, give that with `catalogs`, and ingest all afresh."
        )


def _tell_of_split_spellings(kept: Mapping[str, Kept], present: Collection[str], catalog: Catalog) -> None:
    """Warn of a name such as `pH lab` that is a known analyte in one table, and is kept apart from that in another."""
    known = {name: record for name, record in kept.items() if record.substance in catalog.analytes}
    taken_for = {text.casefold(): name for name, record in known.items() for text in record.spellings}
    for name in sorted(set(present) - known.keys()):
        spellings = {text.casefold() for text in kept[name].spellings}
        for other in sorted({taken_for[text] for text in spellings & taken_for.keys()}):
            warn(
                f"Some results named '{name}' are stored as {other}, and others under their own name, because of the "
                "columns beside them. If they are one series, give it a name of its own in every file."
            )


def tell_of_unclear_names(samples: Spool, kept: Mapping[str, Kept], present: Collection[str], catalog: Catalog) -> None:
    """Tell of completed names, unclear levels, unknown units, and analytes that are split or look alike."""
    for name in present:
        record, unit = kept[name], read_unit(kept[name].unit, catalog).name
        known = record.substance in catalog.analytes
        if known and (cut := [text for text in record.spellings if completed(text, catalog) != text]):
            tell(f"{listing(map(repr, cut))} was taken for a name that is cut to ten letters, and read as {name}.")
        if known and unit and unit not in catalog.units:
            tell(
                f"The unit '{unit}' of {name} is not known, and converts to no other. "
                f"{how_to_add_spelling(unit, 'mg/L')}"
            )
        if not known and " below " not in unit and kind_of_level(name, "", catalog) == EITHER:
            length = unit or "m"
            warn(
                f"'{name}' could be a head or a depth to water, so it keeps its own name. Say which, as with "
                f"{setting('unit', {name: f'{length} below ground'})} or "
                f"{setting('unit', {name: f'{length} above sea level'})}."
            )
    _tell_of_split_spellings(kept, present, catalog)
    _tell_of_lookalikes(samples, kept, present, catalog)
