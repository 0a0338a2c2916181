"""Checking a cube for wells and values that deserve a look."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.analysis.ions import ion_suspects
from gwcube.analysis.options import CheckOptions
from gwcube.cube.analytes import all_analytes, analytes_meant
from gwcube.cube.layout import Cube, cube_crs, derived_names, under_limit_table
from gwcube.cube.selecting import select
from gwcube.cube.selection import Selection, selected_samples
from gwcube.cube.store import CubeLike, as_cube
from gwcube.cube.stored import coarsest_date
from gwcube.displays import Readable
from gwcube.errors import InputError, counted, listing
from gwcube.modeling.limit_suspects import under_own_limit
from gwcube.modeling.suspects import POSITION, Suspect, find_suspects
from gwcube.modeling.unlike_seasons import tell_of_unlike_seasons
from gwcube.modeling.well_results import WellResults
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import several, takes_options
from gwcube.spatial.vectors import with_points


class ScreeningSummary(TypedDict):
    """The `analytes` that were checked, at so many `wells`, and their suspect values.

    Attributes:
        ion_checks: the checks of whole samples that the cube allowed. A suspect has such a one as its analyte.
    """

    analytes: list[str]
    ion_checks: list[str]
    wells: int
    suspects: list[Suspect]
    notices: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Screening(Readable):
    """The outcome of `check`.

    Attributes:
        table: a row per suspect, with the `unit` of its value.
        wells: a point per well that has a suspect, with the `reasons` of all in one text.
    """

    summary: ScreeningSummary
    table: pd.DataFrame
    wells: gpd.GeoDataFrame | None = None


def _suspects(cube: Cube, selection: Selection, has_days: bool) -> list[Suspect]:
    """Look at the single samples, since a period's median can hide a slip or be halfway to it."""
    samples = selected_samples(cube, selection).sort_values(["well", "time"], kind="stable")
    days = samples["time"].to_numpy().astype("datetime64[D]")
    results = WellResults(
        well=samples["well"].to_numpy(),
        period=samples["period"].to_numpy(),
        survey=samples["time"].to_numpy().astype("datetime64[M]").astype(np.int64),
        value=samples["value"].to_numpy(),
        censored=samples["censored"].to_numpy(),
        source=samples["file"].cat.codes.to_numpy(),
        day=days if has_days else np.full_like(days, "NaT"),
    )
    return find_suspects(selection, results, under_own_limit(samples, under_limit_table(cube)))


def _selections(cube: Cube, analytes: list[str], options: CheckOptions) -> list[Selection]:
    """Select the analytes that are named, or else all that were measured and have a well left."""
    if analytes:
        return [select(cube, name, {**options}, with_unplaced=True) for name in analytes_meant(cube, analytes)]
    found, refusals = [], {}
    derived = set(derived_names(cube))
    for name in (name for name in all_analytes(cube) if name not in derived):
        try:
            found.append(select(cube, name, {**options}, with_unplaced=True))
        except InputError as error:
            refusals[name] = error
    for name, refusal in refusals.items():
        if not found:
            raise refusal
        warn(f"{name} is not checked. {refusal}")
    return found


def _tell_of_unplaced(selections: list[Selection]) -> None:
    if wells := sorted({well for selection in selections for well in selection.wells[~selection.has_position]}):
        tell(f"{counted(len(wells), 'well')} without a position, compared with no neighbors: {listing(wells)}.")


def _by_well(cube: Cube, suspects: pd.DataFrame) -> gpd.GeoDataFrame:
    reasons = [f"{one.analyte}, {one.period}: {one.reason}" for one in suspects.itertuples()]
    by_well = suspects.assign(reasons=reasons).groupby("well", sort=False)
    wells = by_well.agg(name=("name", "first"), suspects=("kind", "size"), reasons=("reasons", "\n".join))
    places = pd.DataFrame({axis: cube[axis].to_numpy() for axis in "xy"}, cube["well"].to_numpy())
    return with_points(wells.join(places).reset_index(), cube_crs(cube))


@takes_options()
def check(cube: CubeLike, analytes: str | Sequence[str] | None = None, **options: Unpack[CheckOptions]) -> Screening:
    """Find values far from their neighbors or their own history, slips of unit or datum, and unlikely positions.

    It also finds non-detects that seem to be stored as plain values, and results far under their own limit.
    If no analyte is named, it finds the samples whose ions do not balance, or whose dissolved solids and conductance
    disagree. Nothing is changed, since a plume's source looks like a blunder. Leave a well out with `exclude`.

    Args:
        cube: a cube, or its path.
        analytes: one name or several; by default, all.

    Returns:
        A `Screening`, whose table has a row per suspect value, with the reason.

    Example:
        >>> import gwcube as gw
        >>> gw.check(gw.synthetic_cube(), "nitrate").summary["analytes"]
        ['nitrate']
    """
    cube, suspects, misplaced = as_cube(cube), [], set()
    with collect() as notices:
        selections = _selections(cube, several(analytes), options)
        _tell_of_unplaced(selections)
        has_days = not coarsest_date(cube)
        for selection in selections:
            tell_of_unlike_seasons(cube, selection)
            found = _suspects(cube, selection, has_days)
            suspects += [one for one in found if one["kind"] != POSITION or one["well"] not in misplaced]
            misplaced |= {one["well"] for one in found if one["kind"] == POSITION}  # once is enough
        wells = pd.Index(sorted({well for selection in selections for well in selection.wells}))
        of_ions = {} if analytes else ion_suspects(cube, wells)
    summary: ScreeningSummary = {
        "analytes": [selection.analyte for selection in selections],
        "ion_checks": list(of_ions),
        "wells": len(wells),
        "suspects": (suspects := [*suspects, *(one for own in of_ions.values() for one in own)]),
        "notices": notices,
    }
    units = {selection.analyte: selection.record.unit for selection in selections}
    table = pd.DataFrame(suspects, columns=list(Suspect.__annotations__)).astype({"value": float, "expected": float})
    of_values = [units.get(one["analyte"], "") if one["value"] is not None else "" for one in suspects]
    table["unit"] = pd.Series(of_values, dtype=str)
    return Screening(summary, table, _by_well(cube, table))
