"""Completing the names that a shapefile has cut to ten letters."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from gwcube.catalog.entries import Catalog, fold, words

_CUT_AT = 10
_TELLING_LETTERS = 3  # after an analyte's name: `Nitrate_ni` may go on as nitrite or as nitrogen


def _known_names(catalog: Catalog) -> Iterator[tuple[str, str]]:
    """Yield each known name with what it means."""
    for key, entry in catalog.analytes.items():
        if not entry.variant_of:
            yield from ((name, key) for name in (key, entry.title, *entry.aliases))
    lists = ("casing_elevation", "ground_elevation", "customary_depths")
    for meaning, names in (catalog.roles | {kind: catalog.words[kind] for kind in lists}).items():
        yield from ((name, meaning) for name in names)


@lru_cache(maxsize=8)
def _by_start(catalog: Catalog) -> dict[str, dict[str, str]]:
    """Map each start of a folded name to the names that have it, with their meanings."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name, meaning in _known_names(catalog):
        folded = fold(name)
        for length in range(_CUT_AT // 2, min(len(folded), _CUT_AT) + 1):
            found[folded[:length]][name] = meaning
    return dict(found)


def _tells_enough(start: str, name: str, catalog: Catalog) -> bool:
    """Tell whether a start is cut inside a word, and holds more than the first of several words.

    `Radium_226` is a whole name of its own, and `Profundida` could be the depth of anything.
    """
    parts = words(name)
    if any(start == "".join(parts[:count]) for count in range(len(parts) + 1)):
        return False
    return len(parts) == 1 or len(start) - len(parts[0]) >= (_TELLING_LETTERS if parts[0] in catalog.names else 1)


def completed(text: str, catalog: Catalog) -> str:
    """Give the known name that a text of ten letters or bytes was cut from, if it has one meaning, or else the text."""
    if _CUT_AT not in (len(text), len(text.encode(errors="replace"))):
        return text
    start = fold(text)
    names = _by_start(catalog).get(start, {})
    rivals = catalog.folded_words["rivals_of_cut_names"]
    if len(set(names.values())) != 1 or start in map(fold, names):
        return text
    if any(start.startswith(rival) or rival.startswith(start) for rival in rivals):
        return text
    return next((name for name in names if _tells_enough(start, name, catalog)), text)
