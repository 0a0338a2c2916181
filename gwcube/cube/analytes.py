"""Finding a cube's analytes by name, and noticing when one has changed."""

import json
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from gwcube.catalog.entries import fold
from gwcube.catalog.labels import read_label
from gwcube.catalog.loading import load_catalog
from gwcube.cube.layout import (
    Cube,
    analyte_record,
    analyte_variables,
    cube_wells,
)
from gwcube.cube.narrowing import cube_samples
from gwcube.errors import InputError, suggestion
from gwcube.storage.reads import digest_of, note_read

ANALYTE, ALL_ANALYTES = "analytes", "all analytes"  # the kinds of read: of one's samples, and of the list of all


def find_analyte(cube: Cube, name: str) -> str:
    """Find the cube's name for an analyte, which may be given as that, as a file spelled it, or by any alias."""
    variables = analyte_variables(cube)
    if name in variables:
        return name
    label = read_label(name, load_catalog())
    meant = [f"{label.name}_{label.fraction}"]
    if label.name in variables and label.fraction in ("", analyte_record(cube, label.name).fraction):
        meant.append(label.name)
    spellings = {known: [variables[known], *analyte_record(cube, known).spellings] for known in variables}
    candidates = [
        *(known for known in variables if fold(known) == fold(name)),
        *(known for known in meant if known in variables),
        *(known for known in variables if fold(name) in map(fold, spellings[known])),
    ]
    of_substance = [known for known in variables if analyte_record(cube, known).substance == label.name]
    if len(of_substance) == 1 and not label.fraction:  # its only fraction is not the cube's plain one
        candidates += of_substance
    if not candidates or not fold(name):
        raise InputError(f"The cube has no analyte '{name}'. {suggestion(name, variables)}")
    return candidates[0]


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
    record = asdict(analyte_record(cube, analyte)) | {"spellings": None}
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
