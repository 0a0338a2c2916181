"""The names that files give to the thickness of free product."""

import re

_NAMES = re.compile(
    r"(?i)(apparent)?([ld]?napl|(free|floating)?(phase)?product|freephase|[sp]ph|psh)(thickness|thk|thick)?"
)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split off a unit in brackets. Millimeters and inches stay in an analyte's name, since nothing else has them.

    >>> name_and_unit("LNAPL (mm)"), name_and_unit("NAPL")
    (('LNAPL', 'mm'), ('NAPL', ''))
    """
    found = re.fullmatch(r"(.+?)[ _]*[(\[_](mm|in|inch|inches)\.?[)\]]?", heading, re.IGNORECASE)
    return (found[1], found[2].lower()) if found else (heading, "")


def is_named_like_product(name: str) -> bool:
    """Say whether an analyte has a usual name for the thickness of free product.

    >>> [is_named_like_product(name) for name in ("NAPL", "LNAPL thickness", "Free_Product", "depth to product")]
    [True, True, True, False]
    """
    return bool(_NAMES.fullmatch(re.sub(r"[\W_]", "", name_and_unit(name)[0])))


def is_named_dense(name: str) -> bool:
    """Say whether a product's name says that it sinks."""
    return "dnapl" in name.casefold()
