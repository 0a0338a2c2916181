"""The keys that a first project gets for a contaminated site: the flow that shapes its plumes, and its free product."""

import re

import numpy as np

from gwcube.catalog.entries import LEVELS
from gwcube.catalog.loading import load_catalog
from gwcube.catalog.product_names import is_named_dense, is_named_like_depth_to_product, is_named_like_product
from gwcube.catalog.water_levels import DEPTH
from gwcube.cube.layout import Cube, analyte_record, analyte_variables, cube_crs, measured
from gwcube.report.content.history import heads_in
from gwcube.spatial.crs import FOOT, length_unit

_SMALL_SITE = 3000  # meters across; over more, the water seldom keeps one direction
_FEWEST_HEADS = 4  # wells: with three, a plane cannot show how well it fits
_OF_FUEL = re.compile(r"(?i)(?<![a-z])([tev]ph|[gdo]ro|btex)|hydrocarb|petroleum|gasoline|diesel|naphthalene|benzene")


def heads_for_flow(cube: Cube) -> str | None:
    """Name the heads, if the site is small and enough of its wells have them."""
    x, y = cube.variables["x"].to_numpy(), cube.variables["y"].to_numpy()
    if (heads := heads_in(cube)) is None or not (placed := np.isfinite(x + y)).any():
        return None
    meters = np.hypot(np.ptp(x[placed]), np.ptp(y[placed])) * (FOOT if length_unit(cube_crs(cube)) == "ft" else 1)
    wells = np.sum(measured(cube, analyte_variables(cube)[heads]).any(axis=0) & placed)
    return heads if meters <= _SMALL_SITE and wells >= _FEWEST_HEADS else None


def product_for(cube: Cube, analyte: str) -> str | None:
    """Name the cube's free product that an analyte dissolves from; or for a water level, one that floats."""
    substance = analyte_record(cube, analyte).substance
    if known := load_catalog().analytes.get(substance):
        kind = "fuel" if substance in LEVELS else known.dissolves_from
    else:
        kind = "fuel" if _OF_FUEL.search(analyte) else ""
    names = [name for name in analyte_variables(cube) if is_named_like_product(name)]
    can_subtract = DEPTH in analyte_variables(cube)
    depths = [name for name in names if is_named_like_depth_to_product(name)]
    usable = [name for name in depths if can_subtract and not is_named_dense(name)]
    usable += [name for name in names if name not in depths]  # so that a thickness goes before a depth
    products = {"solvent" if is_named_dense(name) else "fuel": name for name in usable}
    return products.get(kind)
