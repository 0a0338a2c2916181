"""Finding what a column is counted as, from another column that gives the same results with their basis."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import Unit, conversion, read_unit
from gwcube.errors import counted
from gwcube.geostats.data import MEASURED
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import categorical, combinations
from gwcube.notices import tell

_SOURCE = ["file", "column", "spelling", "analyte", "unit"]
_SAMPLE = ["file", "well", "time", "analyte", "fraction"]
_ROUNDING = 0.025  # under half of the 5.9% between NH3 and NH4, the closest two bases
_FEWEST_PAIRS = 2  # a single pair could agree by chance


def _lacks_basis(analyte: str, unit: str, catalog: Catalog) -> bool:
    entry, read = catalog.analytes.get(analyte), read_unit(unit, catalog)
    return bool(entry and entry.basis_required and "g/" in read.name and not read.basis)


def _agreements(pairs: pd.DataFrame, analyte: str, unit: str, catalog: Catalog) -> Counter[str]:
    """Count for each basis the pairs of results that are equal if the plain one has that basis."""
    entry, found = catalog.analytes[analyte], Counter[str]()
    for stated, own in pairs.groupby("unit_stated", observed=True):
        for basis in entry.bases:
            if how := conversion(Unit(unit, basis), read_unit(stated, catalog), entry, catalog):
                found[basis] += int(np.isclose(own["value"] * how.factor, own["value_stated"], _ROUNDING, 0).sum())
    return found


def with_evident_bases(results: Spool, kept: Mapping[str, Kept], catalog: Catalog) -> Spool:
    """Give a basis to a file's results without one, if most of those that it lists with a basis too show which.

    An analyte that the cube keeps without a basis stays so.
    """
    kinds = results.census(["analyte", "unit"])
    lacking = np.array([_lacks_basis(*kind, catalog) for kind in zip(kinds["analyte"], kinds["unit"], strict=True)])
    stated = kinds[[bool(read_unit(unit, catalog).basis) for unit in kinds["unit"]]]
    stored = {name for name, record in kept.items() if _lacks_basis(name, record.unit, catalog)}
    analytes = (set(kinds["analyte"][lacking]) & set(stated["analyte"])) - stored
    votes: dict[tuple[str, ...], Counter[str]] = {}
    compared: Counter[tuple[str, ...]] = Counter()
    for batch in results.batches() if analytes else ():
        batch = batch[batch["analyte"].isin(analytes) & (batch["censored"] == MEASURED) & (batch["value"] > 0)]
        with_basis = batch["unit"].isin(stated["unit"])
        pairs = batch[~with_basis].merge(batch[with_basis], on=_SAMPLE, suffixes=("", "_stated"))
        for source, own in pairs.groupby(_SOURCE, observed=True):
            analyte, unit = source[-2:]
            if _lacks_basis(analyte, unit, catalog):
                votes.setdefault(source, Counter()).update(_agreements(own, analyte, unit, catalog))
                compared[source] += len(own)
    units = {}
    for source, counts in votes.items():
        file, _, spelling, _, unit = source
        for basis, count in counts.items():
            if count >= _FEWEST_PAIRS and 2 * count > compared[source]:
                units[source] = str(Unit(unit, basis))
                tell(
                    f"{file}: '{spelling}' was read as {units[source]}. It then equals the result with a stated basis "
                    f"in {count:,} of the {counted(compared[source], 'sample')} that have both."
                )

    def with_bases(batch: pd.DataFrame) -> pd.DataFrame:
        codes, sources = combinations(batch, _SOURCE)
        return batch.assign(unit=categorical(codes, [units.get(tuple(source), source[-1]) for source in sources]))

    return results.map(with_bases) if units else results
