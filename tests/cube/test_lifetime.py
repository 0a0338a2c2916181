"""Whatever is done to a stored cube, in any order, it holds just the samples that a plain dict does."""

import itertools
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import gwcube as gw
from tests.helpers import CRS, close, refused, wells_table
from tests.space_time import FIXED

PLACES = wells_table(6).set_index("well")[["x", "y"]].round()
KEYS = st.tuples(st.sampled_from(list(PLACES.index)), st.integers(2010, 2014), st.sampled_from(["chloride", "sulfate"]))
BATCHES = st.sets(KEYS, min_size=3, max_size=14)


class Lifetime(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.path = self.folder / "cube.zarr"
        self.expected = {}  # by value, which is unique: the well, year and analyte
        self.replaced = set()  # the values that must be on record, and not count
        self.numbers = itertools.count(1)

    def teardown(self):
        shutil.rmtree(self.folder)

    def lab_file(self, batch, name="results.csv"):
        """Exports have the same name, unless they come together."""
        samples = {float(next(self.numbers)): key for key in sorted(batch)}
        rows = [(well, f"{year}-06-15", analyte, value) for value, (well, year, analyte) in samples.items()]
        table = pd.DataFrame(rows, columns=["well", "date", "analyte", "value"]).join(PLACES, on="well")
        table.assign(unit="mg/L").to_csv(self.folder / name, index=False)
        return self.folder / name, samples

    @initialize(batch=BATCHES)
    def ingest(self, batch):
        file, self.expected = self.lab_file(batch)
        gw.make_cube(file, self.path, crs=CRS, overwrite=True)

    @rule(batch=BATCHES, times=st.integers(1, 2))
    def append(self, batch, times):
        file, samples = self.lab_file(batch)
        for _ in range(times):
            gw.make_cube(file, self.path, append=True)
        self.expected |= samples

    def replace(self, keys):
        gone = {value for value, key in self.expected.items() if key in keys}
        self.replaced |= gone
        self.expected = {value: key for value, key in self.expected.items() if value not in gone}

    def some_stored(self, data):
        return data.draw(st.sets(st.sampled_from(sorted(set(self.expected.values()))), min_size=1, max_size=3))

    @rule(data=st.data(), batch=BATCHES, supersede=st.booleans(), backward=st.booleans())
    def append_two_editions(self, data, batch, supersede, backward):
        """Only with `supersede` does their order matter. The loser, appended again, does not come back."""
        editions = [self.lab_file(batch | self.some_stored(data), name) for name in ("a.csv", "b.csv")]
        editions = editions[::-1] if backward else editions
        gw.make_cube([file for file, _ in editions], self.path, append=True, supersede=supersede)
        gw.make_cube(editions[0][0], self.path, append=True)
        for _, samples in editions:
            self.replace(set(samples.values()) if supersede else ())
            self.expected |= samples

    @rule(data=st.data(), times=st.integers(1, 2))
    def correct(self, data, times):
        """The first is corrected, and the others are withdrawn."""
        keys, value = sorted(self.some_stored(data)), float(next(self.numbers))
        rows = [(*key, value if key == keys[0] else None, "a typo") for key in keys]
        table = pd.DataFrame(rows, columns=["well", "date", "analyte", "value", "reason"])
        for _ in range(times):
            gw.make_cube(
                [], self.path, append=True, corrections=table.assign(date=table["date"].astype(str) + "-06-15")
            )
        self.replace(keys)
        self.expected[value] = keys[0]

    @rule(batch=BATCHES)
    def ingest_another_file_over_it(self, batch):
        with refused("would be lost"):
            gw.make_cube(self.lab_file(batch)[0], self.path, crs=CRS)

    @rule(data=st.data(), by=st.sampled_from(["well", "time", "mask"]))
    def write_a_subset(self, data, by):
        cube, part = gw.open_cube(self.path), 1 if by == "time" else 0
        held = sorted({key[part] for key in self.expected.values()})
        kept = data.draw(st.lists(st.sampled_from(held), min_size=1, unique=True))
        if by == "well":
            cube = cube.sel(well=kept)
        elif by == "time":
            cube = cube.sel(time=[np.datetime64(str(year), "ns") for year in sorted(kept)])
        else:
            for name in gw.info(cube)["analytes"]:
                cube[name] = cube[name].where(cube["well"].isin(kept))
        gw.write_cube(cube, self.path, overwrite=True)
        self.expected = {value: key for value, key in self.expected.items() if key[part] in kept}

    @rule(data=st.data())
    def fill(self, data):
        analyte = data.draw(st.sampled_from(sorted({key[2] for key in self.expected.values()})))
        gw.fill(self.path, analyte, self.path, **FIXED)

    @invariant()
    def no_sample_is_lost_or_moved(self):
        cube = gw.open_cube(self.path)
        found = gw.samples(cube)
        assert len(found) == len(self.expected)
        assert sorted(float(text.split()[0]) for text in gw.rejected(cube)["value"]) == sorted(self.replaced)
        assert {row.value: (row.well, row.time.year, row.analyte) for row in found.itertuples()} == self.expected
        close(found[["x", "y"]], PLACES.loc[found["well"]], 0)
        for (well, time, analyte), rows in found.groupby(["well", "time", "analyte"], observed=True):
            cell = cube.to_dataset().sel(well=well, time=np.datetime64(str(time.year), "ns"))
            assert (cell[analyte], cell[f"{analyte}_count"]) == (rows["value"].median(), len(rows))
        assert sum(int(cube[f"{name}_count"].sum()) for name in set(found["analyte"])) == len(found)


TestLifetime = pytest.mark.slow(Lifetime.TestCase)
TestLifetime.settings = settings(max_examples=5, stateful_step_count=7, phases=[Phase.generate])
