"""Adding derived analytes to a cube."""

from typing import Unpack

import xarray as xr

from gwcube.catalog.loading import load_catalog
from gwcube.cube.derived.definitions import Asked, definitions_in, read_definitions
from gwcube.cube.derived.renewal import with_derived, without_derived
from gwcube.cube.layout import Cube, analyte_variables, table_node
from gwcube.cube.narrowing import edited_values, placed_samples
from gwcube.cube.options import DeriveOptions
from gwcube.cube.store import CubeLike, as_it_is, open_cube
from gwcube.cube.writing import in_turn, writing_cube
from gwcube.errors import InputError, listing
from gwcube.options.groups import takes_options


def _derived(cube: Cube, analytes: Asked, options: DeriveOptions) -> xr.DataTree:
    table_node(cube, "samples")  # refuses a plain Dataset
    assert isinstance(cube, xr.DataTree)
    catalog, plain = load_catalog(options.get("catalogs")), without_derived(cube)
    if edited := [name for name in analyte_variables(cube) if edited_values(cube, name, placed_samples(cube, name))]:
        raise InputError(
            f"The cube's values of {listing(edited)} were changed after ingest, but a formula works from the samples."
        )
    earlier = {one.name: one for one in definitions_in(cube)}
    asked = {one.name: one for one in read_definitions(analytes, options.get("standard"), catalog)}
    for name in asked.keys() & analyte_variables(plain).keys():  # a lab has this name, so any earlier one has another
        earlier.pop(f"{name}_derived", None)
    if unknown := [name for name, one in asked.items() if not one.formula and name not in earlier]:
        raise InputError(
            f"An empty formula removes a derived analyte, but the cube has none called {listing(unknown)}."
        )
    # An analyte that is derived anew keeps its place, so that those which rest on it follow it.
    return with_derived(plain, [one for one in (earlier | asked).values() if one.formula], catalog, asked)


@takes_options()
def derive(cube: CubeLike, analytes: Asked, **options: Unpack[DeriveOptions]) -> xr.DataTree:
    """Compute analytes from others, for each sample. The cube keeps their formulas, and an append renews them.

    docs/derived.md has the known names, and how a formula is written. Units are checked, and non-detects are bounds.

    Args:
        cube: a cube; or the path of one, which is then stored with the new analytes.
        analytes: known names such as "sar", and texts such as "ratio=Na/Cl"; or formulas by their names.

    Returns:
        The cube with those analytes.

    Example:
        >>> import gwcube as gw
        >>> cube = gw.derive(gw.synthetic_cube(), {"nitrogen": "nitrate[mg/L as N]"})
        >>> cube["nitrogen"].attrs["units"]
        'mg/L as N'
    """
    if isinstance(cube, xr.DataTree | xr.Dataset):
        return _derived(as_it_is(cube), analytes, options)

    def store() -> None:
        with writing_cube(cube) as writer:
            stored = open_cube(cube)
            writer.write(_derived(stored, analytes, options), appended_to=stored)

    as_it_is(cube)  # refuses what is no cube, before anything is written beside it
    in_turn(store)
    return open_cube(cube)
