"""How often the error in a cell's mean stays within the accuracy that `sampling` has promised at 90%."""

import numpy as np
import pandas as pd

from tests.promises import KINDS, errors_of_cells

COLUMNS = ("synthetic aquifer", "asked for", "cells", "promise held", "RMS of error over standard error")
GOALS = {
    "15%": {"accuracy": "15%"},
    "15%, with 400 wells": {"accuracy": "15%", "wells": 400},
    "a budget": {"budget": 45_000},
    "15%, in squares": {"accuracy": "15%", "cell_size": 5000},
}
SEEDS = range(100, 112)


def synthetic_aquifers(_):
    for kind in KINDS:
        for name, goal in GOALS.items():
            cells = pd.concat(errors_of_cells(kind, seed, bound="normal", alpha=0.1, **goal) for seed in SEEDS)
            held = (cells["error"].abs() <= cells["accuracy_proposed"]).mean()
            ratio = np.sqrt(np.mean((cells["error"] / cells["standard_error_proposed"]) ** 2))
            yield kind, name, str(len(cells)), f"{held:.0%}", f"{ratio:.2f}"


CASES = (synthetic_aquifers,)
