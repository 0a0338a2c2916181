"""Working out what a cube holds."""

from collections.abc import Mapping

from gwcube.cube.counts import Counts, count_samples
from gwcube.cube.layout import (
    Cube,
    analyte_records,
    analyte_variables,
    cube_crs,
    cube_wells,
    formulas_of,
    measured,
    table_parts,
    well_bounds,
)
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.summary import AnalyteInfo, CubeInfo
from gwcube.cube.well_labels import name_attribute
from gwcube.ingest.samples.ledger import REPLACED
from gwcube.spatial.crs import crs_name, length_unit


def contents(
    cube: Cube, counts: Mapping[str, Counts] | None = None, wells_of: Mapping[str, int] | None = None
) -> CubeInfo:
    """Summarize a cube. Its samples' `counts` and its analytes' numbers of wells are read unless they are given."""
    counts = count_samples(sample_parts(cube)) if counts is None else counts
    wells, variables, records, arrays = cube_wells(cube), analyte_variables(cube), analyte_records(cube), cube.variables
    analytes: dict[str, AnalyteInfo] = {}
    for name, own in sorted(counts.items()):
        analytes[name] = {
            "unit": arrays[variables[name]].attrs["units"],
            "fraction": records[name].fraction,
            "samples": own.samples,
            "censored": own.censored,
            "nondetects": own.nondetects,
            "wells": (wells_of or {}).get(name) or int(measured(cube, variables[name]).any(axis=0).sum()),
            "minimum": own.minimum,
            "maximum": own.maximum,
        }
        if records[name].datum:
            analytes[name]["datum"] = records[name].datum
        if f"{variables[name]}_filled" in arrays:
            analytes[name]["filled"] = int(cube[f"{variables[name]}_filled"].sum())
    for derived in (one for one in formulas_of(cube) if one["name"] in analytes):
        analytes[derived["name"]]["formula"] = derived["formula"]
        analytes[derived["name"]]["standard"] = derived["standard"]
    statuses = [part["status"] for part in table_parts(cube, "set_aside")]
    summary: CubeInfo = {
        "wells": len(wells),
        "samples": sum(own["samples"] for own in analytes.values() if "formula" not in own),
        "rejected": sum(int((status == "rejected").sum()) for status in statuses),
        "merged": sum(int((status == "merged").sum()) for status in statuses),
        "crs": crs_name(cube_crs(cube)),
        "length_unit": length_unit(cube_crs(cube)),
        "bounds": well_bounds(cube),
        "period": cube.attrs["period"],
        "periods": cube["period"].to_numpy().tolist(),
        "aggregate": cube.attrs["aggregate"],
        "analytes": analytes,
        "well_attributes": [name for name in wells if name != "geometry"],
        "well_label": name_attribute(wells),
        "format": cube.attrs["gwcube_format"],
    }
    if unplaced := wells.index[wells.geometry.isna()].tolist():
        summary["wells_without_position"] = unplaced
    if replaced := sum(int(status.isin(REPLACED).sum()) for status in statuses):
        summary["replaced"] = replaced
    return summary
