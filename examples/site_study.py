"""A synthetic gas station, from its lab file to its report. docs/site-study.md walks through it.

python examples/site_study.py OUTPUT_FOLDER
"""

import sys
from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd

import gwcube as gw

WELLS = [
    (20, 85),
    (48, 62),
    (62, 52),
    (80, 42),
    (98, 34),
    (120, 22),
    (145, 12),
    (60, 80),
    (35, 40),
    (95, 62),
    (75, 18),
    (135, 48),
    (108, 4),
]
OUTLINES = {
    "Shop": [(22, 58), (22, 76), (40, 76), (40, 58), (22, 58)],
    "Tanks": [(46, 65), (46, 71), (58, 71), (58, 65), (46, 65)],
    "Mill Road": [(0, 22), (160, 80), (160, 70), (0, 12), (0, 22)],
}
PROJECT = """title = "Synthetic gas station"
steps = ["maps", "validation", "plume"]
standard = "who"
overlay = "plan.dxf"

[[inputs]]
files = "lab.csv"
wells = "wells.csv"
crs = "local:m"

[cube]
period = "half"

[grid]
resolution = 1

[plume]
porosity = 0.3
thickness = 3

[analytes.benzene]
thresholds = [1000]

[analytes.head]
"""


def samples(wells: pd.DataFrame) -> pd.DataFrame:
    """A spill at the tanks that fades, while its front still moves toward the southeast."""
    random, rounds = np.random.default_rng(3), []
    along = (wells["X"] - 50) * 0.88 - (wells["Y"] - 62) * 0.47
    across = (wells["X"] - 50) * 0.47 + (wells["Y"] - 62) * 0.88
    for step, date in enumerate(pd.date_range("2019-03-01", periods=10, freq="6MS")):
        length = np.where(along > 0, 18 + 1.6 * step, 8)
        benzene = 12_000 * 0.72**step * np.exp(-((along / length) ** 2 + (across / 8) ** 2) / 2)
        benzene *= random.lognormal(0, 0.25, len(wells))
        head = 96 - along / 60 + 0.25 * (-1) ** step + random.normal(0, 0.02, len(wells))
        results = {
            "Benzene (ug/L)": benzene.map(lambda value: float(f"{value:.2g}")).where(benzene >= 1, "<1"),
            "Head (m)": head.round(2),
        }
        rounds.append(pd.DataFrame({"Well": wells["Well"], "Date": date, **results}))
    return pd.concat(rounds)


def write_plan(path: Path) -> None:
    """Write the outlines and their names as a DXF."""
    drawing = ezdxf.new()
    for name, corners in OUTLINES.items():
        drawing.modelspace().add_lwpolyline(corners)
        place = tuple(np.mean(corners[:-1], axis=0)) if len(name) < 6 else (140, 68)
        drawing.modelspace().add_text(name, dxfattribs={"insert": place})
    drawing.saveas(path)


folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
wells = pd.DataFrame([(f"MW-{number}", *place) for number, place in enumerate(WELLS, 1)], columns=["Well", "X", "Y"])
wells.to_csv(folder / "wells.csv", index=False)
samples(wells).to_csv(folder / "lab.csv", index=False)
write_plan(folder / "plan.dxf")
(folder / "project.toml").write_text(PROJECT)

print(*gw.run(folder / "project.toml")["findings"], sep="\n")
cube, maps = folder / "results/cube.zarr", folder / "results"
gw.plot(cube, "benzene", folder / "map.png", maps=maps, overlay=folder / "plan.dxf", thresholds=[1000])
gw.plot(cube, "benzene", folder / "wells.png", maps=maps, wells="MW-2,MW-4,MW-6,MW-7")
