"""Run every command of an installed gwcube as a real process: python -m tests.every_command PATH/TO/gwcube

The commands are those that pin the releases, on what the last release stored, and those added since. One fails by its
exit status, or by a deprecation warning that points into gwcube.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.plumes import site_table
from tests.release import observe
from tests.storage.server import serving

DEPRECATION = re.compile(r"^.*[/\\]gwcube[/\\].*\.py:\d+: \w*(?:Deprecation|Future)?Warning: .*", re.MULTILINE)
IN_BUCKET = (
    "ingest lab.csv --crs EPSG:32633 -o s3://trial/site.zarr",
    "map s3://trial/site.zarr nitrate --model kriging.json --time 2016 --scheduler processes -o s3://trial/maps",
)
SINCE_THE_RELEASE = (
    "ingest station.csv --crs local:m -o OUT/station.zarr",
    "flow OUT/station.zarr head --conductivity 10 -o OUT/flow",
    "plume OUT/station.zarr benzene --threshold 5 --time 2021 --flow head --add 2 --realizations 20 "
    "--transect 130,20,130,180 --conductivity 10 -o OUT/plume",
    "derive OUT/station.zarr limit_ratio double=2*benzene --standard who",
    "zonal OUT/station.zarr limit_ratio --threshold 1 --districts side --time 2021 --realizations 20 -o OUT/zonal",
    "map OUT/station.zarr benzene --threshold 5 --time 2021 --format qgis -o OUT/plume",
    "qgis-project OUT/plume",
    "qgis-plugin -o OUT/plugin.zip",
)
# Those of one sequence run in turn.
SEQUENCES = [
    ["demo OUT"],
    ["run site.toml --issue first", "run site.toml"],
    IN_BUCKET,
    SINCE_THE_RELEASE,
    *([line] for line in observe.COMMANDS.values()),
]


def faults_of(program, sequence, folder, environment):
    """Run some commands in turn, and say what was wrong with each."""
    output, faults = tempfile.mkdtemp(dir=folder), []
    for line in sequence:
        words = [word.replace("OUT", output) for word in shlex.split(line)]
        run = subprocess.run([program, *words, "--json"], cwd=folder, env=environment, capture_output=True, text=True)
        if run.returncode:
            faults.append(f"gwcube {line}\n{run.stderr}")
        elif warnings := set(DEPRECATION.findall(run.stderr)):
            faults.append("\n".join([f"gwcube {line}", *warnings]))
        elif not isinstance(json.loads(run.stdout), dict):
            faults.append(f"gwcube {line}\nprinted no JSON object")
    return faults


def main(program):
    lines = [line for sequence in SEQUENCES for line in sequence]
    untried = observe.flags().keys() - {line.split()[0] for line in lines}
    faults = [f"gwcube {name}\nis not tried here" for name in untried]
    with tempfile.TemporaryDirectory() as folder, serving() as server, ThreadPoolExecutor(2) as pool:
        shutil.unpack_archive(Path(observe.__file__).with_name("768e943.zip"), folder)
        station = site_table()
        station.assign(side=(station["x"] > 100).map({True: "east", False: "west"})).to_csv(
            Path(folder, "station.csv"), index=False
        )
        server.make_bucket("trial")
        environment = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
        environment |= server.environment | {"GWCUBE_DEBUG": "1", "PYTHONWARNINGS": "default"}
        for found in pool.map(lambda sequence: faults_of(program, sequence, folder, environment), SEQUENCES):
            faults += found
    print(*faults, f"commands: {len(lines) + len(untried) - len(faults)} passed, {len(faults)} failed", sep="\n\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).absolute()))
