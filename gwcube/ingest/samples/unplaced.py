"""Wells without a position: telling of them, and finding them again in a later wells file."""

from collections.abc import Collection, Sequence

import geopandas as gpd

from gwcube.errors import column_setting, counted, listing
from gwcube.ingest.tables.well_names import loose_key, match_names
from gwcube.notices import tell, warn


def without_position(wells: gpd.GeoSeries | None) -> list[str]:
    return [] if wells is None else wells.index[wells.x.isna()].tolist()


def stored_spellings(stored: gpd.GeoSeries | None, listed: Sequence[str]) -> dict[str, str]:
    """Map the wells file's names to those of the cube's wells without a position, where they differ a little."""
    if stored is None:
        return {}
    unplaced = set(without_position(stored)) - set(listed)
    keys = set(map(loose_key, unplaced))
    return match_names([name for name in listed if name not in stored.index and loose_key(name) in keys], unplaced)


def tell_of_positions(
    wells: gpd.GeoSeries, stored: gpd.GeoSeries | None, sampled: Collection[str], in_wells_file: Collection[str]
) -> None:
    """Name the `sampled` wells that have no position, and the `stored` ones that have gained one."""
    unplaced = without_position(wells)
    if gained := sorted(set(without_position(stored)) - set(unplaced)):
        tell(f"{counted(len(gained), 'stored well')} without a position got one: {listing(gained, 5)}.")
    if len(unplaced) == len(wells):
        warn(
            "No well has a position, so nothing can be mapped. The samples can be described, checked, charted and "
            f"tested for trends. If the files have coordinates, name their columns with {column_setting('x')} and "
            f"{column_setting('y')}. Otherwise give a file of positions with `wells`, now or later with `append`."
        )
        return
    lacking = [name for name in unplaced if name in sampled]
    if unlisted := [name for name in lacking if in_wells_file and name not in in_wells_file]:
        warn(
            f"{counted(len(unlisted), 'well')} that the wells file lacks, or spells otherwise: {listing(unlisted)}. "
            "Their samples are stored without a position, and maps leave them out. Mend a misspelled name and ingest "
            "afresh, or add the well to the wells file and `append`."
        )
    if others := sorted(set(lacking) - set(unlisted)):
        warn(
            f"{counted(len(others), 'well')} with no usable position: {listing(others)}. Their samples are stored, "
            "and maps leave them out. Give a file of positions with `wells`, now or later with `append`."
        )
