import gwcube as gw
from tests.sites import censored, heads, water_table, yearly


def test_inl_chloride_beats_random_networks(inl):
    summary = gw.design_network(inl, "chloride", time="2014/2023", transform="log", keep=0.47).summary
    assert summary["held_out"] == "2023"
    assert summary["rmse"] <= 0.65 * summary["rmse_random"]


def test_dry_wells_are_not_halved_in_a_ranking():
    cube = heads(censored(yearly(water_table(15), 3, noise=1e-4), 249))
    assert gw.design_network(cube, "head", variogram="exponential").summary["rmse_all_wells"] < 1
