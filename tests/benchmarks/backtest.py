"""Plans from the earlier two thirds of real networks' years, followed through the rest.

A kept well has all its real visits. A thinned one has the first real visit once its interval is over, less a tenth.
A year without a sample lies on the line between the samples around it, and level after the last, so a dropped well
keeps its last value. Random thinning leaves out visits until it costs the same.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

import gwcube as gw
from tests.benchmarks.tools import inl_cube
from tests.helpers import DATA

COLUMNS = (
    "network",
    "wells thinned, dropped, all",
    "cost saved",
    "results saved",
    "relative error, and at random",
    "RMSE over that at random",
    "wells' exceedances missed, and at random",
    "well-years of exceedance missed, and at random",
)
COSTS = {"well_cost": 500, "visit_cost": 100, "sample_cost": 40, "data_cost": 10}
DRAWS = 30


def results_of(cube, analytes):
    """One row per analyte, well and day. A non-detect counts as half its limit, and never exceeds."""
    rows = gw.samples(cube).query("analyte in @analytes").astype({"analyte": str, "well": str})
    below = rows["censored"].astype(int) == 1
    day = rows["time"].dt.normalize()
    rows = rows.assign(value=rows["value"].mask(below, rows["value"] / 2), detected=rows["value"].mask(below), day=day)
    rows = rows.groupby(["analyte", "well", "day"]).agg(value=("value", "median"), detected=("detected", "max"))
    rows = rows.reset_index()
    rows["year"] = rows["day"].dt.year + rows["day"].dt.dayofyear / 366
    return rows.assign(visit=rows.groupby(["well", "day"]).ngroup())


def followed(rows, plan, cut):
    """The visits that a plan makes after the year `cut`."""
    taken = []
    for well, own in rows.drop_duplicates("visit").sort_values("year").groupby("well"):
        action, rate = plan.loc[well, ["action", "proposed_per_year"]]
        last = own["year"][own["year"] < cut].max()
        for visit, year in own.loc[own["year"] >= cut, ["visit", "year"]].itertuples(index=False):
            if action == "keep" or (action == "sample less" and year - last >= 0.9 / rate):
                taken.append(visit)
                last = year
    return taken


def cost(rows):
    well_years = len(rows.assign(year=rows["year"] // 1).drop_duplicates(["well", "year"]))
    per_result = COSTS["sample_cost"] + COSTS["data_cost"]
    return COSTS["well_cost"] * well_years + COSTS["visit_cost"] * rows["visit"].nunique() + per_result * len(rows)


def at_random(later, money, random):
    order = random.permutation(later["visit"].unique())
    low, high = 0, order.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cost(later[later["visit"].isin(order[:middle])]) < money else (low, middle)
    return order[:low]


class Scores(NamedTuple):
    """Of the wells' yearly means. Exceedances are counted by well, and by well and year."""

    relative_error: float
    rmse_by_analyte: np.ndarray
    missed: list[int]
    exceedances: list[int]


def scores(rows, taken, cut, figures):
    rows, years = rows.assign(kept=(rows["year"] < cut) | rows["visit"].isin(taken)), []
    for (analyte, well), own in rows.groupby(["analyte", "well"]):
        time, value, kept = (own[name].to_numpy() for name in ("year", "value", "kept"))
        hot = own["detected"].to_numpy() > figures[analyte]["threshold"]
        for year in np.unique(time[time >= cut] // 1) if kept.any() else ():
            now = time // 1 == year
            between = np.interp(time[now].mean(), time[kept], value[kept])
            found, true = value[now & kept].mean() if (now & kept).any() else between, value[now].mean()
            size = max(abs(true), figures[analyte]["floor"])
            years.append((analyte, well, found - true, size, hot[now].any(), hot[now & kept].any()))
    table = pd.DataFrame(years, columns=["analyte", "well", "error", "size", "exceeded", "seen"])
    by_well = table.groupby(["analyte", "well"])[["exceeded", "seen"]].any()
    missed = [(part["exceeded"] & ~part["seen"]).sum() for part in (by_well, table)]
    rmse = np.sqrt((table["error"] ** 2).groupby(table["analyte"]).mean())
    exceedances = [part["exceeded"].sum() for part in (by_well, table)]
    return Scores((table["error"].abs() / table["size"]).mean(), rmse.to_numpy(), missed, exceedances)


def backtest(name, cube, analytes, **limits):
    rows = results_of(cube, analytes)
    first, last = rows["year"].min(), rows["year"].max()
    cut = round(first + 2 / 3 * (last - first))
    options = {"time": f"{int(first)}/{cut - 1}", **limits}
    plan = gw.plan_monitoring(cube, analytes, **options, **COSTS).table.set_index("well")
    figures = gw.plan_frequency(cube, analytes, **options).summary["analytes"]
    rows = rows[rows["well"].isin(plan.index)]
    later, taken, random = rows[rows["year"] >= cut], followed(rows, plan, cut), np.random.default_rng(0)
    made = later[later["visit"].isin(taken)]
    planned = scores(rows, taken, cut, figures)
    draws = [scores(rows, at_random(later, cost(made), random), cut, figures) for _ in range(DRAWS)]
    by_chance = Scores(*(np.mean(part, axis=0) for part in zip(*draws, strict=True)))
    actions = plan["action"].value_counts()
    return (
        f"{name}, from {cut}",
        f"{actions.get('sample less', 0)}, {actions.get('drop', 0)}, {len(plan)}",
        f"{1 - cost(made) / cost(later):.0%}",
        f"{1 - len(made) / len(later):.0%}",
        f"{planned.relative_error:.1%}, {by_chance.relative_error:.1%}",
        ", ".join(
            f"{own / other:.2f}" if other else "-"
            for own, other in zip(planned.rmse_by_analyte, by_chance.rmse_by_analyte, strict=True)
        ),
        *(f"{planned.missed[at]} of {planned.exceedances[at]}, {by_chance.missed[at]:.1f}" for at in (0, 1)),
    )


def real_networks(_):
    if (inl := inl_cube()) is None:
        return
    three = ["chloride", "chromium", "tritium"]
    yield backtest("INL, chloride, chromium and tritium", inl, three, standard="epa")
    for analyte in three:
        yield backtest(f"INL, {analyte} alone", inl, [analyte], standard="epa")
    named = {"wells": DATA / "beja/wells-infos.xlsx", "columns": {"well": "CODIGO"}, "analyte": "nitrate"}
    yield backtest(
        "Beja, nitrate", gw.make_cube(DATA / "beja/NO3.xlsx", crs="local", **named), ["nitrate"], threshold=50
    )
    files = [DATA / f"gwsdat/BasicExample_Well{part}.csv" for part in ("Data", "Coords")]
    station = gw.make_cube(files[0], wells=files[1], crs="local", period="quarter")
    yield backtest("GWSDAT's site, three analytes", station, ["benzene", "toluene", "xylenes"], standard="who")


CASES = (real_networks,)
