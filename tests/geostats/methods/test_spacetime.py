import json

import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from tests.helpers import (
    MODEL,
    close,
    columns,
    cube_of,
    nearest,
    refused,
    series_table,
)
from tests.space_time import FIXED, TABLE, TARGETS, constant, one, twin


@pytest.fixture(scope="module")
def cube():
    return cube_of(TABLE)


def bilinear(table):
    x, y, t = (table["x"] - 4.05e5) / 5e3, (table["y"] - 5.005e6) / 5e3, (table["year"] - 2012) / 3
    return np.column_stack([x * 0 + 1, x, y, t, x * y, x * t, y * t, x * y * t])


@pytest.mark.parametrize(("trend", "terms"), [("none", constant), ("bilinear", bilinear)])
@pytest.mark.parametrize(("neighbors", "window"), [(None, None), (None, 1), (12, 1), (10, 9)])
def test_equals_the_twin_from_all_or_the_nearest_wells_in_a_window(cube, trend, terms, neighbors, window):
    found = gw.predict(cube, "z", TARGETS, time=2012, trend=trend, neighbors=neighbors, time_window=window, **FIXED)
    known = TABLE[(TABLE["year"] - 2012).abs() <= (window or 99)]
    wells = known.drop_duplicates("well")
    for row in found.itertuples():
        used = known[
            known["well"].isin(wells["well"].iloc[nearest(*columns(wells, "x", "y"), row.x, row.y, neighbors, np.inf)])
        ]
        close([row.estimate, row.variance], twin(used, one(row.x, row.y, 2012), terms), 1e-7)


def test_external_drift_equals_the_twin():
    table = TABLE.assign(drift=np.random.default_rng(0).normal(size=len(TABLE)))
    cube = cube_of(
        pd.concat([table.assign(analyte="z"), table.assign(analyte="c", value=table["drift"])]).drop(columns="drift")
    )
    found = gw.predict(cube, "z", TARGETS.assign(c=0.4), time=2013, covariate="c", **FIXED)
    for row in found.itertuples():
        close(
            [row.estimate, row.variance],
            twin(table, one(row.x, row.y, 2013).assign(drift=0.4), lambda rows: np.c_[constant(rows), rows["drift"]]),
            1e-8,
        )


def test_the_variance_of_a_forecast_grows_with_its_lead(cube):
    found = gw.predict(cube, "z", TARGETS, method="spacetime", time="2015/2019")
    assert found.groupby("period")["variance"].mean().diff().dropna().gt(0).sum() == 4


@pytest.mark.parametrize("periods", [2, 3])
@pytest.mark.parametrize("options", [{}, {"trend": "bilinear"}, {"separable": True}, {"k": 0}], ids=str)
def test_two_or_three_periods_give_a_real_map(periods, options):
    table = series_table(40, periods)
    found = gw.validate(cube_of(table), "z", method="spacetime", variogram="exponential", **options)
    assert found.summary["scored"] == len(table)
    assert found.table["estimate"].std() > 0.1
    alone = gw.validate(cube_of(table), "z", variogram=MODEL).summary["rmse"]
    assert options.get("k") == 0 or found.summary["rmse"] < 1.15 * alone


def test_wells_with_one_sample_each_say_why_not():
    with refused("No well has z in two periods"):
        gw.fit(cube_of(TABLE.sample(frac=1, random_state=0).drop_duplicates("well")), "z", method="spacetime")


def test_a_covariate_that_is_missing_at_some_wells_is_kriged_there(notices):
    table = TABLE.assign(analyte="z")
    other = (
        table.assign(analyte="c", value=table["value"] + np.random.default_rng(0).normal(0, 0.2, len(table)))
        .query("well > 'W0003'")
        .sample(frac=0.8, random_state=0)
    )
    filled = gw.fill(cube_of(pd.concat([table, other])), "z", covariate="c", variogram="exponential")
    assert np.isfinite(filled["z"]).all()
    assert f"{len(table) - len(other)} values with no c" in notices()
    assert json.loads(filled["z_filled"].attrs["recipe"])["covariate"] == "c"


def test_censored_values_pull_the_map_below_their_limit():
    table = TABLE.assign(value=np.exp(TABLE["value"].clip(lower=0)), censored=TABLE["value"] < 0)
    clean = table.groupby("well").filter(lambda rows: rows["censored"].all()).drop_duplicates("well")
    medians = [
        gw.predict(cube_of(table), "z", clean, transform="log", nondetect=how, time=2012, layers="median", **FIXED)[
            "median"
        ]
        for how in ("model", "limit")
    ]
    assert (medians[0] < medians[1]).all()
    assert (medians[0] < 1).all()


@pytest.mark.slow
def test_inl_chloride_meets_its_targets(inl):
    recent, options = inl.sel(time=slice("2004", "2023")), {"method": "spacetime", "transform": "log"}
    scores = gw.validate(recent, "chloride", **options).summary
    assert scores["rmse_transformed"] <= 0.60
    assert 0.85 <= scores["coverage_90"] <= 0.95
    forecast = {
        row["method"]: row["rmse_transformed"]
        for row in gw.validate(recent, "chloride", scheme="forecast", **options).summary["comparison"]
    }
    assert forecast["ordinary"] <= forecast["last value"] == pytest.approx(0.101, abs=1e-3)
