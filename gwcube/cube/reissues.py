"""Reissued results that would miss the ones that they are to replace, for lack of a screen or a datum's offset."""

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.cube.computed_heads import datum_offset_of
from gwcube.cube.joining import heads_as_one
from gwcube.cube.merging import SAMPLE, by_day
from gwcube.cube.replaced import Row, sample_in_words
from gwcube.cube.revisions import is_in, shared
from gwcube.errors import InputError, setting
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.numbers import WITHDRAWN
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import relabel
from gwcube.notices import warn


def _unmatched(results: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Keep the results whose sample the others have neither under the same names nor with the same value."""
    has_names = is_in(results, others, ["sample", "well", "analyte"])
    return results[~has_names & ~is_in(results, others, ["sample", "value", "censored"])]


def _repair(new: Row, old: Row, records: Records, catalog: Catalog) -> str:
    if new["well"] != old["well"]:
        return "Add a column `screen` to the file that lacks one"
    offset = datum_offset_of(old, records.analytes[old["analyte"]], catalog)
    datum = records.analytes[new["analyte"]].datum
    example = f", as in {setting('datum_offset', {datum: f'{offset:g}'})}" if offset and datum else ""
    return f"Give it the same vertical datum and `datum_offset` as the earlier one{example}"


def refuse_stray_reissues(earlier: Spool, later: Spool, records: Records, catalog: Catalog) -> None:
    """Refuse a result that supersedes nothing only because its sample has another name in an earlier source."""
    wells, heads = records.pooled_in, heads_as_one(records)
    if not wells and len(heads) < 2:
        return

    def under_one_name(batch: pd.DataFrame) -> pd.DataFrame:
        return batch.assign(
            own_well=batch["well"],
            own_analyte=batch["analyte"],
            well=relabel(batch["well"], lambda well: wells.get(well, well)),
            analyte=relabel(batch["analyte"], lambda name: heads.get(name, name)),
        )

    for results in shared(earlier.map(under_one_name), later.map(under_one_name), records.sources, supersede=True):
        results = results.assign(well=results["own_well"], analyte=results["own_analyte"])
        is_last = results["source"] == results.groupby("sample")["source"].transform("max")
        before, last = results[~is_last], results[is_last]
        missed = _unmatched(before[before["censored"] != WITHDRAWN], last)
        strays = _unmatched(last, before)
        missed_of = missed.groupby("sample")
        for new in strays[strays["sample"].isin(missed["sample"])].to_dict("records"):
            for old in missed_of.get_group(new["sample"]).to_dict("records"):
                # Two screens are two samples. A stored result that lacks its screen is refused when it is joined.
                is_stored = old["source"] == 0
                lacks_screen = new["well"] not in wells or (old["well"] not in wells and not is_stored)
                if lacks_screen or new["well"] == old["well"]:
                    raise InputError(
                        f"{new['file']}, row {new['row']}: {sample_in_words(new)} would replace nothing, since "
                        f"{old['file']} has that sample under another name, such as "
                        f"{old['analyte']} at {old['well']}. "
                        f"{_repair(new, old, records, catalog)}. To keep both, leave out `supersede`."
                    )


def warn_of_lost_offsets(replaced: pd.DataFrame, later: Spool, records: Records, catalog: Catalog) -> None:
    """Warn of a head that got no offset and supersedes one that did. It may be on the cube's datum already."""

    def offset_of(head: Row) -> float:
        return datum_offset_of(head, records.analytes[head["analyte"]], catalog)

    heads = by_day(replaced[replaced["analyte"].isin(heads_as_one(records).keys())])
    shifted = heads[np.array([abs(offset_of(head)) > 0 for head in heads.to_dict("records")], bool)]
    for batch in later.batches() if len(shifted) else ():
        for new in batch[is_in(by_day(batch), shifted, SAMPLE)].to_dict("records"):
            if offset_of(new) == 0:
                warn(
                    f"{new['file']}, row {new['row']}: {sample_in_words(new)} has no `datum_offset`, but supersedes a "
                    "head that had one. If it needs that too, ingest all files afresh, with `overwrite` and the offset."
                )
                return
