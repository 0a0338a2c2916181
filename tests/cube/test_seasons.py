"""Seasons as periods, rounds that are missing, and records that are too short for a trend."""

import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from gwcube.cube.months import yearly_rounds
from gwcube.cube.selecting import select
from tests.helpers import close, cube_of, refused, wells_table

WELLS = wells_table(12)
NOISE = np.random.default_rng(0).normal(0, 0.05, (12, 12))
# No trend, and the fall lies 4 m under the spring.
ROUNDS = pd.concat(
    WELLS.assign(
        date=f"{2015 + index // 2}-{('04', '10')[index % 2]}-10", value=WELLS["value"] + 50 - index % 2 * 4 + noise
    )
    for index, noise in enumerate(NOISE)
)
NO_LAST_FALL = ROUNDS[:-12]


@pytest.mark.parametrize("period", ["year", "quarter"])
def test_a_water_year_is_named_by_its_end_whatever_the_cubes_period(period):
    cube = cube_of(ROUNDS, "head", unit="m", period=period)
    found = select(cube, "head", {"season": "10-9", "aggregate": "mean"})
    dates = pd.to_datetime(ROUNDS["date"])
    expected = ROUNDS.groupby([dates.dt.year + (dates.dt.month >= 10), "well"])["value"].mean().unstack()
    assert found.asked_labels == list(map(str, expected.index)) and str(found.starts[1])[:10] == "2015-10-01"
    close(found.data.values, expected)
    window = select(cube, "head", {"season": "10-3", "time": "2016/2017", "aggregate": "mean"})
    close(
        window.data.values[0], ROUNDS[ROUNDS["date"].isin(["2015-10-10", "2016-10-10"])].groupby("well")["value"].mean()
    )


def test_a_missing_round_is_told_with_its_size_and_the_advice_removes_the_false_change(notices):
    gw.change(cube_of(ROUNDS, "head", unit="m"), "head", 2019, 2020)
    cube = cube_of(NO_LAST_FALL, "head", unit="m")
    advised = gw.change(cube, "head", 2019, 2020, season="3-5", resolution=1000)["change"]
    assert abs(advised).max() < 0.2 and "other seasons" not in notices()
    gw.change(cube, "head", 2019, 2020)
    assert "raises 2020 by about 2 m. To compare like with like, give a season such as `season='3-5'`" in notices()


def test_rounds_that_move_to_another_season_are_told_for_levels_though_no_year_has_both(notices):
    moved = ROUNDS[(ROUNDS["date"] < "2019") == ROUNDS["date"].str.contains("-04-")]
    gw.check(cube_of(moved, "head", unit="m"))
    assert "in 2019, 2020, the wells were read in other seasons than usual, which may pass for a change" in notices()


def test_two_rounds_a_year_are_found_and_monthly_readings_have_none():
    assert list(map(str, yearly_rounds(cube_of(ROUNDS, "head", unit="m"), "head"))) == ["3-5", "9-11"]
    monthly = pd.concat(WELLS.assign(date=f"2020-{month:02}-01") for month in range(1, 13))
    assert yearly_rounds(cube_of(monthly, "head", unit="m"), "head") == []


@pytest.mark.parametrize(("weeks", "trend"), [(26, "record too short"), (95, "record too short"), (110, "no trend")])
def test_a_pure_season_is_no_trend(weeks, trend):
    dates = pd.date_range("2018-09-15", periods=weeks, freq="7D")
    table = WELLS.iloc[[0] * weeks].assign(
        date=dates, value=20 + 6 * np.cos(2 * np.pi * (dates.day_of_year - 75) / 365)
    )
    (row,) = gw.describe(cube_of(table, "head", unit="m"), "head").wells.itertuples()
    assert (row.trend, row.record_years) == (trend, round((weeks - 1) * 7 / 365.25, 2))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"season": "3-13"}, "cannot be read"),
        ({"season": "6-8"}, "no samples of head from June to August"),
        ({"season": "3-5", "time": "2019-H1"}, "names whole years"),
    ],
)
def test_a_season_that_cannot_work_is_refused(options, reason):
    with refused(reason):
        gw.make_maps(cube_of(ROUNDS, "head", unit="m"), "head", **options)


def test_a_well_that_missed_a_round_is_named_with_its_shift_and_the_advice_ends_that(notices):
    cube = cube_of(ROUNDS[:-1], "head", unit="m")
    gw.check(cube_of(ROUNDS, "head", unit="m"))
    gw.check(cube, season="3-5")
    gw.make_maps(cube, "head", time=2019, resolution=1000)
    assert "other seasons" not in notices()
    gw.check(cube)
    said = (
        "about 2 m and can pass for a mound or a wrong survey: W0011 in 2020. To compare like with like, give a season"
    )
    assert f"{said} such as `season='3-5'`" in notices()


def test_a_missed_round_has_no_size_for_a_wells_highest_level(notices):
    gw.check(cube_of(ROUNDS[:-1], "head", unit="m", aggregate="max"))
    assert "which may shift them and can pass for a mound or a wrong survey: W0011 in 2020" in notices()
