import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

import gwcube as gw
from tests.helpers import MODEL, close, columns, cube_of, krige_twin, series_table

SERIES = series_table(30, 6, kept=1)


def kriged_from(wells, kept, values):
    """All wells' values from some of them; a kept well knows its own."""
    found = krige_twin(*columns(wells.iloc[kept], "x", "y"), values[kept], *columns(wells, "x", "y"))[0]
    found[kept] = values[kept]
    return found


def test_the_default_ranking_is_greedy_in_the_error_and_its_curve_is_held_out():
    design = gw.design_network(cube_of(SERIES), "z", variogram=MODEL, must_stay="W0007,W0003")
    wells, values = (
        SERIES.drop_duplicates("well"),
        SERIES.pivot(index="year", columns="well", values="value").to_numpy(),
    )

    def recent(years):
        return np.average(years, axis=0, weights=np.sqrt(2) ** np.arange(len(years)))

    def greedy(means, count):
        kept = [7, 3]
        while len(kept) < count:
            kept.append(
                min(
                    set(range(30)) - set(kept),
                    key=lambda well: np.sum((kriged_from(wells, [*kept, well], means) - means) ** 2),
                )
            )
        return kept

    assert list(design.ranking["well"][:7]) == list(wells["well"].iloc[greedy(recent(values), 7)])
    error = kriged_from(wells, greedy(recent(values[:-1]), 7), values[-2]) - values[-1]
    close(design.curve["rmse"][6], np.sqrt(np.mean(error**2)), 1e-3)
    assert design.curve["rmse"][design.summary["recommended"] - 1] <= 1.25 * design.summary["rmse_all_wells"]


def test_the_entropy_ranking_is_greedy_in_the_log_determinant_past_any_compaction():
    table = series_table(45, 2, kept=1)
    wells, ranking = (
        table.drop_duplicates("well").set_index("well"),
        gw.design_network(cube_of(table), "z", variogram=MODEL, criterion="entropy").ranking,
    )

    def information(names):
        x, y = columns(wells.loc[names], "x", "y")
        return np.linalg.slogdet(np.eye(len(x)) + 9 * np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / 1500))[1]

    order = list(ranking["well"])
    for size in (5, 38):
        close(information(order[: size + 1]), max(information([*order[:size], well]) for well in order[size:]))
        close(ranking["information_share"][size], information(order[: size + 1]) / information(order))


def test_ranking_by_variance_spreads_wells_and_dropping_wells_adds_variance():
    cube = cube_of(SERIES)
    design = gw.design_network(cube, "z", variogram=MODEL, criterion="variance", keep="30%", resolution=500)
    kept = design.ranking[design.ranking["kept"]]
    assert len(kept) == 9
    assert pdist(kept[["x", "y"]]).min() > 3 * pdist(design.ranking[["x", "y"]]).min()
    before, after = (
        gw.make_maps(part, "z", variogram=MODEL, time=2015, like=design.maps)["variance"].to_numpy()
        for part in (cube, cube.sel(well=list(kept["well"])))
    )
    close(design.maps["added_variance"], after - before)


def test_the_papers_criterion_says_where_it_saturates_and_retired_wells_are_no_candidates(notices):
    table = SERIES.query("well != 'W0004' or year < 2012")
    design = gw.design_network(
        cube_of(pd.concat([table.assign(analyte="a"), table[10:].assign(analyte="b", value=-table["value"])])),
        ["a", "b"],
        variogram=MODEL,
        criterion="transinformation",
    )
    assert list(design.retired["well"]) == ["W0004"]
    assert sorted(design.ranking["well"]) == sorted(set(table["well"]) - {"W0004"})
    assert 2 <= design.summary["saturated_at"] <= 6
    assert "reaches its most" in notices()
