"""Warning that non-detects may have the wrong limit: one from a column of legal limits, or none from the lab's."""

import re

import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.labels import split_unit
from gwcube.errors import column_setting
from gwcube.geostats.data import Mask
from gwcube.ingest.roles.ambiguous import can_be
from gwcube.ingest.roles.arrangement import Arrangement
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import holds_measurements, kind_of_limit, may_be_legal
from gwcube.ingest.samples.limits import Limits
from gwcube.notices import warn

_INITIALS_OF_LIMIT = re.compile(r"(^|[\W_])([A-Z]{0,3}[RDQ]L|L?LO[DQR])$")  # SQL, Lab RL, LLOQ
_WORDS_OF_LIMIT = re.compile(r"(rep|rpt|det|quant)[a-z]*[\W_]*(lim|lev)", re.IGNORECASE)  # Rpt_Lim, detection level


def warn_of_unread_limits(roles: Roles, arrangement: Arrangement, catalog: Catalog) -> None:
    """Warn of unused numbers that are named like a lab's limits. An agency's layout or a choice leaves no doubt."""
    if roles.layout is not None or "limit" in roles.named:
        return
    for column in arrangement.unused(roles):
        name = split_unit(column.name, catalog)[0]
        is_named_so = _INITIALS_OF_LIMIT.search(name) or _WORDS_OF_LIMIT.search(name)
        if is_named_so and holds_measurements(column, catalog) and can_be("limit", column, catalog):
            warn(
                f"{roles.table.name}: the column '{column.name}' is not used. If it holds the limits that "
                f"non-detects should get, give {column_setting('limit', column.name)}."
            )


def warn_of_legal_limits(limits: Limits, takes_limit: Mask, compared: pd.DataFrame, catalog: Catalog) -> None:
    """Warn of a column whose limits non-detects have taken, if both its name and the results suggest legal limits.

    `compared` has the unflagged results, each with its `limit`, and its place among the `limits` as the index.
    """
    under = compared.index[compared["value"] < compared["limit"]]
    for column, is_given in limits.given_by.items():
        is_also_legal = kind_of_limit(column, catalog) in catalog.folded_words["also_legal_limit"]
        if (is_also_legal or may_be_legal(column, catalog)) and is_given[takes_limit].any() and is_given[under].any():
            warn(
                f"{compared['file'].iloc[0]}: non-detects got their limit from the column '{column.name}', though "
                "some measured results lie under it. If it holds a legal limit, and not the lab's, delete that column."
            )
