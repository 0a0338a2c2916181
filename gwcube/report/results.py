"""Writing the outcome of each analysis as tables, GeoPackages, figures and rasters."""

from collections.abc import Callable
from functools import partial, singledispatch
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from gwcube.analysis.by_group import ByGroup, joined
from gwcube.analysis.description import Description
from gwcube.analysis.flow.study import FlowStudy
from gwcube.analysis.plume.study import Plume
from gwcube.analysis.screening import Screening
from gwcube.analysis.section import Section
from gwcube.analysis.validation import Validation
from gwcube.analysis.variography import VariogramStudy
from gwcube.analysis.zonal import Zonal
from gwcube.analysis.zone_study import ZoneStudy
from gwcube.errors import InputError
from gwcube.export.stac import write_catalog
from gwcube.export.stale import keep_users_files
from gwcube.export.tables import write_layers
from gwcube.mapping.options import SchedulerOptions
from gwcube.modeling.groups import Group
from gwcube.network.design.study import NetworkDesign
from gwcube.network.information.entropy import EntropyStudy, model_table
from gwcube.network.monitoring.frequency import FrequencyPlan
from gwcube.network.plan import MonitoringPlan
from gwcube.network.sampling.study import SamplingPlan
from gwcube.options.groups import several, takes_options
from gwcube.report.figures.analysis import draw_description, draw_validation, draw_zones
from gwcube.report.figures.levels import draw_flow
from gwcube.report.figures.network import draw_design, draw_entropy
from gwcube.report.figures.plans import draw_costs, draw_frequency, draw_plan
from gwcube.report.figures.plume import draw_plume
from gwcube.report.figures.plume_map import draw_plume_map
from gwcube.report.figures.section import draw_section
from gwcube.report.figures.variograms import draw_space_time, draw_variogram
from gwcube.report.figures.zonal import draw_zonal
from gwcube.report.result_files import ResultFiles
from gwcube.spatial.vectors import with_points
from gwcube.storage.drafts import Draft, new_files
from gwcube.storage.paths import Location, PathLike, location, safe_name, shown_path
from gwcube.storage.undo import all_or_nothing
from gwcube.storage.zarr_stores import consolidating

Result = (
    Screening
    | Description
    | VariogramStudy
    | Validation
    | Section
    | FlowStudy
    | ZoneStudy
    | Plume
    | Zonal
    | EntropyStudy
    | NetworkDesign
    | SamplingPlan
    | FrequencyPlan
    | MonitoringPlan
    | ByGroup
)


@singledispatch
def _write(result: object, files_for: Callable[[str], ResultFiles]) -> None:
    raise NotImplementedError


@_write.register
def _(result: Screening, files_for: Callable[[str], ResultFiles]) -> None:
    analytes = result.summary["analytes"]
    files = files_for(analytes[0] if len(analytes) == 1 else "check")
    files.tables(suspects=result.table)
    if result.wells is None or result.wells.geometry.isna().all():
        files.outdated("suspects.gpkg")
    else:
        write_layers({"wells": result.wells}, files.path("suspects.gpkg"))


@_write.register
def _(result: Description, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    files.tables(trends=result.wells, values=result.values, outliers=result.values[result.values["outlier"]])
    files.figure("description", draw_description(result))
    files.summary("description", result.summary)


@_write.register
def _(result: VariogramStudy, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    surface, in_time = (
        None if grid is None else grid.to_dataframe().query("pairs > 0").reset_index()
        for grid in (result.surface, result.in_time)
    )
    files.tables(
        variogram=result.experimental,
        variogram_directions=result.directional,
        variogram_surface=surface,
        variogram_models=result.models,
        variogram_spacetime=in_time,
    )
    files.figure("variogram", draw_variogram(result))
    if result.in_time is not None:
        files.figure("variogram_spacetime", draw_space_time(result))
    else:
        files.outdated("variogram_spacetime.png")
    result.model.save(files.path("model.json"))


@_write.register
def _(result: Validation, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    comparison = result.summary.get("comparison")
    files.tables(validation=result.table, validation_comparison=comparison and pd.DataFrame(comparison))
    files.figure("validation", draw_validation(result))
    files.summary("validation", result.summary)


@_write.register
def _(result: Section, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    files.tables(section=result.table, section_wells=result.wells)
    files.figure("section", draw_section(result.summary, result.table, result.wells))
    files.summary("section", result.summary)


@_write.register
def _(result: FlowStudy, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    files.tables(flow=result.rounds, vertical_gradients=result.vertical if len(result.vertical) else None)
    if len(result.rounds) > 1:
        files.figure("flow", draw_flow(result.summary))
    else:
        files.outdated("flow.png")
    files.summary("flow", result.summary)


@_write.register
def _(result: ZoneStudy, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    files.tables(zones=result.table)
    files.figure("zones", draw_zones(result))


@_write.register
def _(result: Plume, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    files.tables(
        plume=result.table, plume_changes=result.changes, plume_trends=result.trends, plume_polygons=result.polygons
    )
    files.tables(step_outs=result.step_outs)
    if result.step_outs is None:
        files.outdated("step_outs.gpkg")
    else:
        write_layers({"step_outs": result.step_outs}, files.path("step_outs.gpkg"))
    if result.outlines is not None:
        write_layers({"outlines": result.outlines[~result.outlines.is_empty]}, files.path("plume_outlines.gpkg"))
        wells = with_points(pd.DataFrame(result.summary["drawn"]["wells"]), result.outlines.crs)
        wells = wells.astype({"product": float}).assign(period=result.summary["drawn"]["period"])
        write_layers({"wells": wells}, files.path("plume_wells.gpkg"))
    files.figure("plume", draw_plume(result.summary))
    files.figure("plume_map", draw_plume_map(result.summary))
    files.summary("plume", result.summary)


@_write.register
def _(result: Zonal, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for(result.summary["analyte"])
    table = result.table.astype({"wells_above": "Int64"})  # a count, even where it is empty for want of a limit
    files.tables(zonal=table)
    write_layers({"zonal": table}, files.path("zonal.gpkg"))
    files.figure("zonal", draw_zonal(result.summary, result.table))
    files.summary("zonal", result.summary)


@_write.register
def _(result: EntropyStudy, files_for: Callable[[str], ResultFiles]) -> None:
    for name, one in result.analytes.items():
        files, summary = files_for(name), one.summary
        sensitivity = pd.DataFrame(
            [*summary["by_eps"], *summary["by_classes"]],
            columns=["eps", "classes", "T0", "Tmin", "K", "L", "r2"],
        )
        files.tables(pairs=one.pair_table(), wells=one.wells, sensitivity=sensitivity)
        write_layers({"wells": one.wells}, files.path("wells.gpkg"))
        with consolidating():
            pairs = one.pairs.assign(
                entropy=("well_a", one.wells.loc[one.wells["status"] == "used", "entropy"].to_numpy())
            )
            chunks = {
                str(key): {"chunks": tuple(min(size, 1000) for size in array.shape)}
                for key, array in pairs.data_vars.items()
            }
            pairs.assign_attrs(gwcube_kind="pairs", gwcube_format=1, analyte=name).to_zarr(
                files.store("pairs.zarr"), mode="w", encoding=chunks, write_empty_chunks=True
            )
        files.figure("entropy", draw_entropy(one))
        files.rasters("entropy", one.maps)
    files_for("entropy").tables(models=model_table(result.summary["analytes"]))


@_write.register
def _(result: NetworkDesign, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for("_".join(result.summary["analytes"]))
    kept = result.ranking["kept"]
    layers = {
        "kept": result.ranking[kept],
        "dropped": result.ranking[~kept],
        "retired": result.retired,
        "new_sites": result.sites,
    }
    files.tables(ranking=result.ranking, curve=result.curve, **layers)
    write_layers(
        {name: layer for name, layer in layers.items() if layer is not None and len(layer)},
        files.path("network.gpkg"),
    )
    files.figure("network", draw_design(result))
    files.rasters("network", result.maps)


@_write.register
def _(result: SamplingPlan, files_for: Callable[[str], ResultFiles]) -> None:
    if result.cells is None or result.wells is None or result.maps is None:
        files_for("sampling").summary("program", result.summary)
        return
    files = files_for(result.summary["analyte"])
    files.tables(sampling=result.cells, sampling_wells=result.wells, sampling_curve=result.curve)
    files.figure("sampling", draw_costs(result))
    write_layers({"cells": result.cells, "wells": result.wells}, files.path("sampling.gpkg"))
    files.rasters("sampling", result.maps)


@_write.register
def _(result: FrequencyPlan, files_for: Callable[[str], ResultFiles]) -> None:
    for name, table in result.table.groupby("analyte", sort=False):
        files = files_for(name)
        files.tables(frequency=table)
        write_layers({"wells": table}, files.path("frequency.gpkg"))
        files.figure("frequency", draw_frequency(table))


@_write.register
def _(result: MonitoringPlan, files_for: Callable[[str], ResultFiles]) -> None:
    files = files_for("monitoring")
    again = [(analyte, name) for analyte, names in result.summary["to_resample"].items() for name in names]
    files.tables(plan=result.table, to_resample=pd.DataFrame(again, columns=["analyte", "name"]) if again else None)
    write_layers({"plan": result.table}, files.path("plan.gpkg"))
    files.figure("plan", draw_plan(result.table, result.summary["length_unit"]))
    files.summary("plan", result.summary)


@_write.register(ByGroup)
def _(result: ByGroup[Any], files_for: Callable[[str], ResultFiles]) -> None:
    """Write each group's files under its name, and beside them each table with the rows of all groups."""
    opened: dict[tuple[str, str], ResultFiles] = {}

    def files_of(value: str, stem: str) -> ResultFiles:
        return opened.setdefault((stem, value), files_for(stem).for_group(Group(result.summary["by"], value)))

    for value, study in result.groups.items():
        _write(study, partial(files_of, value))
    tables: dict[tuple[str, str], dict[str, pd.DataFrame]] = {}
    for (stem, value), files in opened.items():
        for name, table in files.written_tables.items():
            tables.setdefault((stem, name), {})[value] = table
    for (stem, name), by_group in tables.items():
        files_for(stem).tables(**{name: joined(by_group)})
    for files in opened.values():
        files.replace_whole()


def _stem(result: object) -> str:
    """Name a result's draft, so that a run that was stopped finds it again."""
    summary = getattr(result, "summary", {})
    summary = next(iter(summary["groups"].values())) if isinstance(result, ByGroup) else summary
    analytes = several(summary.get("analyte") or summary.get("analytes"))
    return safe_name("_".join([type(result).__name__, *analytes[:4]]))


@takes_options()
def write_result(
    result: Result, output: PathLike, *, catalog: bool = True, **options: Unpack[SchedulerOptions]
) -> list[Path]:
    """Write what an analysis gave as tables, figures and rasters, named `<analyte>_<name>`.

    Earlier files of those names are replaced all or not at all. Each group of a `ByGroup` gets files of its own, and
    the tables of all groups stand beside them.

    Args:
        result: what an analysis gave, such as `validate` or `plume`.
        output: a folder or URL.
        catalog: whether to list any rasters in the folder's STAC `catalog.json`.

    Returns:
        The paths that were written.

    Example:
        >>> import gwcube as gw
        >>> paths = gw.write_result(gw.check(gw.synthetic_cube(), "nitrate"), "results")
        >>> [path.name for path in paths]
        ['nitrate_suspects.csv']
    """
    return write_into(location(output), result, catalog, options, may_hold_users_tables=True)


def _headings(table: Path) -> bytes:
    with table.open("rb") as lines:
        return lines.readline().strip()


def _unlike_tables(draft: Draft) -> set[str]:
    """Find the tables in the way whose columns are not those of the new ones. They may be the user's own."""
    in_the_way = [name for name in draft.names if name.endswith(".csv") and (draft.folder / name).is_file()]
    return {name for name in in_the_way if _headings(draft.folder / name) != _headings(draft.path / name)}


def write_into(
    folder: Location, result: Result, catalog: bool, options: SchedulerOptions, may_hold_users_tables: bool = False
) -> list[Path]:
    """Do the work of `write_result`. A project has a folder of its own, and knows what it wrote there."""
    if folder.is_file():
        raise InputError(f"{shown_path(folder)} is a file, but `output` needs a folder.")
    if not isinstance(result, Result):
        raise InputError(
            f"A {type(result).__name__} cannot be written here. Maps go to write_maps, and a cube to write_cube."
        )
    with all_or_nothing(folder):
        with new_files(folder, _stem(result)) as draft:
            _write(result, lambda analyte: ResultFiles(draft, analyte, options))
            written: list[Any] = [folder / name for name in sorted(draft.names)]
            if may_hold_users_tables and isinstance(draft, Draft):
                keep_users_files(draft, _unlike_tables(draft))
        if catalog and any(path.suffix == ".tif" for path in written):
            write_catalog(folder)
    return written
