"""Bringing new files into a record: what they supersede goes, then they are joined, and last come the corrections."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.loading import load_catalog
from gwcube.catalog.water_levels import DEPTH
from gwcube.cube.computed_heads import renewed_heads
from gwcube.cube.corrections import corrected, is_correction
from gwcube.cube.corrections_file import correction_rows, read_corrections
from gwcube.cube.joining import Tally, among, join, stored_near, with_entries
from gwcube.cube.merging import SAMPLE, also_in, by_day
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.reissues import refuse_stray_reissues, warn_of_lost_offsets
from gwcube.cube.replaced import as_entries, less, none_replaced, without
from gwcube.cube.revisions import replaced_before, superseded, warn_of_disagreements, with_flagged
from gwcube.cube.stored import Stored
from gwcube.errors import InputError
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.samples.harmony import sample_table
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

    def __init__(self, stored: Stored | None, records: Records, catalog: Catalog) -> None:
        self.stored, self.added, self.analytes, self.catalog = stored, records.samples, records.analytes, catalog
        self.replaced = none_replaced()
        self.given = 0  # the number of results that it has added

    def present(self, wells: Collection[str], analytes: Collection[str]) -> pd.DataFrame:
        """Give the results of some wells and analytes that stand."""
        old = sample_parts(self.stored.cube, well=among(wells), analyte=among(analytes)) if self.stored else ()
        new = (batch[batch["well"].isin(wells) & batch["analyte"].isin(analytes)] for batch in self.added.batches())
        return stack([*(less(part, self.replaced) for part in old), *new])

    def _exchange(self, replaced: pd.DataFrame, added: pd.DataFrame) -> None:
        self.added, self.replaced = without(self.added, replaced), stack([self.replaced, replaced])
        if len(added):
            self.added.add(added)
            self.given += len(added)

    def apply(self, replaced: pd.DataFrame, added: pd.DataFrame) -> None:
        """Put some results in the place of others, and let the heads follow their depths to water."""
        self._exchange(replaced, added)
        if wells := set(replaced["well"][replaced["analyte"] == DEPTH]):
            levels = [DEPTH, *(name for name, kept in self.analytes.items() if kept.substance == "head")]
            self._exchange(*renewed_heads(replaced, self.present(wells, levels), self.analytes, self.catalog))

    def all_samples(self) -> Spool:
        old = (less(part, self.replaced) for part in sample_parts(self.stored.cube)) if self.stored else ()
        if not (samples := Spool(itertools.chain(old, self.added.batches()))):
            raise InputError("Every result would be withdrawn, and a cube needs one. Check the corrections and flags.")
        return samples


def _joined(
    stored: Stored | None, new: Records, supersede: bool, catalog: Catalog
) -> tuple[Records, Tally, pd.DataFrame]:
    """Join new records to the stored ones. Give the results that they supersede too."""
    count, replaced = len(new.samples), none_replaced()
    again = replaced_before(new.samples, stored, supersede) if stored else sample_table()
    new, has_rivals = replace(new, samples=without(new.samples, again)), len(new.sources) + (stored is not None) > 1
    later = with_flagged(new.samples, new) if has_rivals else new.samples
    near = stored_near(later, new, stored) if stored else Spool()
    earlier = with_flagged(near, stored.records) if stored else near
    if has_rivals and supersede:
        refuse_stray_reissues(earlier, later, new, catalog)
        replaced, repeated = superseded(earlier, later, new.sources)
        warn_of_lost_offsets(replaced, later, new, catalog)
        # A file that still has the result which a person has corrected says nothing against that correction.
        replaced = replaced[~(is_correction(replaced) & also_in(by_day(replaced), by_day(again), SAMPLE))]
        new = replace(new, samples=without(new.samples, repeated))
    elif has_rivals:
        warn_of_disagreements(earlier, later, new.sources)
    standing = (less(batch, replaced) for batch in near.batches())
    records, tally = join(stored, replace(new, samples=without(new.samples, replaced)), standing)
    tally["already_stored"] += count - len(new.samples)
    return records, tally, replaced


def updated(stored: Stored | None, new: Records, options: ReadOptions) -> Updated:
    """Work out what a cube is to hold. Whatever is replaced goes into its ledger, with the reason."""
    catalog = load_catalog(options.get("catalogs"))
    records, tally, replaced = _joined(stored, new, bool(options.get("supersede")), catalog)
    revision = _Revision(stored, records, catalog)
    revision.apply(replaced, sample_table())
    if options.get("corrections") is not None and (table := read_corrections(options, catalog)).rows.size:
        records = replace(records, sources=records.sources | named_by_content([table], records.sources))
        rows = correction_rows(table, records, options, catalog)
        revision.apply(*corrected(rows, revision.present(set(rows["well"]), set(rows["analyte"])), records, catalog))
    tally["kept"] += revision.given
    if revision.replaced.empty:
        return Updated(replace(records, samples=revision.added), stored, tally)
    entries = as_entries(revision.replaced)
    for status in REPLACED:
        for line in reasons(entries, status)[:_MOST_TOLD]:
            tell(f"{status.capitalize()} {line}")
    records = replace(records, samples=revision.all_samples(), set_aside=with_entries(records.set_aside, entries))
    return Updated(records, None, tally | {"replaced": len(entries)})
