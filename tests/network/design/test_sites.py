import numpy as np
import pandas as pd
import shapely

import gwcube as gw
from tests.helpers import MODEL, ORIGIN, close, cube_of, wells_table


def test_new_wells_keep_their_distance_and_cut_the_variance_as_promised():
    area, table = shapely.box(*(ORIGIN + 1000), *(ORIGIN + 9000)), wells_table(30)
    sites = gw.design_network(cube_of(table), "z", variogram=MODEL, add=4, spacing=900, boundary=area).sites
    grown = pd.concat([table, sites[["x", "y"]].assign(well=list("abcd"), value=0.0)])
    assert sites.within(area).all()
    assert all(np.sort(np.hypot(grown["x"] - site.x, grown["y"] - site.y))[1] >= 900 for site in sites.itertuples())
    before, after = (
        gw.make_maps(cube_of(wells), "z", variogram=MODEL, bounds=area.bounds, resolution=160)["variance"].mean()
        for wells in (table, grown)
    )
    close(sites["total_share_cut"].iloc[-1], 1 - after / before, 1e-6)
    doubted = gw.design_network(cube_of(table), "z", variogram=MODEL, add=4, threshold=1.2, boundary=area).sites
    chances = [
        gw.predict(cube_of(table), "z", points, variogram=MODEL, threshold=1.2)["exceedance"].mean()
        for points in (doubted, sites)
    ]
    assert chances[0] > chances[1]
