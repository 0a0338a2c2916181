import io

import pandas as pd

import gwcube as gw
from gwcube.report.figures.model import draw_model
from tests.helpers import cube_of, wells_table


def test_a_site_with_too_few_pairs_for_a_variogram_still_shows_its_model():
    no_classes = pd.read_csv(io.StringIO("distance,semivariance,pairs\n"))
    figure = draw_model("The model", gw.fit(cube_of(wells_table(8)), "z"), no_classes, None, "")
    figure.savefig(io.BytesIO(), format="png")
    assert figure.axes[0].lines and not len(figure.axes[0].collections[0].get_offsets())
