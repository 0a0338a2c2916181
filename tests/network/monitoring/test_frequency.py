import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwcube as gw
from gwcube.network.monitoring.plume_edge import bounding_wells, next_to
from gwcube.network.monitoring.thinning import ErrorScale, WellHistory, sampling_rate
from tests.helpers import close, refused
from tests.network.inputs import QUARTERS, YEARS, histories, steady


def advice(series, **options):
    cube = gw.make_cube(histories(series), crs="local")
    return gw.plan_frequency(cube, "chloride", **options).table.set_index("well")


def with_value(values, at, value):
    return np.where(np.arange(values.size) == at % values.size, value, values)


def test_each_well_gets_the_longest_interval_that_its_history_bears():
    table = advice(
        {
            "steady": steady(80),
            "noisy": 80 * np.resize([0.4, 1.6], 48),
            "seasonal": 80 + 30 * np.sin(2 * np.pi * (YEARS + 0.1)),
            "falling": 150 * 0.9**YEARS,
            "given up": np.where(YEARS < 6, 80, np.nan),
            "new": np.where(YEARS >= 11, 80, np.nan),
            "short": np.where(YEARS >= 9, 80, np.nan),
        }
    )
    proposed = table["proposed_per_year"].to_dict()
    assert proposed.pop("falling") <= 0.5
    assert proposed == {"steady": 0.2, "noisy": 4, "seasonal": 2, "given up": 0, "new": 4, "short": 1}
    assert table["per_year_now"].drop("given up").eq(4).all()
    assert "too few to judge" in table["reason"]["new"] and "too short" in table["reason"]["short"]


def test_wells_that_exceed_are_near_or_rise_keep_their_rate():
    series = {
        "exceeds the limit": steady(400),
        "exceeded the limit lately": with_value(steady(60), -6, 260),
        "is near the limit": steady(200),
        "is increasing": 40 * 1.04**YEARS,
        "has jumped up lately": with_value(steady(60), -1, 90),
    }
    table = advice(series, threshold=250)
    assert table["proposed_per_year"].eq(4).all()
    assert list(table["reason"].str.split(",").str[0]) == list(table.index)


def test_an_old_exceedance_that_thinning_would_miss_holds_the_rate():
    series = {"once": with_value(steady(180), 10, 252), "never": steady(180), "other": steady(170)}
    table = advice(series, threshold=250)
    assert table["proposed_per_year"].to_dict() == {"never": 0.2, "once": 4, "other": 0.2}
    assert "exceedance would have been missed" in table["reason"]["once"]


def test_a_plumes_neighbors_are_sampled_at_least_yearly():
    table = advice({"hot": steady(400)} | {f"W{at}": steady(50) for at in range(1, 3)}, threshold=250)
    assert table["proposed_per_year"].to_dict() == {"W1": 1, "W2": 1, "hot": 4}


def test_a_lower_limit_guards_wells_that_fall_toward_it():
    table = advice({"falling": 12 * 0.97**YEARS, "near": steady(5.5), "steady": steady(12)}, lower_limit=5)
    assert table["proposed_per_year"].to_dict() == {"falling": 4, "near": 4, "steady": 0.2}


def test_a_new_reporting_limit_is_no_change_and_a_first_detection_is():
    clean = np.where(YEARS < 6, "<5", "<1")
    series = {"clean": clean, "first": with_value(clean, -1, "1.2"), "vague": np.full(YEARS.size, "<20")}
    table = advice(series, threshold=10)
    assert table["proposed_per_year"].to_dict() == {"clean": 0.2, "first": 4, "vague": 4}
    assert "first time" in table["reason"]["first"] and "cannot show compliance" in table["reason"]["vague"]


def test_it_says_what_it_could_not_allow_for(notices):
    lost = {"lost": np.where(YEARS < 4, 400, np.nan), "a": steady(50), "b": steady(60)}
    advice(lost)
    assert "No limit was applied to chloride" in notices()
    advice(lost, threshold=250)
    assert "exceeded the limit and then went unsampled: lost" in notices()
    with refused("no frequency to judge"):
        gw.plan_frequency(gw.make_cube(histories({"a": [1], "b": [2]}, dates=QUARTERS[:1]), crs="local"), "chloride")


def test_the_command_writes_the_contracts_columns(command):
    gw.make_cube(histories({"=a": steady(80), "b": steady(80, 0.5)}), "cube.zarr", crs="local")
    command(*["frequency", "cube.zarr", "chloride", "-o", "out", "--tolerance", "0.1"])
    table = pd.read_csv("out/chloride_frequency.csv")
    assert list(table.columns[:4]) == ["well", "per_year_now", "proposed_per_year", "reason"]
    assert list(table["proposed_per_year"]) == [0.2, 4]


def test_a_yearly_trial_of_a_known_season_has_the_known_error():
    history = WellHistory(2010.1 + YEARS, np.tile([70.0, 100, 130, 100], 12), np.zeros(48, bool), ErrorScale(1))
    close(history.trial(1, 0.2).error, 0.3)
    close(history.trial(0.5, 0.2).error, 0)


@given(st.integers(0, 1000), st.floats(1e-3, 1e3), st.sampled_from([0.5, 1, 2, 5]))
def test_a_trial_is_the_same_in_any_unit(seed, factor, interval):
    values = np.random.default_rng(seed).lognormal(0, 0.3, YEARS.size)
    one, other = (
        WellHistory(2010.1 + YEARS, values * by, values > 1.8, ErrorScale(0.7 * by)).trial(interval, 0.2)
        for by in (1, factor)
    )
    assert other.error == pytest.approx(one.error) and other[1:] == one[1:]


@given(st.integers(0, 1000), st.sampled_from([12, 4, 2, 1, 0.5]))
def test_a_rate_is_found_though_the_dates_slip(seed, rate):
    slips = np.random.default_rng(seed).uniform(-0.05, 0.05, 40)
    assert sampling_rate(2000 + (np.arange(40) + slips) / rate) == rate


def test_wells_on_a_line_and_nested_wells_have_neighbors():
    x, hot = np.array([0.0, 1, 2, 2, 3, 4]), np.array([0, 0, 1, 0, 0, 0], bool)
    assert next_to(x, 2 * x, hot).tolist() == [False, True, False, True, True, False]


def test_a_jump_that_the_next_samples_confirm_still_counts():
    yearly = np.where(YEARS % 1 == 0, np.where(YEARS >= 10, 36, steady(13, 0.1)), np.nan)
    assert advice({"a": yearly}, threshold=50)["reason"]["a"].startswith("has jumped up lately, from ")


def test_years_that_had_one_sample_do_not_vouch_for_yearly_sampling():
    values = np.where(YEARS >= 10, 80 * np.resize([0.75, 1.25], 48), np.where(YEARS % 1 == 0, 80, np.nan))
    assert advice({"a": np.where(YEARS < 10, values * 1.3, values)})["proposed_per_year"]["a"] == 4


def test_a_plume_is_bounded_within_its_own_aquifer_and_domain_and_by_one_well_beneath():
    x = np.array([0, 100, -100, 0, 0, 20, -40, 5, 300.0])
    y = np.array([0, 0, 0, 100, -100, 0, 10, 30, 0.0])
    z, hot, whole = np.array([0, 0, 0, 0, 0, 500, 500, 500, 0.0]), np.arange(9) == 0, np.zeros(9, int)
    assert np.flatnonzero(bounding_wells(x, y, z, whole, hot)).tolist() == [1, 2, 3, 4, 5]
    assert np.flatnonzero(bounding_wells(x, y, z, (x < -50).astype(int), hot)).tolist() == [1, 3, 4, 5]
    for flat in (z * np.nan, z * 0):
        assert (bounding_wells(x, y, flat, whole, hot) == next_to(x, y, hot)).all()
