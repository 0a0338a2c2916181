"""Giving a selection the analytes that it is co-kriged with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gwcube.cube.analytes import analytes_meant, find_analyte
from gwcube.cube.layout import Cube, analyte_record
from gwcube.cube.selecting import select_alike
from gwcube.cube.selection import EditedValuesError, Selection
from gwcube.errors import InputError, OptionError, listing
from gwcube.geostats.options import MethodOptions
from gwcube.notices import muted, tell


def _at_same_wells(cube: Cube, selection: Selection, name: str) -> Selection:
    """Select another analyte alike. It has no well if it was not sampled in the selection's group or window."""
    try:
        return select_alike(cube, selection, name)
    except EditedValuesError:
        raise
    except InputError:
        return selection.with_values(np.zeros(selection.data.values.shape, bool))


def informing(cube: Cube, selection: Selection, texts: Sequence[str]) -> list[Selection]:
    """Select those of some other analytes that have wells under the same conditions. It gives no notice."""
    with muted():
        others = [_at_same_wells(cube, selection, name) for name in analytes_meant(cube, texts)]
    return [other for other in others if other.wells.size]


def with_other_analytes(cube: Cube, selection: Selection, texts: Sequence[str]) -> Selection:
    """Add other analytes to a selection, each at its own wells and over the selection's periods."""
    if not (names := analytes_meant(cube, texts)):
        return selection
    if selection.analyte in names:
        raise OptionError(f"{selection.analyte} cannot be co-kriged with itself. Name others as `with_`.", "with_")
    others = [_at_same_wells(cube, selection, name) for name in names]
    every = pd.Index(np.concatenate([one.wells for one in (selection, *others)]), dtype=object).unique()
    own, *theirs = (replace(one.data, ids=every.get_indexer(one.wells)) for one in (selection, *others))
    theirs = [data.take(slice(len(selection.labels))) for data in theirs]
    for name, data in zip(names, theirs, strict=True):
        if lacking := [selection.labels[period] for period in selection.periods if not data.present[period].any()]:
            tell(f"{selection.analyte}: there are no samples of {name} to co-krige with in {listing(lacking)}.")
    units = tuple(analyte_record(cube, name).unit for name in names)
    data = replace(own, others=tuple(theirs))
    return replace(selection, data=data, other_analytes=tuple(names), other_units=units)


def with_names_of_cube(cube: Cube, options: MethodOptions) -> MethodOptions:
    """Name the analytes of `with_variograms` as the cube has them."""
    if "with_variograms" not in options:
        return options
    stated = dict(options["with_variograms"] or {})  # type: ignore[arg-type]
    named = {",".join(find_analyte(cube, name.strip()) for name in key.split(",")): stated[key] for key in stated}
    return options | {"with_variograms": named}
