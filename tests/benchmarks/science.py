"""What the methods reach on real networks, and with non-detects."""

import numpy as np
import pandas as pd

import gwcube as gw
from tests.benchmarks.accuracy import SEEDS, table
from tests.benchmarks.tools import inl_cube
from tests.fields import field
from tests.helpers import DATA

COLUMNS = ("case", "result")


def nondetects(_):
    biases = {"model": [], "half": []}
    for one in (
        field(kind, size, seed)
        for kind in ("skewed", "skewed and clustered")
        for size in (60, 120, 250)
        for seed in SEEDS
    ):
        limit = np.quantile(one.values, 0.4)
        cubes = [
            gw.make_cube(
                table(one.wells, value=np.maximum(one.values, least), censored=one.values < least),
                crs="local",
                analyte="z",
            )
            for least in (limit, 0)
        ]
        for treatment, found in biases.items():
            censored, whole = (
                gw.predict(
                    cube, "z", table(one.targets), method="ordinary", nondetect=treatment, layers="estimate,median"
                )
                for cube in cubes
            )
            found.append(
                [
                    np.mean(censored["estimate"] - whole["estimate"]) / limit,
                    np.mean(np.log(censored["median"] / whole["median"])),
                ]
            )
    for treatment, found in biases.items():
        in_units, in_logs = np.mean(np.abs(found), axis=0)
        yield (
            f"12 synthetic fields, 40% censored, `--nondetect {treatment}`: "
            "mean size of the map's bias against the uncensored map",
            f"{in_units:.3f} of the limit; {in_logs:.3f} in the log of the median",
        )


def zones(_):
    if (cube := inl_cube()) is None:
        return
    survey = gw.make_cube(
        DATA / "bangladesh/NationalSurveyData.csv", columns={"well": "SAMPLE_ID"}, period="all", analyte="As"
    )
    aquifer = gw.SyntheticAquifer()
    studies = {
        "Bangladesh arsenic, brackets 0, 50, 150": gw.compare_zones(
            survey, "arsenic", radii=[5000], brackets=[0, 50, 150]
        ),
        "INL chromium, maximum of 2014-2023, EPA": gw.compare_zones(
            cube, "chromium", radii=[1500], heads="head", time="2014/2023", aggregate="max", standard="epa"
        ),
        "synthetic solvent, maximum of 2019-2023, EPA": gw.compare_zones(
            gw.make_cube(aquifer.samples, wells=aquifer.wells),
            "TCE",
            radii=[400],
            heads="head",
            time="2019/2023",
            aggregate="max",
            standard="epa",
        ),
    }
    for name, study in studies.items():
        yield (
            f"{name}, size {study.table['size'].max():g} m: success rate (wells scored)",
            "; ".join(
                f"{row.zone} {row.success_rate:.3f} ({row.scored_share:.1%})" for row in study.table.itertuples()
            ),
        )


def space_time(_):
    if (cube := inl_cube()) is None:
        return
    cube, log = cube.sel(time=slice("2004", "2023")), {"transform": "log"}
    for method in ("ordinary", "spacetime"):
        found = gw.validate(cube, "chloride", method=method, **log).summary
        yield (
            f"INL chloride 2004-2023, whole wells left out, `{method}`: log RMSE",
            f"{found['rmse_transformed']:.3f}, with {found['coverage_90']:.1%} inside the 90% band",
        )
    forecast = gw.validate(cube, "chloride", scheme="forecast", covariate="EC", **log).summary["comparison"]
    yield (
        "the same, forecast of 2023: log RMSE",
        "; ".join(f"{row['method']} {row['rmse_transformed']:.3f}" for row in forecast),
    )
    values = (
        cube["chloride"].to_dataframe().dropna(subset="chloride").reset_index()[["well", "x", "y", "time", "chloride"]]
    )
    errors = []
    for seed in range(5):
        hidden = np.random.default_rng(seed).random(len(values)) < 0.1
        rest = gw.make_cube(values[~hidden], crs="EPSG:26912")
        filled, lines = (
            np.log(gw.fill(rest, "chloride", **log)["chloride"]),
            np.log(rest["chloride"]).drop_vars("period").interpolate_na("time"),
        )
        truth = np.log(values[hidden].set_index(["time", "well"])["chloride"])
        errors.append(
            pd.DataFrame({"kriged": filled.to_series() - truth, "linear": lines.to_series() - truth}).dropna()
        )
    rmse = np.sqrt((pd.concat(errors) ** 2).mean())
    yield (
        "the same, filling a hidden tenth (five draws, fitted anew, values inside a series): log RMSE",
        f"kriged {rmse['kriged']:.4f}; linear in time {rmse['linear']:.4f}",
    )


def ranking(_):
    if (cube := inl_cube()) is None:
        return
    found = gw.design_network(cube, "chloride", time="2014/2023", keep=0.47).summary
    errors = found["rmse_by_criterion"] | {
        "median random network": found["rmse_random"],
        "all wells": found["rmse_all_wells"],
    }
    yield (
        "INL chloride, ranked on 2014-2022, 47% kept, 2023 predicted: log RMSE",
        "; ".join(f"{name} {error:.3f}" for name, error in errors.items()),
    )
    ratios = []
    for analyte in ("chloride", "chromium", "sodium", "sulfate"):
        for time in ("2005/2014", "2010/2019", "2014/2023"):
            found = gw.design_network(cube, analyte, time=time, keep=0.47).summary
            ratios.append(found["rmse_by_criterion"]["error"] / found["rmse_random"])
    yield (
        "the same for four analytes in three decades: the default's RMSE over that of a random network",
        f"{np.exp(np.mean(np.log(ratios))):.2f} as a geometric mean, from {min(ratios):.2f} to {max(ratios):.2f}",
    )


CASES = (nondetects, zones, space_time, ranking)
