"""What a program can see of gwcube. `record.py` saves this for a release, and the tests compare today's with it.

Only public names are used here, so that the same code runs against a release and against today's gwcube. A release is
held to the entries that its own record has.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import shlex
import sys
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import rasterio
import typer
import xarray as xr

import gwcube as gw
from gwcube import cli

MODELS = {
    "kriging": ("nitrate", {"covariate": "chloride", "transform": "log", "variogram": "spherical"}),
    "spacetime": ("chloride", {"method": "spacetime", "transform": "none", "variogram": "exponential"}),
    "zones": ("benzene", {"heads": "head", "radius": 2500, "power": 3}),
    # From 768e943 on.
    "blend": ("benzene", {"method": "blend"}),
    "blend_of_heads": ("head", {"method": "blend"}),
    "blend_with_depth": ("nitrate", {"method": "blend", "depth": "depth"}),
    "blend_with_chloride": ("nitrate", {"method": "blend", "with_": "chloride"}),
    "cokriging": ("nitrate", {"method": "ordinary", "with_": "chloride", "transform": "log"}),
    "covariates": ("nitrate", {"covariate": ["chloride", "head"], "transform": "log", "variogram": "exponential"}),
    "domains": ("chloride", {"method": "ordinary", "domains": "domains.geojson"}),
}
REALIZATIONS = "realizations/benzene/benzene_realizations.zarr"
IN_SPACE = "exponential(psill=0.3,range=1500,nugget=0.05)"
IN_TIME = {"variogram": IN_SPACE, "time_variogram": "exponential(psill=0.1,range=3,nugget=0.01)", "k": 1}
COSTS = {"well_cost": 500, "visit_cost": 100, "sample_cost": 40, "data_cost": 10}

_KRIGED = f"--transform log --variogram '{IN_SPACE}'"
_COSTS = "--well-cost 500 --visit-cost 100 --sample-cost 40 --data-cost 10"
COMMANDS = {
    "ingest": "ingest lab.csv --crs EPSG:32633 -o OUT/cube.zarr",
    "info": "info cube.zarr",
    "export": "export cube.zarr --sources -o OUT/samples.csv",
    "export rejected": "export cube.zarr --rejected -o OUT/rejected.csv",
    "describe": "describe cube.zarr nitrate -o OUT",
    "variogram": f"variogram cube.zarr nitrate {_KRIGED} --directions 0,90 -o OUT",
    "variogram in time": "variogram cube.zarr chloride --model spacetime.json -o OUT",
    "map": f"map cube.zarr nitrate {_KRIGED} --time 2016 --resolution 800 --standard who --layers all "
    "--format netcdf --format ascii --format zarr2 --format contours -o OUT",
    "map by default": "map cube.zarr nitrate chloride --time 2016 --threshold 50 --resolution 800 -o OUT",
    "map in zones": "map cube.zarr benzene --model zones.json --time 2016 --threshold 5 --resolution 800 -o OUT",
    "predict": "predict cube.zarr nitrate --model kriging.json --at points.csv -o OUT/points.csv",
    "validate": f"validate cube.zarr nitrate {_KRIGED} --threshold 50 -o OUT",
    "forecast": "validate cube.zarr chloride --scheme forecast --transform none --variogram exponential -o OUT",
    "zones": "zones cube.zarr benzene --heads head --radii 1500,3000 --threshold 5 -o OUT",
    "fill": "fill cube.zarr chloride --model spacetime.json -o OUT/filled.zarr",
    "change": "change cube.zarr chloride --model spacetime.json --from 2011 --to 2015 --resolution 800 -o OUT",
    "entropy": "entropy cube.zarr chloride --min-periods 4 --resolution 800 -o OUT",
    "network": f"network cube.zarr nitrate {_KRIGED} --keep 10 --add 2 --resolution 800 -o OUT",
    "sampling": f"sampling cube.zarr chloride --accuracy 30 {_COSTS} --cell-size 6000 -o OUT",
    "sampling alone": f"sampling --sigma1 20 --sigma2 30 --accuracy 30 --loss 5 {_COSTS} -o OUT",
    "init": "init lab.csv --crs EPSG:32633 -o OUT/project.toml",
    # From 768e943 on.
    "check": "check cube.zarr -o OUT",
    "map a blend": "map cube.zarr benzene --model blend.json --time 2016 --threshold 5 --resolution 800 -o OUT",
    "map by aquifer and depth": f"map cube.zarr nitrate {_KRIGED} --by aquifer --depth depth --depth-stretch 20 "
    "--at-depth 20,40 --time 2016 --resolution 800 -o OUT",
    "section": "section cube.zarr nitrate --model blend_with_depth.json --line 400500,5001000,405500,5005000 "
    "--time 2016 -o OUT",
    "plot": "plot cube.zarr nitrate --maps maps -o OUT/nitrate.png",
    "simulate": f"simulate cube.zarr nitrate {_KRIGED} --time 2016 --realizations 2 --resolution 800 "
    "--format geotiff -o OUT",
    "simulate at points": f"simulate cube.zarr nitrate {_KRIGED} --realizations 2 --at points.csv -o OUT/points.csv",
    "plume": "plume cube.zarr benzene --model blend.json --threshold 5 --realizations 20 --resolution 400 "
    "--boundary domains.geojson -o OUT",
    "frequency": "frequency cube.zarr chloride -o OUT",
    "plan": f"plan cube.zarr chloride benzene --standard who --add 1 {_COSTS} -o OUT",
}
# What an automatic choice picks may get better, so the keys that describe its pick are not pinned.
CHOSEN_FREELY = {"map by default"}


def arguments(function):
    """Each argument's place if it has one, and its default. Those behind `**options` are listed too."""
    found = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.VAR_KEYWORD:
            (group,) = typing.get_args(parameter.annotation)
            found = {name: {"place": None, "default": "None"} for name in group.__annotations__} | found
        else:
            positional = parameter.kind != parameter.KEYWORD_ONLY
            default = "required" if parameter.default is parameter.empty else repr(parameter.default)
            found[parameter.name] = {"place": place if positional else None, "default": default}
    return found


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({*fields, *(name for name in vars(kind) if not name.startswith("_"))})


def names():
    """The public functions with their arguments, and the public classes and results with their members."""
    public = {name: getattr(gw, name) for name in gw.__all__}
    functions = {name: value for name, value in public.items() if inspect.isfunction(value)}
    classes = {name: members(value) for name, value in public.items() if inspect.isclass(value)}
    results = {name: inspect.signature(function).return_annotation for name, function in functions.items()}
    results = {name: (*typing.get_args(kind), kind)[0] for name, kind in results.items()}  # the result without `by`
    return {
        "all": sorted(public),
        "functions": {name: arguments(function) for name, function in functions.items()},
        "classes": classes,
        "results": {name: members(kind) for name, kind in results.items() if dataclasses.is_dataclass(kind)},
    }


def flags():
    """Each command's flags, with how many values each takes and whether it can be repeated or must be given."""
    module = importlib.import_module("gwcube.cli.app")
    program = module.program() if hasattr(module, "program") else module.app  # release 5a4a2b2 has the latter
    return {
        name: {
            flag: [0 if option.is_flag else option.nargs, option.multiple, option.required]
            for option in command.params
            for flag in option.opts
            if flag.startswith("-")
        }
        for name, command in typer.main.get_command(program).commands.items()
    }


def key_paths(value, above=""):
    """Every key of a JSON value, as a path."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, above)}
    if not isinstance(value, dict):
        return set()
    own = {f"{above}/{key}" for key in value}
    return own.union(*(key_paths(item, f"{above}/{key}") for key, item in value.items()))


def _fields(path):
    """The columns, keys, tags or arrays of an output."""
    if path.suffix == ".csv":
        return list(pd.read_csv(path, nrows=0))
    if path.suffix == ".json":
        return sorted(key_paths(json.loads(path.read_bytes())))
    if path.suffix == ".gpkg":
        layers = [layer for layer, _ in pyogrio.list_layers(path)]
        return [f"{layer}/{field}" for layer in layers for field in pyogrio.read_info(path, layer)["fields"]]
    if path.suffix == ".tif":
        with rasterio.open(path) as raster:
            return sorted([*raster.tags(), raster.dtypes[0]])
    return sorted(part.name for part in path.iterdir()) if path.suffix == ".zarr" else []


def outputs(folder):
    """The files under a folder, each with its fields. A Zarr store counts as one."""
    paths = [path for path in Path(folder).rglob("*") if not any(part.suffix == ".zarr" for part in path.parents)]
    return {path.relative_to(folder).as_posix(): _fields(path) for path in sorted(paths) if path.suffix}


def command(name):
    """Run one of `COMMANDS` in the working folder: the keys that `--json` prints, and the files written."""
    folder, printed = Path("out", name.replace(" ", "_")), io.StringIO()
    folder.mkdir(parents=True)
    sys.argv = ["gwcube", *shlex.split(COMMANDS[name].replace("OUT", folder.as_posix())), "--json"]
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        cli.main()
    keys, files = key_paths(json.loads(printed.getvalue())), outputs(folder)
    if name in CHOSEN_FREELY:
        return {"keys": sorted(key for key in keys if key.count("/") == 1), "files": {file: [] for file in files}}
    return {"keys": sorted(keys), "files": files}


def _columns(table, *wanted):
    return {name: np.asarray(table[name], float).reshape(-1).tolist() for name in wanted}


def _predicted(analyte, layers="estimate,variance,median,lower,upper,exceedance,coverage,count", **options):
    found = gw.predict("cube.zarr", analyte, "points.csv", layers=layers, threshold=40, **options)
    return _columns(found, *layers.split(","))


def _validated(analyte, **options):
    found = gw.validate("cube.zarr", analyte, threshold=40, **options)
    return _columns(found.table, "observed", "estimate", "error_transformed") | _columns(
        found.summary, "rmse", "r2", "coverage_90", "success_rate"
    )


def _blocks():
    maps = gw.make_maps(
        "cube.zarr", "nitrate", variogram=IN_SPACE, transform="log", block=True, time=2016, resolution=1500
    )
    return _columns(maps, "estimate", "variance", "x", "y")


def _network():
    design = gw.design_network("cube.zarr", "nitrate", variogram=IN_SPACE, transform="log", add=2)
    return (
        _columns(design.ranking, "x", "information_share")
        | _columns(design.curve, "rmse", "random_rmse")
        | _columns(design.sites, "y", "share_cut")
    )


def _entropy():
    found = gw.entropy("cube.zarr", "chloride", min_periods=4).analytes["chloride"]
    return _columns(found.wells, "entropy", "nearest_transinformation")


# Numbers from models that are saved or given, which must stay to rounding.
EXACT = {
    "samples": lambda: _columns(gw.samples("cube.zarr"), "x", "y", "value", "censored"),
    "stored values": lambda: _columns(gw.open_cube("cube.zarr"), "nitrate", "benzene", "benzene_censored"),
    "values read again": lambda: _columns(gw.make_cube("lab.csv", crs="EPSG:32633"), "nitrate", "benzene_count"),
    "stored maps": lambda: _columns(gw.open_maps("maps/nitrate"), "estimate", "variance", "exceedance", "x", "y"),
    "stored areas": lambda: _columns(gw.areas(gw.open_maps("maps/nitrate")), "cells", "area", "share"),
    "saved kriging": lambda: _predicted("nitrate", model="kriging.json"),
    "saved spacetime": lambda: _predicted("chloride", model="spacetime.json", time="2015/2018"),
    "saved zones": lambda: _predicted("benzene", "estimate,class,ratio,direction", model="zones.json"),
    "model of a recipe": lambda: _predicted("nitrate", model="maps/nitrate/nitrate.json", time=2016),
    "universal": lambda: _predicted("chloride", variogram=IN_SPACE, trend="linear", neighbors=9, time=2014),
    "non-detects": lambda: _predicted("benzene", variogram=IN_SPACE, transform="boxcox(0.25)", time="2012/2014"),
    "indicator": lambda: _predicted("nitrate", "exceedance", method="indicator", variogram=IN_SPACE),
    "window in time": lambda: _predicted("nitrate", transform="log", neighbors=8, time_window=1, **IN_TIME),
    "blocks": _blocks,
    "wells left out": lambda: _validated("nitrate", variogram=IN_SPACE, transform="log"),
    "blocks left out": lambda: _validated("nitrate", scheme="block", variogram=IN_SPACE, neighbors=8),
    "covariate left out": lambda: _validated("nitrate", model="kriging.json", time=2016),
    "wells left out in time": lambda: _validated("chloride", model="spacetime.json"),
    "samples left out": lambda: _validated("chloride", scheme="sample", model="spacetime.json"),
    "zones left out": lambda: _validated("benzene", model="zones.json"),
    "fill": lambda: _columns(gw.fill("cube.zarr", "chloride", model="spacetime.json"), "chloride", "chloride_variance"),
    "change": lambda: _columns(
        gw.change("cube.zarr", "nitrate", 2011, 2015, transform="log", resolution=1500, **IN_TIME),
        "change",
        "change_error",
    ),
    "trends": lambda: _columns(gw.describe("cube.zarr", "benzene").wells, "s", "p", "slope", "median"),
    "variogram": lambda: _columns(
        gw.variogram("cube.zarr", "nitrate", variogram=IN_SPACE, transform="log").experimental, "semivariance", "pairs"
    ),
    "zone sizes": lambda: _columns(
        gw.compare_zones("cube.zarr", "benzene", heads="head", threshold=5).table, "radius", "success_rate", "coverage"
    ),
    "entropy": _entropy,
    "network": _network,
    "sampling": lambda: _columns(
        gw.plan_sampling("cube.zarr", "chloride", accuracy=30, cell_size=6000, **COSTS).cells,
        *("mean", "standard_error", "sigma1", "sigma2", "k", "n", "cost_proposed"),
    ),
    # From 768e943 on.
    "saved blend": lambda: _predicted("benzene", model="blend.json"),
    "saved blend of heads": lambda: _predicted("head", model="blend_of_heads.json"),
    "saved blend with depth": lambda: _predicted("nitrate", model="blend_with_depth.json", at_depth=25, time=2016),
    "saved blend with chloride": lambda: _predicted("nitrate", model="blend_with_chloride.json", time=2016),
    "saved cokriging": lambda: _predicted("nitrate", model="cokriging.json", time=2016),
    "saved covariates": lambda: _predicted("nitrate", model="covariates.json", time=2016),
    "saved domains": lambda: _predicted("chloride", model="domains.json", time=2016),
    "blend left out": lambda: _validated("benzene", model="blend.json"),
    "stored realizations": lambda: _columns(xr.open_zarr(REALIZATIONS), "value", "x", "y"),
    "realizations at points": lambda: _columns(
        gw.simulate_points("cube.zarr", "nitrate", "points.csv", variogram=IN_SPACE, transform="log", realizations=2),
        *("realization_0", "realization_1"),
    ),
    "plume": lambda: _columns(
        gw.plume(
            "cube.zarr", "nitrate", variogram=IN_SPACE, transform="log", threshold=40, realizations=20, resolution=400
        ).table,
        *("area", "area_upper", "mass"),
    ),
    "frequency": lambda: _columns(gw.plan_frequency("cube.zarr", "chloride").table, "proposed_per_year"),
}
# Numbers from named methods that are fitted here, which must stay to the optimizer's precision.
FITTED = {
    "ordinary": lambda: _predicted("nitrate", method="ordinary", time=2016),
    "censored": lambda: _predicted("benzene", method="ordinary", time=2016),
    "least squares": lambda: _predicted("chloride", method="universal", fit="wls", time=2016),
    "spacetime": lambda: _predicted("nitrate", method="spacetime", time=2016),
    "zone and power": lambda: _predicted("benzene", "estimate", zone="circle", power="auto", time=2016),
    "forecast": lambda: _validated("chloride", scheme="forecast", transform="none", variogram="exponential"),
    # From 768e943 on.
    "blend": lambda: _predicted("benzene", method="blend", time=2016),
    "realizations of a blend": lambda: _columns(
        gw.simulate_points("cube.zarr", "benzene", "points.csv", model="blend.json", realizations=2), "realization_1"
    ),
}
