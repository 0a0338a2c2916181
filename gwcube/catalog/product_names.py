"""The names that files give to free product: to its thickness, or to the depth at which it floats."""

import re

_PRODUCT = r"([ld]?napl|(free|floating)?(phase)?product|freephase|[sp]ph|psh)"
_THICKNESS = re.compile(rf"(?i)(apparent)?{_PRODUCT}(thickness|thk|thick)?")
_DEPTH = re.compile(rf"(?i)depth(to)?{_PRODUCT}|{_PRODUCT}depth|dtp|dtl?napl")


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split off a unit in brackets. Millimeters and inches stay in an analyte's name, as stored cubes have them.

    >>> name_and_unit("LNAPL (mm)"), name_and_unit("NAPL")
    (('LNAPL', 'mm'), ('NAPL', ''))
    """
    found = re.fullmatch(r"(.+?)[ _]*[(\[_](mm|in|inch|inches)\.?[)\]]?", heading, re.IGNORECASE)
    return (found[1], found[2].lower()) if found else (heading, "")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name_and_unit(name)[0])


def is_named_like_depth_to_product(name: str) -> bool:
    return bool(_DEPTH.fullmatch(_letters(name)))


def is_named_like_product(name: str) -> bool:
    """Say whether an analyte has a usual name for the thickness of free product, or for the depth to it.

    >>> [is_named_like_product(name) for name in ("NAPL", "LNAPL thickness", "depth to product", "by-product")]
    [True, True, True, False]
    """
    return bool(_THICKNESS.fullmatch(_letters(name))) or is_named_like_depth_to_product(name)


def is_named_dense(name: str) -> bool:
    """Say whether a product's name says that it sinks."""
    return "dnapl" in name.casefold()
