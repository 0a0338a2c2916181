"""Running the scripts of `inside` on the Python of a real QGIS: Debian's, or the one that GWCUBE_QGIS_PYTHON names."""

import json
import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import series_table

PYTHON = os.environ.get("GWCUBE_QGIS_PYTHON", "/usr/bin/python3")
ODD = 'l\'eau "salée" <b> -x'  # a name that must stay text in paths, commands, XML and expressions
FIELD = f"{ODD} (mg/L)"

needs_qgis = pytest.mark.skipif(
    "GWCUBE_QGIS_PYTHON" not in os.environ and not Path("/usr/lib/python3/dist-packages/qgis").exists(),
    reason="QGIS is not installed (Debian: qgis and python3-qgis)",
)


def in_qgis(script, folder, *arguments):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONDONTWRITEBYTECODE": "1", "PYTHONUTF8": "1"}
    command = [PYTHON, Path(__file__).with_name("inside") / script, *map(str, arguments)]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout.splitlines()[-1])


def samples():
    """Twelve wells in 2010 to 2014, with an analyte of an odd name that doubles each year, and heads."""
    table = series_table(wells=12, periods=5, kept=1)
    salt = ((table["value"] + 4) * 2.0 ** (table["year"] - 2010)).round(1)
    own = {FIELD: salt.astype(str).mask(table["well"] == "W0000", "<0.5"), "head (m)": (table["x"] / 1000).round(2)}
    wells = table["well"].replace("W0001", ODD)
    return pd.DataFrame(
        {"well": wells, "x": table["x"], "y": table["y"], "date": table["year"].astype(str) + "-06-01", **own}
    )
