"""Small cubes to derive from."""

import io

import pandas as pd

import gwcube as gw
from tests.helpers import CRS

PLACES = pd.DataFrame({"well": list("ABCDEF"), "x": [400_000.0 + 100 * step for step in range(6)], "y": 5e6})


def table_of(text):
    """Read rows that are separated by ' / '."""
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")), dtype=str)


def cube_from(text, output=None, **options):
    return gw.make_cube(table_of(text), output, **{"wells": PLACES, "crs": CRS} | options)


def results(cube, analyte):
    """Give each well's last result as a lab would write it."""
    rows = gw.samples(cube).query("analyte == @analyte")
    return {row.well: f"{row.qualifier}{row.value:.4g}" for row in rows.itertuples()}
