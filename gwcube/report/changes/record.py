"""What a report has stated, as three tables that the next one is compared with."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gwcube.cube.layout import analyte_records, well_attributes
from gwcube.cube.narrowing import cube_samples
from gwcube.cube.well_labels import readable_names
from gwcube.errors import InputError
from gwcube.report.changes.figures import figures_of
from gwcube.report.content.report import Report
from gwcube.storage.paths import shown_path

_FOLDER = "record"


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
        return cls(results, report.facts_table(), figures_of(report))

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
