"""Synthetic inputs that several test files share."""

import numpy as np

from tests.helpers import CRS, series_table

HOSTILE = '</script><img src=x onerror="document.title=1">'
TABLE = series_table(12, 3).assign(
    unit="mg/L",
    value=lambda table: 200 * np.exp(table["value"]),
    well=lambda table: table["well"].replace("W0000", HOSTILE),
)
PROJECT = f"""title = '<b>Ours</b>'
steps = ["maps"]
standard = "eu"
reports = []
[[inputs]]
files = "lab/*.csv"
crs = "{CRS}"
[grid]
resolution = 500
[defaults]
method = "idw"
formats = []
[analytes.chloride]
[analytes.sulfate]
"""


def write_project(home):
    (home / "lab").mkdir()
    for name in ("chloride", "sulfate"):
        TABLE.assign(analyte=name).to_csv(home / f"lab/{name}.csv", index=False)
    (home / "project.toml").write_text(PROJECT)
    return home / "project.toml"
