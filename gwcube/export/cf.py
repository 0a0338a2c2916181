"""Maps with the attributes that the CF conventions, version 1.11, ask of a NetCDF file."""

import re
from collections.abc import Mapping

import xarray as xr

from gwcube.catalog.loading import load_catalog
from gwcube.catalog.units import read_unit
from gwcube.cube.layout import cube_crs
from gwcube.mapping.store import recipe_of
from gwcube.notices import tell
from gwcube.spatial.crs import crs_title
from gwcube.version import __version__

_SQUARED = re.compile(r"\((.+)\)\^2")
_OF_LAYERS = {"1": "1", "degree": "degree"}
_DIFFERENCES = ("variance", "change", "change_error")


def udunits(unit: str) -> str | None:
    """Spell a unit for UDUNITS; None if that has no such unit. To UDUNITS, `as N` would mean times newtons.

    >>> udunits("(mg/L as N)^2"), udunits("NTU")
    ('(mg/L)^2', None)
    """
    if squared := _SQUARED.fullmatch(unit):
        inner = udunits(squared[1])
        return inner and f"({inner})^2"
    catalog = load_catalog()
    name = read_unit(unit, catalog).name
    if name not in catalog.units:
        return _OF_LAYERS.get(unit)
    entry = catalog.units[name]
    return entry.udunits or (name if entry.means else None)


def _layer_attrs(name: str, attrs: Mapping[str, str]) -> dict[str, str]:
    """Give a layer's CF attributes. Where `units` cannot say all, the title and `reported_units` do."""
    attrs = {"long_name": name, **attrs}
    reported = attrs.pop("units", "")
    if readable := udunits(reported):
        attrs["units"] = readable
    if reported and reported != readable:
        attrs |= {"reported_units": reported, "long_name": f"{attrs['long_name']}, in {reported}"}
    if readable and re.search("deg[CF]", readable):
        attrs["units_metadata"] = "temperature: difference" if name in _DIFFERENCES else "temperature: on_scale"
    return attrs


def _settle_grid_mapping(maps: xr.Dataset) -> None:
    """Adapt the grid mapping to CF. A site grid does without; a projection that CF cannot name claims no CF."""
    crs = cube_crs(maps)
    maps["spatial_ref"].attrs["long_name"] = "coordinate reference system"
    if crs.is_engineering:
        for axis in ("x", "y"):
            maps[axis].attrs |= {"standard_name": f"projection_{axis}_coordinate", "units": "m"}
        for layer in maps.data_vars.values():
            del layer.encoding["grid_mapping"]
    elif "grid_mapping_name" not in maps["spatial_ref"].attrs:
        maps.attrs.pop("Conventions", None)
        tell(
            f"CF has no name for the projection of {crs_title(crs)}. The NetCDF file gives it as WKT, and claims no CF."
        )


def in_cf_terms(maps: xr.Dataset) -> xr.Dataset:
    """Copy maps with CF attributes. They have no time of writing, so that the same maps give the same file."""
    maps, recipe = maps.copy(), recipe_of(maps)
    for name, layer in maps.data_vars.items():
        layer.attrs = _layer_attrs(str(name), layer.attrs)
    maps["time"].attrs |= {"axis": "T", "units_metadata": "leap_seconds: none"}
    maps["period"].attrs["long_name"] = "name of the period"
    for axis in ("x", "y"):
        maps[axis].attrs.setdefault("long_name", f"{axis} of the cell's center")
        maps[axis].attrs.pop("_FillValue", None)  # as a Zarr store has it
    _settle_grid_mapping(maps)
    return maps.assign_attrs(title=f"Maps of {recipe['analyte']}", history=f"Made by gwcube {__version__}")
