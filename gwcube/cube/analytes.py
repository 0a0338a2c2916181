"""Finding a cube's analytes by name, and noticing when one has changed."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gwcube.catalog.entries import fold
from gwcube.catalog.labels import read_label
from gwcube.catalog.loading import load_catalog
from gwcube.cube.layout import (
    Cube,
    analyte_record,
    analyte_records,
    analyte_variables,
    cube_wells,
)
from gwcube.cube.narrowing import cube_samples
from gwcube.errors import InputError, suggestion
from gwcube.ingest.samples.naming import Kept
from gwcube.storage.paths import safe_name
from gwcube.storage.reads import digest_of, note_read

ANALYTE, ALL_ANALYTES = "analytes", "all analytes"  # the kinds of read: of one's samples, and of the list of all


def analyte_named(records: Mapping[str, Kept], name: str) -> str:
    """Find the analyte that a name means: as its own, as a file spelled it, or by any alias."""
    if name in records:
        return name
    label = read_label(name, load_catalog())
    meant = [f"{label.name}_{label.fraction}"]
    if label.name in records and label.fraction in ("", records[label.name].fraction):
        meant.append(label.name)
    candidates = [
        *(known for known in records if fold(known) == fold(name)),
        *(known for known in meant if known in records),
        *(known for known, record in records.items() if fold(name) in map(fold, [safe_name(known), *record.spellings])),
    ]
    of_substance = [known for known, record in records.items() if record.substance == label.name]
    if len(of_substance) == 1 and not label.fraction:  # its only fraction is not the cube's plain one
        candidates += of_substance
    if not candidates or not fold(name):
        raise InputError(f"The cube has no analyte '{name}'. {suggestion(name, records)}")
    return candidates[0]


def find_analyte(cube: Cube, name: str) -> str:
    """Find the cube's name for an analyte; see `analyte_named`."""
    return name if name in analyte_variables(cube) else analyte_named(analyte_records(cube), name)


def analytes_meant(cube: Cube, texts: Sequence[str]) -> list[str]:
    """Find the cube's names for some analytes. Commas separate them, unless a name holds one itself."""
    names = []
    for text in texts:
        try:
            names.append(find_analyte(cube, text))
        except InputError:
            names += [find_analyte(cube, name.strip()) for name in text.split(",")]
    return list(dict.fromkeys(names))


def all_analytes(cube: Cube) -> list[str]:
    """List the cube's analytes, for work whose result depends on which there are."""
    note_read(ALL_ANALYTES, "")
    return list(analyte_variables(cube))


def analyte_digest(cube: Cube, name: str) -> str:
    """Digest all that a selection of an analyte can depend on, and nothing else in the cube."""
    analyte = find_analyte(cube, name)
    samples = cube_samples(cube, analyte)[["well", "time", "value", "censored"]]
    wells = cube_wells(cube).loc[sorted(samples["well"].unique())]
    record = analyte_record(cube, analyte).as_dict | {"spellings": None}
    settings = [
        analyte,
        record,
        list(wells),
        cube.attrs["period"],
        cube.attrs["aggregate"],
        cube.attrs.get("coarsest_date"),
    ]
    return digest_of(
        np.sort(pd.util.hash_pandas_object(samples, index=False)).tobytes(),
        pd.util.hash_pandas_object(wells.to_wkb()).to_numpy().tobytes(),
        json.dumps(settings),
        wells.crs.to_wkt(),
        str(cube["time"].to_numpy().min()),
    )
