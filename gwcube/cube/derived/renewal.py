"""Putting derived analytes into a cube, and taking them out. They are always computed afresh, all together."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.catalog.entries import LIMIT_RATIO, Catalog
from gwcube.cube.binning import bin_samples
from gwcube.cube.building import RESERVED, Built, free_name, variables_for
from gwcube.cube.contents import contents
from gwcube.cube.counts import count_samples
from gwcube.cube.derived.definitions import Definition, as_attribute, definitions_in
from gwcube.cube.derived.evaluation import Evaluated, evaluated
from gwcube.cube.derived.formula import FormulaError
from gwcube.cube.derived.limit_ratio import limit_ratios
from gwcube.cube.derived.quantities import in_unit
from gwcube.cube.layout import DERIVED, SUFFIXES, analyte_variables
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.stored import Stored, records_of
from gwcube.cube.table_groups import sample_group
from gwcube.errors import counted, listing
from gwcube.geostats.data import MEASURED
from gwcube.ingest.samples.harmony import sample_table
from gwcube.ingest.samples.naming import Kept
from gwcube.notices import tell, tell_count, warn

_DOUBTFUL = 0.5  # the share of a value by which its non-detects could change it, from which on it needs a look


def _rebuilt(cube: xr.DataTree, root: xr.Dataset, samples: xr.Dataset) -> xr.DataTree:
    tables = {name: node.to_dataset(inherit=False).reset_coords(drop=True) for name, node in cube.children.items()}
    return xr.DataTree.from_dict({"/": root, **tables, "samples": samples})


def without_derived(cube: xr.DataTree) -> xr.DataTree:
    """Give a cube without its derived analytes and their formulas."""
    if not (names := [definition.name for definition in definitions_in(cube)]):
        return cube
    variables = analyte_variables(cube)
    own = [variables[name] + suffix for name in names if name in variables for suffix in SUFFIXES]
    root = cube.to_dataset().drop_vars(own, errors="ignore")
    root.attrs = {key: value for key, value in root.attrs.items() if key != "derived"}
    parts = sample_parts(cube, analyte=lambda analytes: ~analytes.isin(names))
    return _rebuilt(
        cube, root, sample_group(part.assign(file=part["file"].cat.remove_unused_categories()) for part in parts)
    )


def _tell_of_parts(name: str, found: Evaluated, table: pd.DataFrame) -> None:
    """Count the samples that give no value, and say what was assumed for the others."""
    bounds, has_value = found.quantity.bounds, table["value"].notna().to_numpy()
    records = found.evaluation.records
    if unchecked := [
        part for part in found.evaluation.parts if not records[part].unit and records[part].signed is None
    ]:
        tell(f"{name}: no unit is stated for {listing(unchecked)}, so that is taken for a plain number.")
    if left_out := list(dict.fromkeys(found.evaluation.left_out)):
        warn(
            f"{name} may be too low, since the cube lacks {counted(len(left_out), 'part')} of its sum: "
            f"{listing(left_out, 20)}."
        )
    tell_count(
        np.sum(~np.broadcast_to(bounds.present, has_value.shape)),
        f"{name}: ",
        "sample",
        " without some part, and so without a value.",
    )
    tell_count(
        np.sum(bounds.present & ~has_value),
        f"{name}: ",
        "sample",
        " for which the formula gives no number or bound, as for a ratio of non-detects.",
    )
    tell_count(
        np.sum(has_value & (table["censored"] != MEASURED)),
        f"{name}: ",
        "result",
        " with only a bound, since a part has only that.",
    )
    is_mixed = has_value & (table["censored"] == MEASURED).to_numpy() & (bounds.low != bounds.high)
    tell_count(is_mixed.sum(), f"{name}: ", "value", " in which a non-detect counts as zero beside detections.")
    if doubtful := int(np.sum(is_mixed & (bounds.high - bounds.low > _DOUBTFUL * np.abs(bounds.value)))):
        warn(f"{name}: the non-detects could change {counted(doubtful, 'value')} by over half.")
    lacking = {part: int(np.sum(mask & has_value)) for part, mask in found.evaluation.taken_as_zero.items()}
    if texts := [f"{part} ({count:,})" for part, count in lacking.items() if count]:
        tell(f"{name}: an optional part counts as zero in the samples that lack it: {listing(texts, 10)}.")


def _computed(cube: xr.DataTree, definition: Definition, catalog: Catalog) -> tuple[pd.DataFrame, Kept]:
    """Give a derived analyte's samples, by the indices of their wells and periods, and its record."""
    name, formula = definition.name, definition.formula
    if formula == LIMIT_RATIO:
        table = limit_ratios(cube, name, definition.standards_limits, catalog)
        return table, Kept("", LIMIT_RATIO, signed=False, quantity="concentration")
    found = evaluated(cube, formula, catalog)
    if definition.unit not in (None, found.quantity.unit):  # new results have changed the unit of a part
        found = found._replace(quantity=in_unit(found.quantity, definition.unit or "", catalog))
    _tell_of_parts(name, found, table := found.table)
    known = catalog.derived.get(formula)
    substance = (known.analyte or formula) if known else name
    signed = found.is_signed if known or found.is_signed else None
    return table.assign(column=formula), Kept(
        found.quantity.unit, substance, signed=signed, quantity="reading" if found.is_signed else "concentration"
    )


def _with_analyte(cube: xr.DataTree, name: str, table: pd.DataFrame, record: Kept) -> xr.DataTree:
    if (table := table[table["value"].notna()]).empty:
        raise FormulaError("no sample gives it a value. Its parts must be of the same well and day.")
    binned = bin_samples((cube.sizes["time"], cube.sizes["well"]), table, cube.attrs["aggregate"], record.from_zero)
    variable = free_name(name, {*RESERVED, *(str(own).casefold() for own in cube.variables)}, SUFFIXES)
    about = {"analyte": name, "reported": table["value"], "unit": record.unit, "file": DERIVED, "row": 0}
    samples = sample_table(table.assign(well=cube["well"].to_numpy()[table["well"]], **about))
    root = cube.to_dataset().assign(variables_for(name, variable, record, binned[:3]))
    return _rebuilt(cube, root, sample_group([samples], cube.children["samples"]))


def with_derived(
    cube: xr.DataTree, definitions: Sequence[Definition], catalog: Catalog, asked: Collection[str] = ()
) -> xr.DataTree:
    """Add analytes to a cube that has no derived ones. Those `asked` for must succeed; others wait for data."""
    kept: list[Definition] = []
    for definition in definitions:
        is_asked, name = definition.name in asked, definition.name
        if name in analyte_variables(cube):
            definition = definition._replace(name=f"{name}_derived")
            tell(f"The cube has results of {name} from its files, so the derived ones are named {definition.name}.")
        try:
            table, record = _computed(cube, definition, catalog)
            cube, definition = (
                _with_analyte(cube, definition.name, table, record),
                definition._replace(unit=record.unit),
            )
        except FormulaError as error:
            if is_asked:
                raise FormulaError(f"{name} cannot be derived: {error}") from None
            warn(f"{name} has no values now, since {error} The cube keeps its formula.")
        kept.append(definition)
    if kept:
        cube = cube.copy(deep=False)
        cube.attrs = {**cube.attrs, "derived": as_attribute(kept)}
    return cube


def stored_without_derived(stored: Stored) -> Stored:
    """Give a stored cube in the form that files are added to. With derived analytes, all its values are made again."""
    if not definitions_in(stored.cube):
        return stored
    cube = without_derived(stored.cube)
    return Stored(cube, records_of(cube), count_samples(sample_parts(cube)))


def built_with_derived(
    built: Built, definitions: Sequence[Definition], catalog: Catalog, asked: Collection[str] = ()
) -> Built:
    if not definitions:
        return built
    cube = with_derived(built.cube, definitions, catalog, asked)
    counts = count_samples(sample_parts(cube))
    return replace(built, cube=cube, info=contents(cube, counts), counts=counts, extends=None, unchanged={})
