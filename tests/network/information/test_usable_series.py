import gwcube as gw
from tests.helpers import cube_of, refused, series_table
from tests.network.inputs import yearly


def test_constant_short_and_unrelated_series_are_reported_as_such():
    table = yearly(1e-3)
    table.loc[table["well"] == "W0000", "value"] = 3.0
    found = gw.entropy(cube_of(table[(table["well"] != "W0001") | (table["year"] < 1983)])).analytes["z"]
    assert list(found.wells["status"][:3]) == ["constant", "too short", "used"]
    assert found.summary["transinformation"]["L"] is None
    assert "does not decay" in found.summary["transinformation"]["status"]
    assert list(found.maps) == ["entropy"]
    with refused("too short to say anything"):
        gw.entropy(cube_of(series_table(periods=3)))


def test_gaps_are_filled_linearly_kriged_or_not_at_all():
    table = series_table(12, 12).query("not (well == 'W0000' and year in [2010, 2015])")
    periods = {
        gaps: gw.entropy(cube_of(table), gaps=gaps).analytes["z"].pairs["periods"][0, 0].item()
        for gaps in ("common", "linear", "kriged")
    }
    years = table.query("well == 'W0000'")["year"]
    assert periods == {"common": len(years), "linear": years.max() - years.min() + 1, "kriged": 12}
