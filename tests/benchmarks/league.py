"""The default map on real networks, beside gstat's ordinary kriging of logarithms.

Wells are left out by position, a fold at a time, and both programs fit anew. The loss is the quantile loss of the 5%,
50% and 95% quantiles, on the log scale for concentrations. All values under a network's floor count as the floor.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import gwcube as gw
from tests.benchmarks.tools import inl_cube
from tests.helpers import DATA
from tests.peers import gstat

COLUMNS = ("network", "wells", "loss over gstat's", "Brier score over gstat's", "inside the 90% band")
LEVELS = {"lower": 0.05, "median": 0.5, "upper": 0.95}
MOST_WELLS = 1200

# One variogram from the pairs within periods, and each period kriged from its own wells.
BASELINE = """
result <- do.call(rbind, lapply(unique(rows$fold), function(fold) {
  known <- rows[rows$fold != fold, ]; asked <- rows[rows$fold == fold, ]
  answer <- data.frame(row=asked$row, mean=mean(known$z), sd=sd(known$z))
  coordinates(known) <- ~x+y; coordinates(asked) <- ~x+y
  pairs <- if (length(unique(known$step)) > 1) variogram(z~step, known, dX=0) else variogram(z~1, known)
  model <- try(suppressWarnings(fit.variogram(pairs, vgm(c("Sph", "Exp", "Gau", "Mat")))), silent=TRUE)
  if (inherits(model, "try-error") || min(model$range, model$psill) < 0)
    model <- vgm(var(known$z) / 2, "Exp", max(pairs$dist) / 3, var(known$z) / 2)
  for (step in unique(asked$step)) if (sum(known$step == step) > 2) {
    here <- asked$step == step
    found <- suppressWarnings(krige(z~1, known[known$step == step, ], asked[here, ], model, nmax=100, debug.level=0))
    solved <- !is.na(found$var1.pred)
    answer[which(here)[solved], c("mean", "sd")] <- cbind(found$var1.pred, sqrt(pmax(found$var1.var, 0)))[solved, ]
  }
  answer
}))
"""


class Network(NamedTuple):
    name: str
    cube: object
    analyte: str
    threshold: float
    years: tuple[int, int] = (1900, 2100)


def networks():
    inl, recent = inl_cube(), (2014, 2023)
    site = DATA / "gwsdat/BasicExample_Well"
    station = gw.make_cube(f"{site}Data.csv", wells=f"{site}Coords.csv", crs="local", period="quarter")
    bangladesh = gw.make_cube(DATA / "bangladesh/NationalSurveyData.csv", columns={"well": "SAMPLE_ID"}, period="all")
    named = {"wells": DATA / "beja/wells-infos.xlsx", "columns": {"well": "CODIGO"}, "analyte": "nitrate"}
    beja = gw.make_cube(DATA / "beja/NO3.xlsx", crs="local", **named)
    return [
        Network("Bangladesh, arsenic", bangladesh, "arsenic", 50),
        Network("Bangladesh, manganese", bangladesh, "manganese", 0.4),
        Network("Beja, nitrate", beja, "nitrate", 50),
        Network("GWSDAT's site, benzene", station, "benzene", 10),
        Network("GWSDAT's site, toluene", station, "toluene", 700),
        Network("GWSDAT's site, xylenes", station, "xylenes", 50),
        Network("INL, chloride", inl, "chloride", 50, recent),
        Network("INL, chromium", inl, "chromium", 20, recent),
        Network("INL, nitrate", inl, "nitrate_nitrite", 3, recent),
        Network("INL, tritium of the 1990s", inl, "tritium", 20_000, (1990, 1999)),
        Network("INL, head", inl, "head", 4500, (2019, 2023)),
    ]


def values_of(network):
    """A row per well and period, with its fold."""
    root, name, random = network.cube.to_dataset(), network.analyte, np.random.default_rng(2026)
    rows = root[[name, f"{name}_censored"]].to_dataframe().reset_index().dropna(subset=name)
    rows = rows.rename(columns={name: "value", f"{name}_censored": "censored"})
    rows = rows[rows["time"].dt.year.between(*network.years)]
    rows = rows[rows["well"].isin(random.permutation(rows["well"].unique())[:MOST_WELLS])]
    position = rows.groupby(["x", "y"]).ngroup().to_numpy()
    folds = 10 if position.max() < 30 else 5
    return rows.assign(fold=random.permutation(position.max() + 1)[position] % folds).reset_index(drop=True)


def ours(network, known, asked):
    """The layers at the asked rows, from a cube of the known ones alone."""
    written = np.where(known["censored"] == 1, "<", "") + known["value"].astype(str)
    lab = known[["well", "x", "y"]].assign(date=known["time"], value=written)
    cube = gw.make_cube(lab, crs="local", analyte=network.analyte, period=network.cube.attrs["period"])
    places = asked[["well", "x", "y"]].drop_duplicates()
    found = gw.predict(cube, network.analyte, places, threshold=network.threshold, layers=[*LEVELS, "exceedance"])
    found = found if "period" in found else found.assign(period=asked["period"].iloc[0])
    return asked[["well", "period"]].merge(found, how="left").set_index(asked.index)


def theirs(network, rows, floor):
    values = rows["value"].where(rows["censored"] != 1, rows["value"] / 2)
    forward, back = (np.log, np.exp) if floor else (np.asarray, np.asarray)
    well = rows.groupby("well").ngroup()
    apart = np.random.default_rng(0).uniform(0, 0.02, (well.max() + 1, 2))[well]  # gstat fails on shared positions
    table = {"x": rows["x"] + apart[:, 0], "y": rows["y"] + apart[:, 1], "row": rows.index, "fold": rows["fold"]}
    table |= {"step": rows.groupby("period").ngroup(), "z": forward(values.clip(floor / 2) if floor else values)}
    found = gstat(BASELINE, rows=table).set_index("row").sort_index()
    normal = stats.norm(found["mean"], found["sd"].clip(1e-9))
    layers = {name: back(normal.ppf(level)) for name, level in LEVELS.items()}
    return pd.DataFrame(layers | {"exceedance": normal.sf(forward(network.threshold))})


def scores(network, rows, found, floor):
    """The quantile loss, the Brier score, and the share inside the band."""

    def scaled(values):
        return np.log(values.clip(floor)) if floor else values

    detected = rows["censored"] != 1
    truth = scaled(rows["value"].where(detected, 0))
    misses = {level: truth - scaled(found.loc[rows.index, name]) for name, level in LEVELS.items()}
    loss = sum(np.maximum(level * miss, (level - 1) * miss) for level, miss in misses.items())
    exceeds = detected & (rows["value"] > network.threshold)
    brier = (found.loc[rows.index, "exceedance"] - exceeds) ** 2
    return loss.mean(), brier.mean(), ((misses[0.05] > -1e-9) & (misses[0.95] < 1e-9)).mean()


def league(_):
    if not DATA.is_dir():
        return
    ratios = []
    for network in networks():
        rows, floor = values_of(network), None
        if network.analyte != "head":  # the usual limit, or the low end of the values
            limits, positive = rows.loc[rows["censored"] == 1, "value"], rows.loc[rows["value"] > 0, "value"]
            floor = max(positive.quantile(0.05), limits.median() if len(limits) else 0)
        found = pd.concat(ours(network, rows.drop(asked.index), asked) for _, asked in rows.groupby("fold"))
        telling = (rows["censored"] != 1) | (rows["value"] <= (floor or np.inf))
        scored = rows[telling & found["median"].notna().sort_index()]
        own, peer = (scores(network, scored, layers, floor) for layers in (found, theirs(network, rows, floor)))
        ratios.append(np.divide(own[:2], peer[:2]))
        figures = (*(f"{ratio:.2f}" for ratio in ratios[-1]), f"{own[2]:.0%}")
        yield network.name, f"{rows['well'].nunique():,}", *figures
    yield "geometric mean", "", *(f"{ratio:.2f}" for ratio in stats.gmean(ratios)), ""


CASES = (league,)
