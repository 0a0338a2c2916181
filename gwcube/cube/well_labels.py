"""What people call a well, and which wells they mean."""

from collections.abc import Sequence

import pandas as pd

from gwcube.catalog.entries import fold, words
from gwcube.catalog.loading import load_catalog
from gwcube.errors import OptionError, listing, suggestion
from gwcube.ingest.tables.well_names import loose_key


def name_attribute(wells: pd.DataFrame) -> str | None:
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


def readable_names(wells: pd.DataFrame) -> "pd.Series[str]":
    """Give by id the name that an attribute gives each well, or else the id."""
    ids, column = pd.Series(wells.index, wells.index, object), name_attribute(wells)
    if column is None:
        return ids
    placeholders = load_catalog().folded_words["no_result"]
    return wells[column].where(wells[column].notna() & ~wells[column].astype(str).map(fold).isin(placeholders), ids)


def label(name: str, well: str) -> str:
    """Write a well's name, and its id if that is another."""
    return well if name == well else f"{name} ({well})"


def wells_meant(wells: pd.DataFrame, texts: Sequence[str], option: str) -> list[str]:
    """Find the ids of the wells that some texts give, by id or by name. A text may list several, with commas."""
    names, found = readable_names(wells), []
    for text in texts:
        whole = text in wells.index or (names == text).any()  # a name may hold a comma itself
        for word in [text] if whole else filter(None, map(str.strip, text.split(","))):
            matches = [word] if word in wells.index else list(names.index[names == word])
            matches = matches or [well for well in wells.index if loose_key(well) == loose_key(word)]
            if not matches:
                raise OptionError(
                    f"`{option}`: no well is named '{word}'. {suggestion(word, [*names.index, *names])}", option
                )
            if len(matches) > 1:
                raise OptionError(f"`{option}`: '{word}' names several wells. Give one of {listing(matches)}.", option)
            found += matches
    return list(dict.fromkeys(found))
