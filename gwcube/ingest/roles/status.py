"""The columns in which a reviewer has marked results as rejected."""

from gwcube.catalog.compounds import is_compound_for
from gwcube.catalog.entries import Catalog, fold
from gwcube.errors import column_setting
from gwcube.ingest.roles.arrangement import Arrangement
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.meanings import Meaning, meaning_of
from gwcube.ingest.tables.table import Column, text_of
from gwcube.notices import warn


def _rejections(column: Column, catalog: Catalog) -> list[str]:
    """List a column's distinct cells that reject a result, the longest first."""
    texts = (text_of(cell) for cell in column.cells if isinstance(cell, str) and cell[:1].isalpha())
    return sorted((text for text in texts if fold(text) in catalog.folded_words["withdrawn"]), key=len, reverse=True)


def add_status(roles: Roles, catalog: Catalog) -> None:
    """Read the columns that are named as a status and reject some result in a word.

    Any other status, such as `active`, describes the well. A lone `R` may also mean recently pumped, or removed.
    """
    for column in () if "status" in roles.named else roles.free:
        if is_compound_for("status", column.name, catalog) and any(
            len(text) > 1 for text in _rejections(column, catalog)
        ):
            roles.assign("status", column)


def tell_of_unread_status(roles: Roles, arrangement: Arrangement, catalog: Catalog) -> None:
    """Warn of the unused columns that may reject results."""
    for column in arrangement.unused(roles):
        said = _rejections(column, catalog)
        is_named_so = is_compound_for("status", column.name, catalog) or meaning_of(column, catalog) is Meaning.FLAGS
        if said and (len(said[0]) > 1 or is_named_so):
            warn(
                f"{roles.table.name}: the column '{column.name}' holds '{said[0]}', and is not used. "
                f"If that rejects the row's results, give {column_setting('status', column.name)}."
            )
