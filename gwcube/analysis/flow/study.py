"""The study of flow: each round's mean gradient and direction, and the vertical gradients at nests."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from gwcube.analysis.by_group import ByGroup, whole_or_by_group
from gwcube.analysis.flow.nests import vertical_gradients
from gwcube.analysis.flow.rounds import flow_by_round
from gwcube.analysis.options import FlowOptions
from gwcube.cube.layout import Cube
from gwcube.cube.options import SelectionOptions
from gwcube.cube.selecting import select
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.depth import one_slice
from gwcube.modeling.levels import could_be_head
from gwcube.modeling.preparation import prepare, select_for
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.seepage import Seepage
from gwcube.modeling.settings import settled
from gwcube.notices import collect, muted
from gwcube.options.groups import part, takes_options


class FlowSummary(Recipe, total=False):
    """The model's choices, the rows of `rounds`, and how many pairs of wells have a vertical gradient."""

    rounds: list[dict[str, Any]]
    nested_pairs: int


@dataclass(frozen=True, eq=False, repr=False)
class FlowStudy(Readable):
    """The outcome of `flow`. docs/water-levels.md explains the columns.

    Attributes:
        rounds: a row per period, with the mean gradient and direction and their 90% intervals.
        vertical: a row per pair of nested wells and period.
    """

    summary: FlowSummary
    rounds: pd.DataFrame
    vertical: pd.DataFrame


def flow_among(where: Any, cube: Cube, analyte: str, options: FlowOptions) -> FlowStudy:
    """Study the wells of some options. The lower well of a nest may be of another group, if it meets `where`."""
    with collect() as notices, one_blas_thread():
        given = settled(options)
        selection = select_for(cube, analyte, given, in_time=True)
        if not could_be_head(selection.record):
            raise InputError(f"Flow follows from the elevation of the water level, which {selection.analyte} is not.")
        job = prepare(cube, selection, given)
        job = replace(job, at_depth=one_slice(job.selection, options, "The flow"))
        seepage = Seepage.from_options(selection, options)
        with muted():
            every = select(cube, analyte, part({**options, "where": where}, SelectionOptions), in_time=True)
        rounds, vertical = (
            flow_by_round(job, seepage),
            vertical_gradients(cube, every, job.model.depth, selection.wells),
        )
    summary: FlowSummary = {
        **recipe_for(replace(job, seepage=seepage)),
        "rounds": rounds.to_dict("records"),
        "nested_pairs": len(vertical.drop_duplicates(["upper", "lower"])),
        "notices": notices,
    }
    return FlowStudy(summary, rounds, vertical)


@takes_options()
def flow(cube: CubeLike, analyte: str, **options: Unpack[FlowOptions]) -> FlowStudy | ByGroup[FlowStudy]:
    """Find the mean gradient and direction of flow in each round, and the vertical gradients at nested wells.

    `time` picks the periods. With `conductivity`, each round has a velocity too.

    Args:
        cube: a cube, or its path.
        analyte: the name of its heads, or any alias.

    Returns:
        A `FlowStudy` with both tables; with `by`, a `ByGroup` of them.

    Example:
        >>> import gwcube as gw
        >>> rounds = gw.flow(gw.synthetic_cube(), "head").rounds
        >>> bool(rounds["direction"].between(80, 100).all())
        True
    """
    return whole_or_by_group(partial(flow_among, options.get("where")), as_cube(cube), analyte, options)
