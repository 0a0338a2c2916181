"""Judging a ranking: the error in a period that it has not seen, against the number of wells that are kept."""

from typing import TypedDict

import numpy as np
import pandas as pd

from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection
from gwcube.errors import InputError
from gwcube.kernels.arrays import Integers
from gwcube.network.design.ranking import Network
from gwcube.network.design.ranking_model import RankingModel, with_selection
from gwcube.network.design.scoring import RankedBlock, held_out_values, mean_errors, mean_information
from gwcube.network.options import CRITERIA
from gwcube.notices import muted, warn

COMPARED_UP_TO = 800  # wells, for ranking by every criterion


def _blocks(
    cube: Cube, network: Network, model: RankingModel, whole: Selection, held_out: int | None
) -> list[RankedBlock]:
    if held_out is None:
        return network.blocks(model)
    with muted():
        later = with_selection(cube, model.job, whole.extended(held_out + 1))
        truth = pd.Series(RankingModel(later).residuals[held_out], later.selection.wells)
    return network.blocks(model, truth.replace(-np.inf, np.nan))


def error_curve(
    cube: Cube,
    network: Network,
    selections: list[Selection],
    held_out: int | None,
    criterion: str,
    order: Integers | None = None,
    compare: bool = True,
) -> pd.DataFrame:
    """Give the RMSE in the period `held_out` and the information for each network size, and those of random networks.

    `order` is the network's ranking by `criterion`, if that is known. With `compare`, the other criteria rank too.
    """
    whole = {selection.analyte: selection for selection in selections}
    order = network.rank(criterion)[0] if order is None else order
    analytes = [_blocks(cube, network, one, whole[one.job.selection.analyte], held_out) for one in network.models]
    analytes = [blocks for blocks in analytes if held_out_values(blocks).size]
    if not analytes:
        raise InputError(
            "No well of the last period was sampled before it, so no ranking can be checked. "
            "Leave that period out with `time`."
        )
    size, rivals = len(network.names), set(CRITERIA)
    sizes = {"wells": np.arange(1, size + 1), "share": np.arange(1, size + 1) / size}
    if size > COMPARED_UP_TO or not compare:
        rivals = set()
    elif len(network.jobs[0].data.sampled_periods) < 3:
        rivals.remove("transinformation")
    orders = {name: network.rank(name)[0] for name in rivals - {criterion}}
    orders[criterion] = order
    errors = {f"rmse_{name}": mean_errors(analytes, orders[name]) for name in CRITERIA if name in orders}
    random_orders = network.random_orders()
    low, middle, high = np.quantile(
        [mean_errors(analytes, random) for random in random_orders], [0.1, 0.5, 0.9], axis=0
    )
    few_orders = random_orders[: max(3, len(random_orders) // 5)]  # information varies less than the error
    return pd.DataFrame(
        {
            **sizes,
            "information_share": mean_information(analytes, orders[criterion]),
            "rmse": errors[f"rmse_{criterion}"],
            "random_information_share": np.median(
                [mean_information(analytes, random) for random in few_orders], axis=0
            ),
            "random_rmse": middle,
            "random_rmse_10": low,
            "random_rmse_90": high,
            **errors,
        }
    )


def sufficient_share(curve: pd.DataFrame, tolerance: float, held_out: bool) -> float:
    """Give the smallest share of wells from which the error stays within the tolerance."""
    if held_out:
        allowed = (1 + tolerance) * curve["rmse"].iloc[-1]
    else:  # all wells then have no error, so the tolerance is a share of a typical well's when it is left out
        allowed = tolerance * float(np.nanmax(curve["random_rmse"].iloc[len(curve) // 10 :]))
    worst_from_here = curve["rmse"].fillna(np.inf)[::-1].cummax()[::-1].to_numpy()
    return float(curve["share"].to_numpy()[worst_from_here <= allowed + 1e-9].min(initial=1))


class CurveErrors(TypedDict):
    """The RMSE at one size of network, beside that of all wells, of random networks and of each criterion."""

    rmse: float
    rmse_all_wells: float
    rmse_random: float
    rmse_by_criterion: dict[str, float]


def errors_at(curve: pd.DataFrame, criterion: str, size: int, candidates: int) -> CurveErrors:
    """Read the curve at the share that `size` is of today's candidates. The user is told if chance does better."""
    row = curve.iloc[max(round(size / candidates * len(curve)), 1) - 1]
    if row["rmse"] > row["random_rmse"] * 1.001:
        warn(
            f"At {size} wells, the criterion {criterion} predicts worse than the median random network (RMSE "
            f"{row['rmse']:.3g} against {row['random_rmse']:.3g})."
        )
    return {
        "rmse": row["rmse"],
        "rmse_all_wells": curve["rmse"].iloc[-1],
        "rmse_random": row["random_rmse"],
        "rmse_by_criterion": {name: row[f"rmse_{name}"] for name in CRITERIA if f"rmse_{name}" in row},
    }
