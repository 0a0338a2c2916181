"""What a report has stated, as three tables that the next one is compared with."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gwcube.catalog.loading import load_catalog
from gwcube.catalog.units import conversion, read_unit
from gwcube.cube.layout import analyte_records, well_attributes
from gwcube.cube.narrowing import cube_samples
from gwcube.cube.replaced import SIGNS
from gwcube.cube.well_labels import readable_names
from gwcube.errors import InputError
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.report.changes.figures import figures_of
from gwcube.report.content.report import Report
from gwcube.report.content.site_facts import SiteFacts
from gwcube.storage.paths import shown_path

_FOLDER = "record"


def _in_units(table: pd.DataFrame, units: "pd.Series[str]", columns: Sequence[str]) -> pd.DataFrame:
    """Convert some columns of each row to another unit, if it has one that its own converts to."""
    catalog, table = load_catalog(), table.astype({"unit": object})
    for (old, new), rows in table.groupby([table["unit"], units]).groups.items():
        if old != new and (how := conversion(read_unit(old, catalog), read_unit(new, catalog), None, catalog)):
            table.loc[rows, columns] = table.loc[rows, columns] * how.factor + how.offset
            table.loc[rows, "unit"] = new
    return table


def _on_any_basis(wells: pd.DataFrame, site: SiteFacts) -> pd.DataFrame:
    """Hold the last results that state no basis, such as N or NO3, against their limit on each, as the findings do."""
    by_basis = {name: watch.limit_by_basis.values() for name, watch in site.watches.items() if watch.limit_by_basis}
    results = wells["result"].where(wells["limit"].isna())
    above_all, above_one = (
        results > wells["analyte"].map({name: pick(limits) for name, limits in by_basis.items()}).astype(float)
        for pick in (max, min)
    )
    surely = above_all & (wells["qualifier"] != SIGNS[BELOW_LIMIT])
    return wells.assign(exceeds=wells["exceeds"] | surely, undecided=wells["undecided"] | (above_one & ~surely))


class Record(NamedTuple):
    """A report's `results`, a row for each sample; the facts of its `wells`; and its `figures`, such as areas."""

    results: pd.DataFrame
    wells: pd.DataFrame
    figures: pd.DataFrame

    @classmethod
    def from_report(cls, report: Report) -> "Record":
        results = cube_samples(report.cube)[["well", "time", "analyte", "censored", "value"]]
        results = results.astype({"well": object, "analyte": object})
        units = {name: record.unit for name, record in analyte_records(report.cube).items()}
        names = readable_names(well_attributes(report.cube))
        results = results.assign(unit=results["analyte"].map(units), name=results["well"].map(names))
        return cls(results, _on_any_basis(report.facts_table(), report.site), figures_of(report))

    def in_units_of(self, other: "Record") -> "Record":
        """Convert to the units of another record. A cube's unit is that of most results, so new ones can change it."""
        units = other.results.drop_duplicates("analyte").set_index("analyte")["unit"]
        of_figures = self.figures[["subject", "figure"]].merge(
            other.figures.drop_duplicates(["subject", "figure"]), "left"
        )
        return Record(
            _in_units(self.results, self.results["analyte"].map(units), ["value"]),
            _in_units(self.wells, self.wells["analyte"].map(units), ["result", "limit", "lower_limit"]),
            _in_units(self.figures, of_figures["unit"], ["value", "lower", "upper"]),
        )

    def write(self, folder: Path) -> None:
        (folder / _FOLDER).mkdir()
        for name, table in self._asdict().items():
            table.to_parquet(folder / _FOLDER / f"{name}.parquet", index=False)


class Issue(NamedTuple):
    """An issued report. `number` is its place in order, and `settings` the digest of its project's."""

    folder: Path
    label: str
    number: int
    version: str
    settings: str

    def record(self) -> Record:
        try:
            return Record._make(pd.read_parquet(self.folder / _FOLDER / f"{name}.parquet") for name in Record._fields)
        except (OSError, ValueError):
            raise InputError(
                f"{shown_path(self.folder / _FOLDER)} cannot be read, so nothing can be said of what has changed since "
                f"'{self.label}'. Restore it, or move that issue's folder away."
            ) from None
