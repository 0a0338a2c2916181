"""The fonts for the world's scripts, and the letters that cannot be drawn right."""

import unicodedata
from functools import cache

import matplotlib
from matplotlib.font_manager import FontProperties, fontManager, get_font

# Those of Linux, Windows and macOS. DejaVu Sans, which comes with matplotlib, has Arabic and Hebrew.
_FOR_OTHER_SCRIPTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic"),
    *("Noto Sans Thai", "Loma", "Leelawadee UI", "Thonburi"),
    *("Noto Sans Devanagari", "Noto Sans Bengali", "Noto Sans Tamil", "Noto Sans Telugu", "Nirmala UI"),
    *("Kohinoor Devanagari", "Noto Sans Arabic", "Arial Unicode MS"),
)
# The scripts whose letters join, change places or run from the right: Hebrew to Myanmar, Khmer, and their ligatures.
_SHAPED = (("\u0590", "\u109f"), ("\u1780", "\u17ff"), ("\ufb1d", "\ufdff"), ("\ufe70", "\ufefc"))
CAN_SHAPE = matplotlib.__version_info__ >= (3, 11)


@cache
def font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FOR_OTHER_SCRIPTS if name in installed)]


@cache
def _code_points(family: str) -> frozenset[int]:
    return frozenset(get_font(fontManager.findfont(FontProperties(family=[family]))).get_charmap())


def needs_shaping(letter: str) -> bool:
    return any(first <= letter <= last for first, last in _SHAPED)


def can_draw(letter: str) -> bool:
    """Say whether matplotlib has a font for a letter, and sets it in its right form and place."""
    has_font = any(ord(letter) in _code_points(family) for family in font_families())
    return has_font and (CAN_SHAPE or not needs_shaping(letter))


def scripts_of(letters: set[str]) -> list[str]:
    """Name the scripts of some letters.

    >>> scripts_of(set("บ่อשלום"))
    ['Hebrew', 'Thai']
    """
    names = {unicodedata.name(letter, "other").split()[0] for letter in letters}
    return sorted({"Chinese" if name == "CJK" else name.capitalize() for name in names})


def remedy_for(letters: set[str]) -> str:
    """Say what to install, so that some letters can be drawn."""
    if not CAN_SHAPE and any(map(needs_shaping, letters)):
        return "Upgrade matplotlib to 3.11, and install a font that has them, such as Noto Sans."
    return f"Install a font that has them, such as Noto Sans, and empty the folder {matplotlib.get_cachedir()}."
