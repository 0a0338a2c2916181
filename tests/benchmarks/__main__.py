"""Run benchmarks, and print their tables as Markdown.

python -m tests.benchmarks [speed] [commands] [small_site] [scale] [league] [accuracy] [science] [plumes]
    [backtest] [promises] [other_analytes] [water_levels] [flow] [districts] [--repeats N] [--only TEXT]
"""

import argparse
import importlib
import logging
import os
import platform

SUITES = (
    "speed",
    "commands",
    "small_site",
    "scale",
    "league",
    "accuracy",
    "science",
    "plumes",
    "backtest",
    "promises",
    "other_analytes",
    "water_levels",
    "flow",
    "districts",
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default speed and commands")
parser.add_argument("--repeats", type=int, default=3, help="timed runs per program, of which the median counts")
parser.add_argument("--only", default="", help="run only the cases whose function's name holds this text")
arguments = parser.parse_args()
logging.getLogger("gwcube").setLevel(logging.ERROR)

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in arguments.suites or SUITES[:2]:
    suite = importlib.import_module(f"tests.benchmarks.{name}")
    print(f"\n| {' | '.join(suite.COLUMNS)} |\n|{'---|' * len(suite.COLUMNS)}")
    for case in suite.CASES:
        for row in case(arguments.repeats) if arguments.only in case.__name__ else ():
            print(f"| {' | '.join(row)} |", flush=True)
