"""Bringing new files into a record: what they supersede goes, then they are joined, and last come the corrections."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from gwcube.catalog.loading import load_catalog
from gwcube.cube.corrections import corrected, read_corrections, renewed_heads
from gwcube.cube.merging import Tally, among, join, with_entries
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.revisions import as_entries, less, replaced_before, superseded, warn_of_disagreements, without
from gwcube.cube.stored import Stored
from gwcube.errors import InputError
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.samples.ledger import REPLACED, reasons
from gwcube.ingest.samples.records import Records, named_by_content
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import stack
from gwcube.notices import tell

_MOST_TOLD = 5


class Updated(NamedTuple):
    """Records whose samples are to be added to those of `base`; without a base, they are all that there are."""

    records: Records
    base: Stored | None
    tally: Tally


class _Revision:
    """The samples of a stored cube and those to add, with the results that have been replaced among them so far."""

    def __init__(self, stored: Stored | None, added: Spool, replaced: pd.DataFrame) -> None:
        self.stored, self.added, self.replaced = stored, added, replaced

    def present(self, wells: Collection[str], analytes: Collection[str]) -> pd.DataFrame:
        """Give the results of some wells and analytes that stand."""
        old = sample_parts(self.stored.cube, well=among(wells), analyte=among(analytes)) if self.stored else ()
        new = (batch[batch["well"].isin(wells) & batch["analyte"].isin(analytes)] for batch in self.added.batches())
        return stack([*(less(part, self.replaced) for part in old), *new])

    def apply(self, replaced: pd.DataFrame, added: pd.DataFrame) -> None:
        if len(replaced):
            self.added = without(self.added, replaced)
            self.added.add(added)
            self.replaced = stack([self.replaced, replaced]) if len(self.replaced) else replaced

    def all_samples(self) -> Spool:
        old = (less(part, self.replaced) for part in sample_parts(self.stored.cube)) if self.stored else ()
        if not (samples := Spool(itertools.chain(old, self.added.batches()))):
            raise InputError("Every result would be withdrawn, and a cube needs one. Check the corrections and flags.")
        return samples


def _joined(stored: Stored | None, new: Records, supersede: bool) -> tuple[Records, Tally, pd.DataFrame]:
    """Join new records to the stored ones. Give the results that they supersede too."""
    replaced, again = pd.DataFrame(), replaced_before(new.samples, stored, supersede) if stored else pd.DataFrame()
    new = replace(new, samples=without(new.samples, again))
    has_rivals = len(new.sources) + (stored is not None) > 1
    if has_rivals and supersede:
        replaced = superseded(stored, new)
    elif has_rivals:
        warn_of_disagreements(stored, new)
    records, tally = join(stored, replace(new, samples=without(new.samples, replaced)))
    tally["already_stored"] += len(again)
    return records, tally, replaced


def updated(stored: Stored | None, new: Records, options: ReadOptions) -> Updated:
    """Work out what a cube is to hold. Whatever is replaced goes into its ledger, with the reason."""
    records, tally, replaced = _joined(stored, new, bool(options.get("supersede")))
    revision, catalog = _Revision(stored, records.samples, replaced), load_catalog(options.get("catalogs"))
    if len(replaced):
        revision.apply(*renewed_heads(replaced, records, revision.present, catalog))
    if options.get("corrections") is not None and (table := read_corrections(options, catalog)).rows.size:
        records = replace(records, sources=records.sources | named_by_content([table], records.sources))
        by_hand, added = corrected(table, records, revision.present, options, catalog)
        revision.apply(by_hand, added)
        revision.apply(*renewed_heads(by_hand, records, revision.present, catalog))
    if revision.replaced.empty:
        return Updated(records, stored, tally)
    entries = as_entries(revision.replaced)
    for status in REPLACED:
        for line in reasons(entries, status)[:_MOST_TOLD]:
            tell(f"{status.capitalize()} {line}")
    records = replace(records, samples=revision.all_samples(), set_aside=with_entries(records.set_aside, entries))
    return Updated(records, None, tally | {"replaced": len(entries)})
