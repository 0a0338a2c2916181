"""What people call a well, and which wells they mean."""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gwcube.catalog.entries import fold, words
from gwcube.catalog.loading import load_catalog
from gwcube.errors import OptionError, listing, suggestion
from gwcube.ingest.roles.unnamed_wells import is_position
from gwcube.ingest.tables.well_names import loose_key


def _attribute_of_names(wells: pd.DataFrame) -> str | None:
    """Find the attribute, such as `site_name`, that gives most wells a name of their own."""
    known = load_catalog().folded_words
    things = {"", "monitoringlocation", *known["well_words"]}
    usual = {thing + word for thing in things for word in known["name_words"]}
    for name, values in wells.items():
        parts = set(words(name))
        fits = fold(name) in usual or (parts & known["name_words"] and parts & known["well_words"])
        if fits and values.dtype != float and 2 * values.nunique() > values.count():
            return str(name)
    return None


def _lacks_id(wells: pd.DataFrame) -> "pd.Series[bool]":
    marks = load_catalog().folded_words["no_id"]
    return pd.Series([is_position(str(well)) or fold(str(well)) in marks for well in wells.index], wells.index, bool)


def _attributes_of_places(wells: pd.DataFrame) -> list[str]:
    """List the attributes, such as `village`, that can label the wells without an id. The smallest place is first."""
    if not _lacks_id(wells).any():
        return []
    catalog = load_catalog()
    naming = catalog.folded_words["name_words"] | catalog.folded_words["linking"]
    texts = [str(name) for name in wells if wells[name].dtype != float]
    keys = {name: (fold(name), "".join(word for word in words(name) if word not in naming)) for name in texts}
    return list(dict.fromkeys(name for place in catalog.words["places"] for name in texts if fold(place) in keys[name]))


def name_attribute(wells: pd.DataFrame) -> str | None:
    """Find the attribute that labels the wells: one of their names, or else of their places if they have no ids."""
    return _attribute_of_names(wells) or next(iter(_attributes_of_places(wells)), None)


def _without_coordinates(well: str) -> str:
    """Put a code in place of an id that was made from coordinates. No selection and no append changes it."""
    return f"#{np.base_repr(zlib.crc32(well.encode()) % 36**5, 36):0>5}" if is_position(well) else well


def readable_names(wells: pd.DataFrame) -> "pd.Series[str]":
    """Give by id the name that an attribute gives each well, or else the id.

    A well without an id has the name of its place, or failing that a code.
    """
    names, known = pd.Series(wells.index.map(_without_coordinates), wells.index, object), load_catalog().folded_words

    def is_stated(column: str) -> "pd.Series[bool]":
        texts = wells[column].fillna("").astype(str).map(fold)
        return ~texts.isin(known["no_result"] | known["no_id"])

    for column in reversed(_attributes_of_places(wells)):
        names = names.mask(is_stated(column) & _lacks_id(wells), wells[column])
    return names.mask(is_stated(named), wells[named]) if (named := _attribute_of_names(wells)) else names


def label(name: str, well: str) -> str:
    """Write a well's name, and its id if that is another."""
    shown = _without_coordinates(well)
    return shown if name in (well, shown) else f"{name} ({shown})"


def wells_meant(wells: pd.DataFrame, texts: Sequence[str], option: str) -> list[str]:
    """Find the ids of the wells that some texts give, by id or by name. A text may list several, with commas."""
    names, found = readable_names(wells), []
    for text in texts:
        whole = text in wells.index or (names == text).any()  # a name may hold a comma itself
        for word in [text] if whole else filter(None, map(str.strip, text.split(","))):
            matches = [word] if word in wells.index else list(names.index[names == word])
            matches = matches or [str(well) for well, name in names.items() if label(name, str(well)) == word]
            matches = matches or [well for well in wells.index if loose_key(well) == loose_key(word)]
            if not matches:
                raise OptionError(
                    f"`{option}`: no well is named '{word}'. {suggestion(word, [*names.index, *names])}", option
                )
            if len(matches) > 1:
                raise OptionError(f"`{option}`: '{word}' names several wells. Give one of {listing(matches)}.", option)
            found += matches
    return list(dict.fromkeys(found))
