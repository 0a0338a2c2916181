import json
import subprocess
import sys
from pathlib import Path

import pytest


def test_help_imports_none_of_the_heavy_libraries():
    script = (
        "import sys; from gwcube.cli import main\ntry: main()\nfinally: "
        "print(sorted({'numpy', 'pandas', 'rich'} & set(sys.modules)))"
    )
    lines = subprocess.run(
        [sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert lines[0].startswith("Usage: gwcube")
    assert lines[-1] == "[]"


def test_a_long_command_collects_garbage():
    script = """import gc, threading, weakref
from gwcube.cli import start
start.spare_garbage_collection()
for waiting in set(threading.enumerate()) - {threading.main_thread()}: waiting.join()
class Ring: pass
ring = Ring(); ring.itself = ring; alive = weakref.ref(ring); del ring
others = [[] for _ in range(100_000)]
print(alive() is None)"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "True\n"


def test_json_is_one_strict_object_with_the_contracts_keys(ingested, command):
    run = command("validate", "cube.zarr", "nitrate", "--method", "idw", "--json")
    found = json.loads(run.out, parse_constant=pytest.fail)
    assert {"n", "scored", "rmse", "mae", "mbe", "r2", "rmse_transformed", "coverage_90", "success_rate"} <= set(found)
    costs = "--well-cost 500 --visit-cost 100 --sample-cost 40 --data-cost 10 --exponents 0.9 0.8 0.9 0.7"
    plan = command(*f"sampling --sigma1 20 --sigma2 30 --rho 0 --accuracy 30 --alpha 0.1 {costs} --json".split()).json
    assert (plan["wells"], plan["samples"], round(plan["cost"], 2)) == (6, 7, 4220.10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("map cube.zarr nitrat3 -o out", "Did you mean 'nitrate'"),
        ("map cube.zar nitrate -o out", "Did you mean 'cube.zarr'"),
        ("map cube.zarr nitrate -o out --resolution 0.01", "cells"),
        ("map cube.zarr nitrate -o lab.csv", "is a file"),
        ("map cube.zarr nitrate -o out --format jpeg", "--format 'jpeg' is not known"),
        ("map cube.zarr nitrate -o out --boundary lab.csv", "holds no polygon"),
        ("map cube.zarr nitrate -o out --model lab.csv", "not a gwcube model"),
        ("map cube.zarr nitrate -o out --brackets a,b", "numbers with commas"),
        ("ingest lab.csv -o out", "--crs"),
        ("ingest lab.csv --crs local", "with -o"),
        ("ingest lab.csv -o out --column well", "ROLE=NAME"),
        ("export cube.zarr -o out.doc", "which format"),
        ("export cube.zarr -o lab.csv/out.csv", "lab.csv"),
        ("info lab.csv", "not a gwcube cube"),
        ("network cube.zarr nitrate -o out --must-stay W9", "no well 'W9'"),
    ],
)
def test_bad_input_gives_one_message_status_two_and_no_output(ingested, command, arguments, message):
    run = command(*arguments.split())
    assert (run.status, run.out, run.err.count("Error: ")) == (2, "", 1)
    assert message in run.err
    assert sorted(path.name for path in Path().iterdir()) == ["cube.zarr", "lab.csv"]
