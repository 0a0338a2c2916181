"""Commands that predict: maps, points, gaps and changes."""

import json
import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gwcube as gw
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Analyte, Analytes, Cube, Folder
from gwcube.cli.flags import with_flags
from gwcube.cli.printing import Closing, cell, echo, facts, heading, model_lines, models_in_lines, progress_bar, titled
from gwcube.errors import InputError, counted, listing
from gwcube.export.options import WriteOptions
from gwcube.mapping.options import ChangeOptions, FillOptions, MapOptions, PredictOptions
from gwcube.options.groups import checked, declared, only
from gwcube.storage.paths import location, safe_name


def _area_lines(written: "gw.WrittenMaps") -> list[str]:
    """State the area that exceeds the limit in the last period, beside the wells that do."""
    from gwcube.modeling.thresholds import breach_in_words
    from gwcube.report.content.areas import area_finding

    if not (area := area_finding(written)):
        return []
    limit = f"{breach_in_words(written['threshold'], written['lower_limit'])} {written['unit']}".rstrip()
    text = f"in {area['period']}, {cell(area['area'])} {area['unit']} ({cell(100 * area['share'])}% of the mapped area)"
    if area["by_probability"]:
        text += f" by the cells' probabilities, and {cell(area['median_area'])} {area['unit']} by the median"
    if area["unknown"] == 1 or math.isnan(area["share"]):
        text = f"in {area['period']}, the map cannot tell"
    wells = f"{area['wells_above']} of {counted(area['wells'], 'well')}" if area["wells"] else "no well was sampled"
    if area["wells"] and "depths_near" in written:
        wells += " from {:g} to {:g}".format(*written["depths_near"])
    subject = titled(written) + ("," if "at_depth" in written or "group" in written else "")
    return [Closing(f"{subject} {limit}: {text.removeprefix('in all, ')}; {wells}; the map is {written['verdict']}.")]


def _storage_lines(written: "gw.WrittenMaps") -> list[str]:
    """State the change in storage of the first few polygons, in the last period."""
    if "storage" not in written:
        return []
    from gwcube.report.content.storage import storage_in_words

    return list(map(Closing, storage_in_words(written["storage"])))


def _written(written: "gw.WrittenMaps") -> Outcome:
    if "parts" in written:
        summaries, blocks = zip(*map(_written, written["parts"]), strict=True)
        every = [raster for summary in summaries for raster in summary["rasters"]]
        return {**summaries[0], "rasters": every, "parts": summaries}, [line for block in blocks for line in block]
    grid, layers = written["grid"], written["layers"]
    own = [
        raster for raster in written["rasters"] if raster["period"] in written["periods"] and raster["layer"] in layers
    ]
    shown = "median" if "median" in layers else layers[0]
    found = [raster["statistics"] for raster in own if raster["layer"] == shown and raster["statistics"]]
    values = "no cell has a value"
    if found:
        values = f"from {cell(min(one['minimum'] for one in found))} to {cell(max(one['maximum'] for one in found))}"
    size = f"{grid['width']:,} x {grid['height']:,} cells of {grid['resolution']:g} {written['length_unit']}"
    others = [name for name in written["files"] if Path(name).suffix not in (".tif", ".qml", ".asc", ".prj", ".xml")]
    rasters = f"{counted(len(own), 'GeoTIFF')} ({', '.join(layers)})"
    lines = [
        heading(written),
        *model_lines(written),
        *facts({"grid": size, shown: values}),
        *_area_lines(written),
        *_storage_lines(written),
        Closing(f"Wrote {rasters} to {written['folder']}, with {', '.join(others)}."),
    ]
    return {**written, "rasters": [str(location(written["folder"]) / raster["file"]) for raster in own]}, lines


def split_options(options: Mapping[str, Any], writing: type = WriteOptions) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split the options into those of making a result and of `writing` it. The latter are checked before any work."""
    of_writing = declared(writing)
    return only(options, options.keys() - of_writing), checked(only(options, of_writing), of_writing)


@command("map", MapOptions, WriteOptions)
def map_(cube: Cube, analytes: Analytes, output: Folder, **options: Any) -> Outcome:
    """Map analytes as GeoTIFFs, one per layer and period."""
    from gwcube.cube.analytes import find_analyte
    from gwcube.cube.store import as_it_is
    from gwcube.export.maps import check_folder
    from gwcube.storage.undo import all_or_nothing

    (making, writing), outcomes, failed = split_options(options), {}, {}
    with progress_bar("Reading the cube") as progress, all_or_nothing(output):
        opened = as_it_is(cube)
        names = list(dict.fromkeys(find_analyte(opened, name) for name in analytes))
        for name in names:  # before any time goes into a model
            check_folder(output, safe_name(name))
        for name in names:
            try:
                progress(f"Fitting {name}", 0, 0)
                outcomes[name] = _written(
                    gw.write_maps(gw.make_maps(opened, name, **making), output, progress=progress, **writing)
                )
            except InputError as error:
                if len(names) == 1:
                    raise
                failed[name] = with_flags(str(error))
    if not outcomes:
        raise InputError(next(iter(failed.values())))
    if len(names) == 1:
        return outcomes[names[0]]
    for name, message in failed.items():
        echo(f"Error: {name}: {message}", error=True)
    summary = {"analytes": {name: summary for name, (summary, _) in outcomes.items()}, "failed": failed}
    return summary, [line for _, lines in outcomes.values() for line in lines]


def is_model_grid(at: Path) -> bool:
    return at.name.lower().endswith(".grb")


def on_model_grid(work: Callable[[], Any], output: Path) -> Outcome:
    """Make the arrays of a MODFLOW grid, and write them."""
    from gwcube.export.model_arrays import check_name

    check_name(output)
    with progress_bar("Predicting"):
        files = gw.write_model_arrays(array := work(), output)
    recipe, active = array.attrs, array.where(array["active"])
    cells = f"{int(array['active'].sum()):,} active cells of {' x '.join(map(str, array['active'].shape))}"
    values = f"from {cell(float(active.min()))} to {cell(float(active.max()))} {recipe['units']}".rstrip()
    wrote = f"Wrote {listing(files, 2)}: {cells}, {values}."
    return recipe | {"output": output, "files": files}, [*models_in_lines(recipe), Closing(wrote)]


@command("predict", PredictOptions)
def predict(
    cube: Cube,
    analyte: Analyte,
    at: Annotated[
        Path,
        Option(
            metavar="POINTS",
            help="A table with x and y in the cube's CRS, a vector file, or a MODFLOW 6 grid file (.grb).",
        ),
    ],
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="The table to write; for a grid, its array (.txt).")
    ],
    **options: Any,
) -> Outcome:
    """Predict at points, or at the cells of a model's grid."""
    from gwcube.export.tables import check_ending, write_table

    if is_model_grid(at):
        return on_model_grid(partial(gw.predict, cube, analyte, at, **options), output)
    if output.name.lower().endswith(".txt"):
        raise InputError(
            f"{output} names an array, but {at.name} is no binary grid file (.grb). Name a table, or give that file."
        )
    check_ending(output)
    with progress_bar("Predicting"):
        points = gw.predict(cube, analyte, at, **options)
        write_table(points, output)
    recipe = points.attrs
    return recipe | {"rows": len(points), "output": output}, [
        *models_in_lines(recipe),
        Closing(f"Wrote {counted(len(points), 'row')} ({', '.join(recipe['layers'])}) to {output}."),
    ]


@command("fill", FillOptions)
def fill(
    cube: Cube,
    analyte: Analyte,
    output: Annotated[Path, Option("-o", "--output", metavar="CUBE", help="The filled cube.")],
    **options: Any,
) -> Outcome:
    """Krige the values that are missing at wells, or forecast them."""
    from gwcube.cube.analytes import find_analyte
    from gwcube.cube.layout import analyte_variables

    with progress_bar("Filling"):
        filled = gw.fill(cube, analyte, output, **options)
    recipe = json.loads(filled[f"{analyte_variables(filled)[find_analyte(filled, analyte)]}_filled"].attrs["recipe"])
    return recipe | {"output": output}, [
        *models_in_lines(recipe),
        Closing(
            f"Wrote {output}, with {counted(recipe['filled'], 'filled value')} beside {recipe['measured']:,} "
            "measured ones."
        ),
    ]


@command("change", ChangeOptions, WriteOptions)
def change(
    cube: Cube,
    analyte: Analyte,
    output: Folder,
    start: Annotated[str, Option("--from", metavar="PERIOD", help="The earlier period.")],
    end: Annotated[str, Option("--to", metavar="PERIOD", help="The later period.")],
    **options: Any,
) -> Outcome:
    """Map the change between two periods, its trend, and the change in storage."""
    making, writing = split_options(options)
    with progress_bar("Fitting") as progress:
        return _written(
            gw.write_maps(gw.change(cube, analyte, start, end, **making), output, progress=progress, **writing)
        )
