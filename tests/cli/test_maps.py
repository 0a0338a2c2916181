import re
from pathlib import Path

import pandas as pd
import pytest

import gwcube as gw
from tests import sites
from tests.cli.inputs import IN_TIME, TABLE
from tests.helpers import CRS, MODEL, places


@pytest.mark.parametrize(
    ("arguments", "files", "said"),
    [
        (
            ["map", "NO3", "--variogram", MODEL, "--resolution", "500", "--time", "2012", "--standard", "who"],
            ["nitrate/nitrate_exceedance_2012.tif", "nitrate/nitrate_areas.csv"],
            "Wrote 5 GeoTIFFs (estimate, variance",
        ),
        (
            ["change", "NO3", "--from", "2011", "--to", "2016", "--resolution", "500", *IN_TIME],
            ["nitrate_change/nitrate_change_error_2011-2016.tif"],
            "time variogram",
        ),
        (["describe", "NO3"], ["nitrate_trends.csv", "nitrate_description.png"], "kurtosis"),
        (
            ["variogram", "NO3", "--directions", "0,90", "--robust", *IN_TIME],
            ["nitrate_model.json", "nitrate_variogram_spacetime.png"],
            "gaussian(",
        ),
        (
            ["validate", "NO3", "--method", "idw", "--brackets", "0,5,15"],
            ["nitrate_validation.csv", "nitrate_validation.png"],
            "success rate",
        ),
        (["zones", "NO3", "--radii", "900,2000", "--threshold", "5"], ["nitrate_zones.png"], "circle"),
        (
            ["entropy", "--resolution", "500", "--min-periods", "4"],
            ["nitrate_pairs.csv", "nitrate_pairs.zarr", "nitrate_wells.gpkg", "nitrate_entropy_all.tif"],
            "Transinformation",
        ),
        (
            ["network", "NO3", "--variogram", MODEL, "--keep", "8", "--add", "2", "--resolution", "500"],
            ["nitrate_ranking.csv", "nitrate_added_variance_all.tif", "nitrate_new_sites.csv"],
            "keep 8 of 20",
        ),
        (
            [
                "sampling",
                "NO3",
                "--sigma2",
                "1",
                "--accuracy",
                "9",
                "--well-cost",
                "5",
                "--sample-cost",
                "1",
                "--cell-size",
                "10000",
            ],
            ["nitrate_sampling.gpkg", "nitrate_k_all.tif"],
            "pooled",
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_each_command_writes_its_files_and_says_what_it_did(ingested, command, arguments, files, said):
    run = command(arguments[0], "cube.zarr", *arguments[1:], "-o", "out")
    assert run.status == 0, run.err
    assert said in run.out
    assert [name for name in files if not Path("out", name).exists()] == []


def test_predict_and_fill(ingested, command):
    places(3).assign(name=list("abc")).to_csv("at.csv", index=False)
    assert (
        command(
            "predict", "cube.zarr", "nitrate", "--at", "at.csv", "-o", "out.csv", "--time", "2012", "--variogram", MODEL
        ).status
        == 0
    )
    assert list(pd.read_csv("out.csv")) == ["x", "y", "name", "estimate", "variance", "coverage", "median"]
    assert command("fill", "cube.zarr", "nitrate", "-o", "filled.zarr", *IN_TIME, "--json").json["filled"] == 160 - len(
        TABLE
    )


def test_one_analyte_that_fails_does_not_stop_the_other(command):
    pd.concat([TABLE, TABLE.assign(analyte="mystery")]).to_csv("lab.csv", index=False)
    command("ingest", "lab.csv", "--crs", CRS, "-o", "cube.zarr")
    run = command(
        "map",
        "cube.zarr",
        "mystery",
        "nitrate",
        "-o",
        "out",
        "--method",
        "idw",
        "--standard",
        "who",
        "--time",
        "2012",
        "--resolution",
        "500",
    )
    assert (run.status, Path("out/nitrate/nitrate_class_2012.tif").exists()) == (1, True)
    assert "Error: mystery: " in run.err


def test_notes_are_grouped_and_a_short_summary_comes_last(command, monkeypatch):
    gw.write_cube(sites.chloride(sites.background()), "c.zarr")
    printed = []
    for module in ("app", "printing"):  # stdout and stderr, in their order
        monkeypatch.setattr(f"gwcube.cli.{module}.echo", lambda line, error=False: printed.append(line))
    arguments = ("map", "c.zarr", "chloride", "-o", "out", "--threshold", 25, "--resolution", 100)
    arguments += ("--method", "idw", "--zone", "circle", "--radius", 500, "--heads", "chloride", "--head-unit", "m")
    assert command(*arguments).status == 0
    _, record, look = re.split("For the record:|Needs a look:", "\n".join(printed))
    assert "there is no --boundary" in record
    _, urgent, *_, area, wrote = look.splitlines()
    assert "--head-unit has no effect" in urgent
    assert (area.startswith("chloride above 25 mg/L"), wrote.startswith("Wrote")) == (True, True)


def test_the_help_of_map_has_its_options_under_headings(command):
    sections = dict(re.findall(r"(?ms)^(\w[^\n]*):\n(.*?)(?=^\w|\Z)", command("map", "--help").out))
    assert "--threshold" in sections["Limits"]
    assert "--resolution" in sections["Grid"]
    assert "--variogram" in sections["Kriging"]
