"""Giving a selection the analytes that it is co-kriged with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection, analytes_meant, find_analyte, select_alike
from gwcube.errors import OptionError, listing
from gwcube.geostats.methods.options import MethodOptions
from gwcube.notices import tell


def with_other_analytes(cube: Cube, selection: Selection, texts: Sequence[str]) -> Selection:
    """Each at its own wells, over the selection's periods."""
    if not (names := analytes_meant(cube, texts)):
        return selection
    if selection.analyte in names:
        raise OptionError(f"{selection.analyte} cannot be co-kriged with itself. Name others as `with_`.", "with_")
    others = [select_alike(cube, selection, name) for name in names]
    every = pd.Index(np.concatenate([one.wells for one in (selection, *others)]), dtype=object).unique()
    own, *theirs = (replace(one.data, ids=every.get_indexer(one.wells)) for one in (selection, *others))
    theirs = [data.take(slice(len(selection.labels))) for data in theirs]
    for name, data in zip(names, theirs, strict=True):
        if lacking := [selection.labels[period] for period in selection.periods if not data.present[period].any()]:
            tell(f"{selection.analyte}: there are no samples of {name} to co-krige with in {listing(lacking)}.")
    return replace(selection, data=replace(own, others=tuple(theirs)), other_analytes=tuple(names))


def with_names_of_cube(cube: Cube, options: MethodOptions) -> MethodOptions:
    """With the analytes of `with_variograms` named as the cube has them."""
    if "with_variograms" not in options:
        return options
    stated = dict(options["with_variograms"] or {})  # type: ignore[arg-type]
    named = {",".join(find_analyte(cube, name.strip()) for name in key.split(",")): stated[key] for key in stated}
    return options | {"with_variograms": named}
