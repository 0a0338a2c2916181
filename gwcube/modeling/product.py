"""The option `product`: a well with free product exceeds every limit, and its water level is pressed down."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gwcube.catalog.entries import LEVELS
from gwcube.catalog.loading import load_catalog
from gwcube.catalog.product_names import is_named_dense, is_named_like_product
from gwcube.catalog.units import length_and_mark
from gwcube.cube.binning import bin_samples
from gwcube.cube.free_product import FreeProduct
from gwcube.cube.layout import Cube, analyte_variables, cube_periods
from gwcube.cube.periods import MONTHS
from gwcube.cube.selecting import select
from gwcube.cube.selection import Selection, selected_samples
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, Observations
from gwcube.ingest.samples.naming import Kept
from gwcube.modeling.gauging import meters_in_any, product_meant, thickness_unit, thicknesses
from gwcube.modeling.levels import could_be_head
from gwcube.notices import muted, tell, warn

USUAL_DENSITY = 0.8  # between gasoline's 0.74 and diesel's 0.85
# A well with product is above this share of the site's greatest value. The model maps it some ten times as high.
SHARE_OF_GREATEST = 0.1


def _gauged(cube: Cube, name: str, selection: Selection) -> Selection | None:
    """Select the product at the wells that a selection's conditions allow; None if it has none of them."""
    try:
        with muted():
            return select(cube, name, {"where": selection.where, "exclude": selection.excluded})
    except InputError:
        return None


def _readings(cube: Cube, gauged: Selection, selection: Selection) -> pd.DataFrame:
    """Give a row for each reading that found product in the selection's time, or after its last period."""
    readings = thicknesses(cube, gauged.analyte).query("thickness > 0")
    if selection.period in MONTHS:
        selection = selection.extended(int(np.ptp(cube_periods(cube))) + 1)
    readings = readings.assign(row=selection.periods_of(readings["day"].to_numpy()))
    readings = readings[(readings["row"] >= 0) & readings["well"].isin(gauged.wells)]
    return readings.assign(period=np.array(selection.labels)[readings["row"]])


def _with_wells_of(gauged: Selection, selection: Selection, readings: pd.DataFrame) -> Selection:
    """Add the wells that hold product, but were never sampled for the analyte."""
    more = gauged.attributes.loc[readings["well"][~readings["well"].isin(selection.wells)].unique()]
    wells = pd.concat([selection.attributes.loc[selection.wells], more]).sort_index()
    data, kept = selection.data, wells.index.get_indexer(pd.Index(selection.wells))
    if len(more):
        tell(
            f"{selection.analyte}: {counted(len(more), 'well')} with free product and no sample. Like any well, such a "
            "one keeps its level in the periods without a reading, so it is mapped high in those too."
        )
    values, censored = (
        np.full((len(data.values), len(wells)), np.nan),
        np.zeros((len(data.values), len(wells)), np.int8),
    )
    values[:, kept], censored[:, kept] = data.values, data.censored
    widened = Observations(wells["x"].to_numpy(), wells["y"].to_numpy(), values, censored)
    return replace(selection, data=widened, wells=wells.index.to_numpy(object), attributes=wells)


def _above_every_limit(selection: Selection, readings: pd.DataFrame, threshold: float | None) -> Selection:
    """Make each period of a well with product a result above a bound, unless more than that was measured."""
    data, holds = selection.data, np.zeros(selection.data.values.shape, bool)
    holds[readings["row"], selection.well_indices(readings["well"].to_numpy())] = True
    greatest = np.max(data.values[data.detected], initial=0)
    least = max(float(f"{SHARE_OF_GREATEST * greatest:.2g}"), np.nanmin(np.abs(data.values)), threshold or 0)
    if names := listing(np.array(selection.names, object)[holds[selection.periods].any(axis=0)], 6):
        bound = f"{least:g} {selection.record.unit}".strip()
        tell(
            f"{selection.analyte}: free product stands in {names}. While it does, such a well counts as above {bound}."
        )
    holds &= ~(data.detected & (data.values > least))
    if replaced := int(np.sum(holds & data.present)):
        tell(f"{selection.analyte}: that bound for free product takes the place of {counted(replaced, 'lower value')}.")
    censored = np.where(holds, ABOVE_LIMIT, data.censored).astype(np.int8)
    values, most = np.where(holds, least, data.values), float(max(greatest, least))
    return replace(selection, data=replace(data, values=values, censored=censored, most=most if holds.any() else None))


def _corrected(cube: Cube, selection: Selection, readings: pd.DataFrame, rise: float) -> Selection:
    """Move each level by so much for each unit of the thickness that was read on its day."""
    samples, by_day = selected_samples(cube, selection), readings.groupby(["well", "day"])["thickness"].max()
    samples = samples.assign(period=selection.periods_of(samples["time"].to_numpy())).query("period >= 0")
    days = pd.MultiIndex.from_arrays([selection.wells[samples["well"]], samples["time"].dt.floor("D")])
    moves = rise * by_day.reindex(days).fillna(0).to_numpy()
    if unmatched := int(np.sum(~by_day.index.isin(days) & by_day.index.get_level_values(0).isin(selection.wells))):
        tell(f"{selection.analyte}: {counted(unmatched, 'reading')} of product without a level on the same day.")
    if not moves.any():
        return selection
    tell(
        f"{selection.analyte}: {counted(int(np.count_nonzero(moves)), 'level')} under free product, corrected by up to "
        f"{np.abs(moves).max():.3g} {length_and_mark(selection.record.unit)[0]}. If the file's are corrected already, "
        "leave out `product`."
    )
    data = selection.data
    binned = bin_samples(data.values.shape, samples.assign(value=samples["value"] + moves), selection.aggregate, False)
    return replace(selection, data=replace(data, values=binned.values, censored=binned.censored))


def _with_levels_corrected(
    cube: Cube, selection: Selection, product: FreeProduct, readings: pd.DataFrame, density: float | None
) -> Selection:
    """Raise the water to where it would stand without the product: by its thickness times its relative density."""
    if is_named_dense(product.name) if density is None else density >= 1:
        tell(f"{selection.analyte}: {product.name} sinks, so the levels need no correction for it.")
        return replace(selection, product=product._replace(density=density))
    of_product, of_level = meters_in_any(product.unit), meters_in_any(selection.record.unit)
    if of_product is None or of_level is None:
        raise OptionError(
            f"To correct {selection.analyte} for {product.name}, both need a length as their unit. Ingest with `unit`.",
            "product",
        )
    if density is None and len(product.thickness):
        warn(
            f"{selection.analyte}: the free product is taken to be {USUAL_DENSITY} times as dense as water. Give "
            "`product_density`.",
            gist=f"Levels under free product assume a `product_density` of {USUAL_DENSITY}",
        )
    density = density or USUAL_DENSITY
    rise = density * of_product / of_level * (1 if could_be_head(selection.record) else -1)
    return replace(_corrected(cube, selection, readings, rise), product=product._replace(density=density))


def _is_level(record: Kept) -> bool:
    return could_be_head(record) or record.substance in LEVELS


def could_dissolve(record: Kept) -> bool:
    """Say whether an analyte may come from free product: a fuel's, a solvent, or one that the catalog lacks."""
    known = load_catalog().analytes.get(record.substance)
    return record.from_zero and (known is None or bool(known.dissolves_from))


def warn_of_product_left_out(cube: Cube, selection: Selection, uses_heads: bool) -> None:
    """Warn if the cube has free product that bears on an analyte, or on the heads that it `uses_heads` of."""
    variables = analyte_variables(cube)
    if is_named_like_product(selection.analyte) or not (names := list(filter(is_named_like_product, variables))):
        return
    bears_on_it = uses_heads or selection.record.substance in LEVELS or could_dissolve(selection.record)
    found = [
        name
        for name in names
        if ((cube[variables[name]] > 0) & (cube[f"{variables[name]}_censored"] != BELOW_LIMIT)).any()
    ]
    if bears_on_it and found:
        warn(
            f"{selection.analyte}: the cube has free product, as {listing(found)}. Give `product`, so that its wells "
            "count as contaminated, and their water levels are corrected.",
            gist="Free product is not allowed for, without `product`",
        )


def with_product(
    cube: Cube, selection: Selection, options: Mapping[str, Any], threshold: float | None = None
) -> Selection:
    """Allow for free product, if the options name one and the analyte is a water level or dissolves from it."""
    if not options.get("product") or (name := product_meant(cube, options["product"])) == selection.analyte:
        return selection
    record, unit = selection.record, thickness_unit(cube, name)
    if unit and meters_in_any(unit) is None:
        raise OptionError(f"`product` must be a thickness, but {name} is in {unit}.", "product")
    if not (is_level := _is_level(record)) and not could_dissolve(record):
        tell(f"{selection.analyte} does not dissolve from free product, so `product` leaves it as it is.")
        return selection
    if (gauged := _gauged(cube, name, selection)) is None:
        return selection
    readings = _readings(cube, gauged, selection)
    names = dict(zip(gauged.wells, gauged.names, strict=True))
    product = FreeProduct(name, unit, readings.groupby(["well", "period"])["thickness"].max(), names)
    selection = replace(selection, data_digests=selection.data_digests | {"product": gauged.data_digests["values"]})
    if is_level:
        return _with_levels_corrected(cube, selection, product, readings, options.get("product_density"))
    is_later = readings["row"] >= len(selection.labels)
    if is_later.any():
        warn(
            f"{selection.analyte}: no map shows the free product of {listing(readings['period'][is_later].unique())}, "
            "which came after its last samples.",
            gist="Free product was found after the last samples",
        )
    selection = _with_wells_of(gauged, selection, readings[~is_later])
    return replace(_above_every_limit(selection, readings[~is_later], threshold), product=product)
