"""A small synthetic site whose names try to be markup and formulas."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from tests import sites
from tests.helpers import CRS, ORIGIN

HOT = "=1+1</script><img src=x onerror=alert(1)><b>$a$"
TITLE = "<b>Ours</b> & 水 $x^2$"
WELLS = sites.plume(30).sort_values("value", ascending=False, ignore_index=True)
WELLS.loc[0, "well"] = HOT
RISING = WELLS["well"][WELLS["value"].between(0.5, 10)].iloc[0]
BLIND = WELLS["well"].iloc[-1]
PROJECT = f"""title = '{TITLE}'
steps = ["maps", "plume"]
overlay = "plan.geojson"
[[inputs]]
files = "lab.csv"
crs = "{CRS}"
[report]
site = "<i>Works</i>"
date = 2015-01-31
prepared_by = "The author"
summary = "Pumping began.\\n\\n<u>It goes on.</u>"
paper = "letter"
[grid]
resolution = 40
[plume]
realizations = 20
[analytes.benzene]
threshold = 50
thresholds = [1000]
notes = "=The tank was pulled."
[analytes.head]
"""


def lab():
    """Benzene halves in two years, but at one well; and the water runs east."""
    table = sites.yearly(WELLS, 5)
    step = table["year"] - 2010
    benzene = np.where(table["well"] == RISING, 2 * 2.0**step, table["value"] * 0.5 ** (step / 2)).round(2)
    results = sites.censored(table.assign(value=benzene), 1).assign(analyte="benzene", unit="ug/L")
    results.loc[(table["well"] == BLIND) & (step == 4), "value"] = "<100"
    parts = (
        results,
        table.assign(value=255 - (table["x"] - ORIGIN[0]) / 250 + step / 10, analyte="head", unit="m"),
    )
    return pd.concat(parts).assign(date=lambda whole: whole.pop("year").astype(str) + "-06-01")


def write_site(folder):
    lab().to_csv(folder / "lab.csv", index=False)
    yard = shapely.box(*(ORIGIN + 100), *(ORIGIN + 500))
    gpd.GeoDataFrame({"name": ["<i>Yard</i>"]}, geometry=[yard], crs=CRS).to_crs(4326).to_file(folder / "plan.geojson")
    (folder / "project.toml").write_text(PROJECT, "utf-8")
    return folder / "project.toml"
