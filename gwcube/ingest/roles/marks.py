"""Telling what was made of marks such as U and ND, which may stand for a non-detect or for something else."""

from gwcube.catalog.entries import Catalog
from gwcube.errors import column_setting
from gwcube.ingest.roles.arrangement import Arrangement
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.companions import results_beside_named
from gwcube.ingest.roles.meanings import (
    Meaning,
    marks_below,
    may_code_the_well,
    may_hold_initials,
    may_name_limits,
    meaning_of,
)
from gwcube.ingest.tables.numbers import ABOVE, BELOW, WITHDRAWN, qualifier_kind
from gwcube.ingest.tables.table import Column
from gwcube.notices import tell, warn


def _tell_of_unused(roles: Roles, arrangement: Arrangement, catalog: Catalog) -> None:
    """Warn of the unused columns that may mark non-detects. Those that only seem to do so get a note."""
    of_others = results_beside_named(roles, catalog)
    for column in arrangement.unused(roles):
        if column not in of_others and (marks := marks_below(column, catalog)):
            holds = f"{roles.table.name}: the column '{column.name}' holds '{marks[0]}'"
            if meaning_of(column, catalog) is not Meaning.DESCRIPTION:
                warn(
                    f"{holds}, and is not used. If that marks non-detects, give {column_setting('flag', column.name)}."
                )
            else:
                tell(f"{holds}. It is taken to describe the well or the visit, and to mark no non-detect.")


def _other_reading(flags: Column, results: Column | None, catalog: Catalog) -> str | None:
    """Say what else a column of flags may hold, and how to have it read so."""
    if may_hold_initials(flags, catalog):
        return "If it is someone's initials, rename the column to 'Sampler'."
    if may_code_the_well(flags, results, catalog):
        return "If it describes the well, give the column a name such as 'Aquifer' or 'Gradient'."
    if may_name_limits(flags, catalog):
        return "If it only gives the kind of limit, rename the column to 'Limit type'."
    return None


def _warn_of_doubtful_flags(roles: Roles, arrangement: Arrangement, catalog: Catalog) -> None:
    """Warn of flags that may be something else, as under `Operator` or `Aquifer flag`."""
    of_results = {column: one.values for one in arrangement.series for column in one.companions.get("flag", ())}
    for column, results in (dict.fromkeys(roles.all("flag"), roles["value"]) | of_results).items():
        flags = [cell for cell in column.example_texts() if qualifier_kind(cell, catalog) in (BELOW, ABOVE, WITHDRAWN)]
        if flags and column not in roles.chosen and (otherwise := _other_reading(column, results, catalog)):
            warn(
                f"{roles.table.name}: '{flags[0]}' in the column '{column.name}' is taken for a lab's flag. {otherwise}"
            )


def tell_of_doubtful_marks(roles: Roles, arrangement: Arrangement, catalog: Catalog) -> None:
    """Tell what was made of the marks whose meaning is not sure. An agency's layout leaves no doubt."""
    if roles.layout is None:
        _tell_of_unused(roles, arrangement, catalog)
        _warn_of_doubtful_flags(roles, arrangement, catalog)
