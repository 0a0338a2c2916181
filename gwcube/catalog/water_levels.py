"""Telling a head from a depth to water, by the words of its name and its unit."""

import itertools
from functools import lru_cache

from gwcube.catalog.compounds import kinds_of_words, vocabulary_of
from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.units import level_unit

HEAD, DEPTH, EITHER = "head", "depth_to_water", "either"
_KIND_OF_WORD = {"elevation": HEAD, "depth": DEPTH, "below": DEPTH}


@lru_cache(maxsize=8)
def _vocabulary(catalog: Catalog) -> dict[str, str]:
    datums = catalog.words["vertical_datums"] + catalog.words["sea_level"]
    return vocabulary_of(linking=catalog.words["linking"], elevation=datums) | vocabulary_of(**catalog.level_words)


def _kinds_in_name(name: str, catalog: Catalog) -> set[str] | None:
    """Give the kinds of level that a name speaks of, or None if it is not the name of a water level."""
    if fold(name) in catalog.folded_words["water_level"]:
        return set()
    if fold(name).startswith(HEAD) and fold(name).removeprefix(HEAD) in catalog.folded_words["sea_level"]:
        return {HEAD}
    kinds = [kind for kind in kinds_of_words(fold(name), _vocabulary(catalog)) if kind != "linking"]
    is_under_water = ("below", "water") in itertools.pairwise(kinds)  # as a sample's depth is
    if "water" not in kinds or "not_groundwater" in kinds or is_under_water:
        return None
    said = {_KIND_OF_WORD[kind] for kind in kinds if kind in _KIND_OF_WORD}
    if HEAD in said and "mark" in kinds:  # a height above the ground is neither
        return None
    return said if said or "level" in kinds else None


def leaves_kind_open(name: str, catalog: Catalog) -> bool:
    """Tell whether a name is that of a water level whose unit can say which kind it is."""
    return _kinds_in_name(name, catalog) == set()


def is_bare_level(name: str, catalog: Catalog) -> bool:
    """Tell whether a name says only level or reading, which may be that of the water, the ground or a logger."""
    kinds = set(kinds_of_words(fold(name), _vocabulary(catalog)))
    return bool(kinds) and kinds <= {"level", "reading"}


def kind_of_level(name: str, unit: str, catalog: Catalog) -> str | None:
    """Give `HEAD` or `DEPTH`; `EITHER` if a water level's name and unit say neither or both; and None for other names.

    `unit` is the text as it is written, since only that has the datum.
    """
    said, measured = _kinds_in_name(name, catalog), level_unit(unit, catalog)
    if said is None:
        is_below_a_mark = measured is not None and " below " in measured
        return DEPTH if is_below_a_mark and is_bare_level(name, catalog) else None
    if measured:
        said.add(DEPTH if " below " in measured else HEAD)
    if not said and fold(name) in catalog.folded_words["customary_depths"]:
        return DEPTH
    return said.pop() if len(said) == 1 else EITHER
