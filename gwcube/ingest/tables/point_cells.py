"""Cutting a cell with both coordinates in two: `POINT (10.1 45.2)`, `41.2, -99.3` or `41°12'N 99°18'W`."""

import re

_LONGEST = 120
_WELL_KNOWN = re.compile(r"point\s*z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)
_ANGLE = r"\d(?:[\d.,°º:'′’\"″” ]*[\d°º'′’\"″”])?"
_LETTERED = (
    re.compile(rf"({_ANGLE})\s*([NSEW])[\s,;/]*({_ANGLE})\s*([NSEW])"),
    re.compile(rf"([NSEW])[\s:]*({_ANGLE})[\s,;/]*([NSEW])[\s:]*({_ANGLE})"),
)
_NUMBER = r"[+-]?\d+(?:{mark}\d+)?(?:[°º](?:\s?\d[\d.]*['′’](?:\s?\d[\d.]*[\"″”])?)?)?"
_BARE = (
    re.compile(r"({0})(?:\s*[,;/|]\s*|\s+)({0})".format(_NUMBER.format(mark=r"\."))),
    re.compile(r"({0})(?:\s*[;/|]\s*|,?\s+)({0})".format(_NUMBER.format(mark=","))),
)
_LIKE_A_COORDINATE = re.compile(r"[.,°º]|\d{5}")  # unlike the halves of `12 345` or `3/4`


def _in_stated_order(text: str) -> tuple[str, str] | None:
    """Give the east and the north of a cell that itself says which is which."""
    if len(text) > _LONGEST:
        return None
    if match := _WELL_KNOWN.fullmatch(text):
        return match[1], match[2]
    for pattern in _LETTERED:
        if match := pattern.fullmatch(text.strip("()[] ")):
            letters = [part for part in match.groups() if part.isalpha()]
            numbers = [part for part in match.groups() if not part.isalpha()]
            signed = {
                letter in "EW": "-" * (letter in "SW") + number for letter, number in zip(letters, numbers, strict=True)
            }
            if len(signed) == 2 and all(_LIKE_A_COORDINATE.search(number) or " " in number for number in numbers):
                return signed[True], signed[False]
    return None


def states_order(text: str) -> bool:
    """Tell whether a cell holds both coordinates, and says which is which."""
    return _in_stated_order(text) is not None


def split_point(text: str, is_sure: bool, north_first: bool = False) -> tuple[str, str] | None:
    """Give a cell's east and north. Unless it `is_sure` to hold a position, two small whole numbers are none.

    >>> split_point("41.2 N, 99.3 W", False), split_point("(41,2; -99,3)", False, north_first=True)
    (('-99.3', '41.2'), ('-99,3', '41,2'))
    """
    if stated := _in_stated_order(text):
        return stated
    bare = text[:_LONGEST].replace("−", "-").strip("()[] ")
    match = _BARE[0].fullmatch(bare) or _BARE[1].fullmatch(bare)
    if match is None or not (is_sure or all(map(_LIKE_A_COORDINATE.search, match.groups()))):
        return None
    return (match[2], match[1]) if north_first else (match[1], match[2])
