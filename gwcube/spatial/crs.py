"""Coordinate reference systems: reading them, checking coordinates against them, and choosing one to work in."""

import warnings
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pyproj
from pyproj import CRS
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from gwcube.errors import InputError, listing, setting
from gwcube.kernels.arrays import Floats
from gwcube.notices import warn

_SITE_GRID = 'LOCAL_CS["{}",UNIT[{}],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
LOCAL = CRS.from_wkt(_SITE_GRID.format("Site grid", '"metre",1'))  # its unit is not known, but a CRS must have one
SITE_GRIDS = {
    "m": CRS.from_wkt(_SITE_GRID.format("Site grid in meters", '"metre",1')),
    "ft": CRS.from_wkt(_SITE_GRID.format("Site grid in feet", '"foot",0.3048')),
}
NO_CRS = CRS.from_wkt(_SITE_GRID.format("No positions", '"metre",1'))  # of a cube in which no well has a position
NO_LENGTH_UNIT = "grid units"
FOOT = 0.3048  # in meters
METERS = {"m": 1.0, "ft": FOOT, "cm": 0.01}
WGS84 = CRS.from_epsg(4326)
_FAIR_SHIFT = 2.0  # meters
DATUMS = {"nad83": 4269, "nad27": 4267, "wgs84": 4326, "etrs89": 4258, "gda94": 4283, "oldhi": 4135}
DATUMS |= {"rijksdriehoeksmeting": 28992, "britishnationalgrid": 27700, "lambert93": 2154}  # and national grids


def read_crs(given: object, option: str = "`crs`") -> CRS:
    """Read a CRS from a code, a definition, a datum's name or `local`, which may have a unit: `local:ft`."""
    key = "".join(filter(str.isalnum, given)).lower() if isinstance(given, str) else ""
    if key.removeprefix("local") in ("", *SITE_GRIDS) and key.startswith("local"):
        return SITE_GRIDS.get(key.removeprefix("local"), LOCAL)
    try:
        crs = CRS.from_user_input(DATUMS.get(key, given))
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{option} '{given}' is not a known CRS. Give a code such as EPSG:4326, or for a site grid 'local', "
            "'local:m' or 'local:ft'."
        ) from None
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if not (crs.is_projected or crs.is_geographic or crs.is_engineering):
        raise InputError(f"{option} '{given}' ({crs.name}) has no map coordinates. Give a geographic or projected CRS.")
    return SITE_GRIDS.get(length_unit(crs), LOCAL) if crs.is_engineering and not is_no_crs(crs) else crs


def is_no_crs(crs: CRS) -> bool:
    """Tell whether a CRS only holds the place of one. PROJ's own comparison takes all site grids in meters as equal."""
    return bool(crs.name == NO_CRS.name)


def crs_name(crs: CRS) -> str:
    """Give a CRS's code if it has one, `local` for a site grid, or else its definition."""
    if crs.is_engineering:
        return "none" if is_no_crs(crs) else "local"
    authority = crs.to_authority(min_confidence=90)
    return ":".join(authority) if authority else crs.to_wkt()


def crs_title(crs: CRS) -> str:
    """Describe a CRS in a few words."""
    if is_no_crs(crs):
        return "no CRS"
    if crs.is_engineering:
        return f"a local site grid in {length_unit(crs)}" if has_length_unit(crs) else "a local site grid"
    authority = crs.to_authority(min_confidence=90)
    return f"{':'.join(authority)} ({crs.name})" if authority else str(crs.name)


def has_length_unit(crs: CRS) -> bool:
    """Tell whether a CRS's unit is known. A site grid's may not be: programs write meters where they do not know."""
    if not crs.is_engineering:
        return True
    return bool(crs.name == SITE_GRIDS["m"].name or "foot" in crs.axis_info[0].unit_name.lower())


def length_unit(crs: CRS) -> str:
    if not has_length_unit(crs):
        return NO_LENGTH_UNIT
    name = str(crs.axis_info[0].unit_name)
    if "foot" in name.lower():
        return "ft"
    return "m" if name == "metre" else name


def same_crs(a: CRS, b: CRS) -> bool:
    """Tell whether coordinates mean the same in two CRSs."""
    if a.is_engineering or b.is_engineering:
        units = {length_unit(a), length_unit(b)} - {NO_LENGTH_UNIT}
        return a.is_engineering == b.is_engineering and len(units) < 2
    return a.equals(b, ignore_axis_order=True) or crs_name(a) == crs_name(b)


@lru_cache(maxsize=8)
def _transformer(source: CRS, target: CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def transform(source: CRS, target: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Transform coordinates to another CRS, with NaN where it is not defined."""
    if same_crs(source, target):
        return x, y
    if source.is_engineering and target.is_engineering:
        factor = source.axis_info[0].unit_conversion_factor / target.axis_info[0].unit_conversion_factor
        return x * factor, y * factor
    if source.is_engineering or target.is_engineering:
        raise InputError(
            f"Coordinates in {crs_title(source)} cannot be moved to {crs_title(target)}: "
            "a site grid has no place on Earth."
        )
    moved = np.array(_transformer(source, target).transform(x.tolist(), y.tolist()))
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]


def _share_inside(crs: CRS, longitude: Floats, latitude: Floats, margin: float = 8) -> float:
    """Give the share of places within `margin` degrees of a CRS's area of use."""
    area = crs.area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    along = (longitude - west + margin) % 360 <= ((east - west) % 360 or 360) + 2 * margin
    return float(np.mean(along & (latitude >= max(south - margin, -90)) & (latitude <= min(north + margin, 90))))


def look_like_degrees(x: Floats, y: Floats) -> bool:
    """Tell whether most coordinates are in the range of degrees."""
    known = np.isfinite(x + y)
    return bool(known.any() and np.mean((np.abs(x[known]) <= 360) & (np.abs(y[known]) <= 180)) > 0.5)


def fits_area(x: Floats, y: Floats, source: CRS, target: CRS | None) -> bool:
    """Tell whether most coordinates lie within a degree of the areas of their own CRS and of the target."""
    known = np.isfinite(x + y)
    if source.is_engineering or not known.any():
        return True
    place = (x[known], y[known]) if source.is_geographic else transform(source, WGS84, x[known], y[known])
    return all(_share_inside(crs, *place, margin=1) >= 0.5 for crs in (source, target) if crs)


def check_coordinates(
    name: str, columns: tuple[str, str], x: Floats, y: Floats, source: CRS, target: CRS | None
) -> None:
    """Refuse coordinates that, as a whole, cannot be in `source`: swapped, or not in its units."""
    known = np.isfinite(x + y)
    if source.is_engineering or not known.any():
        return
    x, y = x[known], y[known]
    found = f"{name}: coordinates such as {columns[0]} = {x[0]:.10g}, {columns[1]} = {y[0]:.10g}"
    if source.is_geographic != look_like_degrees(x, y) and (source.is_geographic or max(np.ptp(x), np.ptp(y)) < 20):
        units = "are not degrees" if source.is_geographic else "look like degrees"
        raise InputError(
            f"{found} {units}, so they cannot be in {crs_title(source)}. "
            "Give their own CRS with `crs`, and the one to work in with `to_crs`."
        )
    places = [(a, b) if source.is_geographic else transform(source, WGS84, a, b) for a, b in ((x, y), (y, x))]
    for crs in filter(None, (source, target)):
        straight, swapped = (_share_inside(crs, *place) for place in places)
        if straight < 0.5 <= swapped:
            what = "Longitude and latitude" if source.is_geographic else "x and y"
            other_way = setting("columns", {"x": columns[1], "y": columns[0]})
            repair = "Swap them in the file" if columns[0] == columns[1] else f"Give {other_way}"
            raise InputError(f"{found} lie outside the area of {crs_title(crs)}. {what} seem to be swapped. {repair}.")
        if straight < 0.5:
            raise InputError(
                f"{found} lie far outside the area of {crs_title(crs)}. Check the signs, `crs` and `to_crs`."
            )


def working_crs(longitude: Floats, latitude: Floats) -> CRS:
    """Choose the local UTM zone, or for a region too wide for one, an equal-area projection centered on it."""
    directions = np.exp(1j * np.radians(longitude))  # on the unit circle, so that the date line is no edge
    middle = np.degrees(np.angle(directions.mean()))
    offsets = np.degrees(np.angle(directions * np.exp(-1j * np.radians(middle))))
    west, east = np.quantile(offsets, [0.05, 0.95], method="nearest")
    center = (middle + (west + east) / 2 + 180) % 360 - 180
    parallel = float(np.median(latitude))
    if east - west <= 9 and -80 <= parallel <= 84:
        return CRS.from_epsg((32600 if parallel >= 0 else 32700) + int((center + 180) // 6) % 60 + 1)
    definition = CRS.from_proj4(
        f"+proj=laea +lat_0={parallel:.0f} +lon_0={center:.0f} +datum=WGS84 +units=m"
    ).to_json_dict()
    return CRS.from_json_dict(
        definition | {"name": f"Equal area centered on latitude {parallel:.0f}, longitude {center:.0f}"}
    )


def warn_of_distortion(crs: CRS, x: Floats, y: Floats) -> None:
    """Warn if lengths in a CRS are far from true at the wells, as in web Mercator."""
    if crs.is_projected:
        projection = pyproj.Proj(crs)
        factors = projection.get_factors(*projection(np.median(x), np.median(y), inverse=True))
        error = max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))
        if 0.05 < error < np.inf:
            warn(
                f"{crs_title(crs)} distorts lengths here by {error:.0%}, and so ranges and areas. "
                "Choose a local CRS with `to_crs`."
            )


def _shift_accuracy(source: CRS, target: CRS, x: float, y: float) -> float:
    """Give the accuracy in meters of PROJ's datum shift at a place; infinite if it knows none, and so makes none."""
    transformer = _transformer(source, target)
    transformer.transform(x, y)
    with suppress(ProjError):  # where there is only one, it is not recorded
        transformer = transformer.get_last_used_operation()
    return float(transformer.accuracy) if transformer.accuracy >= 0 else np.inf


def _missing_grids(source: CRS, target: CRS, place: AreaOfInterest, accuracy: float) -> list[str]:
    """Name the PROJ grids that a more accurate datum shift would need."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyproj warns of them too
        group = TransformerGroup(source, target, always_xy=True, area_of_interest=place)
    better = [operation for operation in group.unavailable_operations if 0 <= operation.accuracy < accuracy]
    return [grid.short_name for grid in better[0].grids if not grid.available] if better else []


def warn_of_datum_shift(source: CRS, target: CRS, x: Floats, y: Floats) -> None:
    """Warn if the datum shift from `source` to `target` is poor for lack of a grid, or is not made at all."""
    known = np.isfinite(x + y)
    if source.is_engineering or target.is_engineering or source.datum == target.datum or not known.any():
        return
    x, y = np.median(x[known], keepdims=True), np.median(y[known], keepdims=True)
    (longitude,), (latitude,) = transform(source, WGS84, x, y)
    if (
        not np.isfinite(longitude + latitude)
        or (accuracy := _shift_accuracy(source, target, x[0], y[0])) <= _FAIR_SHIFT
    ):
        return
    grids = _missing_grids(source, target, AreaOfInterest(longitude, latitude, longitude, latitude), accuracy)
    shift = f"The datum shift from {crs_title(source)} to {crs_title(target)}"
    quality = f"is good to about {accuracy:g} m only" if accuracy < np.inf else "is not known, so none was made"
    repair = f"With `to_crs`, work in a CRS of the same datum as {source.name}"
    if grids:
        warn(f"{shift} {quality}, since PROJ lacks the grid {listing(grids)}. {repair}, or get it with `pyproj sync`.")
    elif accuracy == np.inf:
        warn(f"{shift} {quality}. {repair}.")
