"""Names that are put together from known words, such as `Fecha de muestreo`, `ESTACIONID` or `Grundwasserstand`."""

from collections.abc import Mapping
from functools import lru_cache

from gwcube.catalog.entries import Catalog, fold

_LONGEST = 80  # letters; a longer text is a remark


def kinds_of_words(folded: str, vocabulary: Mapping[str, str]) -> list[str]:
    """Split a folded name into the fewest words of a vocabulary, and give their kinds. Give none if letters are left.

    >>> kinds_of_words("grundwasserstand", {"grundwasser": "water", "wasser": "water", "stand": "level"})
    ['water', 'level']
    """
    if len(folded) > _LONGEST:
        return []
    up_to: dict[int, list[str]] = {0: []}
    for end in range(1, len(folded) + 1):
        ways = [
            [*kinds, vocabulary[folded[start:end]]] for start, kinds in up_to.items() if folded[start:end] in vocabulary
        ]
        if ways:
            up_to[end] = min(ways, key=len)
    return up_to.get(len(folded), [])


def vocabulary_of(**kinds: tuple[str, ...]) -> dict[str, str]:
    """Map each folded word to its kind. A word that is listed twice has the later kind."""
    return {fold(word): kind for kind, words in kinds.items() for word in words}


@lru_cache(maxsize=64)
def _words_of_role(role: str, catalog: Catalog) -> dict[str, str]:
    compound = catalog.compounds[role]
    return vocabulary_of(linking=catalog.words["linking"], modifier=compound.modifiers, head=compound.heads)


def is_compound_for(role: str, name: str, catalog: Catalog) -> bool:
    """Tell whether a name is put together from a role's words. It cannot end in a linking word, as `Well D` does."""
    kinds = kinds_of_words(fold(name), _words_of_role(role, catalog))
    return "head" in kinds and kinds[-1] != "linking"
