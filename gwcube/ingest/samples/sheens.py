"""A sheen: free product that is there, but too thin to measure."""

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, words
from gwcube.catalog.labels import split_unit
from gwcube.catalog.product_names import is_named_like_depth_to_product, is_named_like_product
from gwcube.geostats.data import MEASURED
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import has_word_among
from gwcube.ingest.tables.numbers import UNREADABLE
from gwcube.ingest.tables.table import text_of
from gwcube.notices import tell_count, warn

SHEEN = 0.001  # in any unit of length, this is less than a probe can show


def _says_sheen(text: str, catalog: Catalog) -> bool:
    said = set(words(text))
    return not said.isdisjoint(catalog.folded_words["sheen"]) and said.isdisjoint(catalog.folded_words["negations"])


def warn_of_sheens_in_remarks(roles: Roles, catalog: Catalog) -> None:
    for column in roles.free:
        if has_word_among("remark", column, catalog):
            rows = column.each(lambda cell: "sheen" in words(text_of(cell)) and _says_sheen(text_of(cell), catalog))
            if np.any(rows):
                warn(
                    f"{roles.table.name}: '{column.name}' speaks of a sheen. That counts as free product only where "
                    "it stands in the column of the product's thickness."
                )


def with_sheens(results: pd.DataFrame, file: str, catalog: Catalog) -> pd.DataFrame:
    """Give a nominal thickness of free product to the results that say it is only a sheen."""
    unread = results[results["censored"] == UNREADABLE]
    texts = [text for text in unread["text"].unique() if _says_sheen(text, catalog)]
    if not texts:
        return results
    names = {heading: split_unit(heading, catalog)[0] for heading in unread["analyte"].unique()}
    thicknesses = [
        heading
        for heading, name in names.items()
        if is_named_like_product(name) and not is_named_like_depth_to_product(name)
    ]
    is_sheen = results["text"].isin(texts) & results["analyte"].isin(thicknesses)
    tell_count(is_sheen.sum(), f"{file}: ", "sheen", f" of free product, read as a thickness of {SHEEN}.")
    censored = results["censored"].mask(is_sheen, MEASURED).astype(np.int8)
    return results.assign(value=results["value"].mask(is_sheen, SHEEN), censored=censored)
