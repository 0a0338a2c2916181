"""Cost against accuracy over all cells, with today's program and the proposed one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gwcube.kernels.arrays import Floats
from gwcube.network.sampling.cell_programs import SampledCell
from gwcube.network.sampling.frontier import CellProgram, growing_programs

TODAY, PROPOSED = "today", "proposed"
_BEYOND, _COST_STEP = 3, 1.005  # the curve runs to so many times the dearer of the two; its least step in cost


def _point(
    cells: Sequence[SampledCell], cost: float, wells: int, samples: float, variances: Floats
) -> dict[str, float]:
    """Make a point of the curve. Errors are root mean squares over the cells that have a well to sample."""
    known = np.isfinite([cell.choices[0].variance for cell in cells]) & np.isfinite(variances)
    levels, reaches = np.array([(cell.level, cell.terms.reach) for cell in cells]).T
    squares = {
        "standard_error": variances,
        "accuracy": variances * reaches**2,
        "relative_accuracy": variances * (reaches / levels) ** 2,
    }
    figures = {name: np.sqrt(own[known].mean()) if known.any() else np.nan for name, own in squares.items()}
    return {"cost": cost, "wells": wells, "samples": samples, **figures}


def _of_program(cells: Sequence[SampledCell], program: Sequence[CellProgram]) -> dict[str, float]:
    wells, samples = np.array([(one.wells.size, one.wells.size * one.samples) for one in program]).sum(axis=0)
    return _point(cells, sum(one.cost for one in program), wells, samples, np.array([one.variance for one in program]))


def cost_curve(
    cells: Sequence[SampledCell], weights: Floats, proposed: Sequence[CellProgram], table: pd.DataFrame
) -> pd.DataFrame:
    """Tabulate the best program for each cost. The two rows that have a `program` need not lie on that curve."""
    samples = (table["k_now"] * table["n_now"]).sum()
    today = _point(
        cells, table["cost_now"].sum(), table["k_now"].sum(), samples, table["standard_error"].to_numpy() ** 2
    )
    marked = {TODAY: today, PROPOSED: _of_program(cells, proposed)}
    dearest, points = _BEYOND * max(point["cost"] for point in marked.values()), list[dict[str, float]]()
    for program in growing_programs([cell.choices for cell in cells], weights):
        cost = sum(one.cost for one in program)
        if not points or cost >= _COST_STEP * points[-1]["cost"]:
            points.append(_of_program(cells, program))
        if cost > dearest:
            break
    rows = [
        *({**point, "program": ""} for point in points),
        *({**point, "program": name} for name, point in marked.items()),
    ]
    return pd.DataFrame(rows).sort_values("cost", kind="stable", ignore_index=True)
