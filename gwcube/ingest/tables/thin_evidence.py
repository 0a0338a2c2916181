"""A few cells can settle how a whole column is read, and those few may be typing errors."""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterable

from gwcube.notices import ToCheck, tell_tally

_OPEN_PER_DECIDING = 20  # cells; with fewer, a column settles itself in the usual way
_ENOUGH = 50  # deciding cells
_OPEN = "\0"  # marks an open cell in the tally


def warn_of_thin_evidence(
    topic: Hashable, deciding: Iterable[str], open_cells: Iterable[str], wording: Callable[[list[str], int], str]
) -> None:
    """Warn if very few `deciding` cells settle how many `open_cells` are read.

    The deciding cells can be read in one way only, and the open ones in two. Each counts once in a long table.
    """

    def judged(tally: Counter[str]) -> str:
        few = [cell for cell in tally if not cell.startswith(_OPEN)]
        count = len(tally) - len(few)
        is_thin = 0 < len(few) < _ENOUGH and count >= _OPEN_PER_DECIDING * len(few)
        return ToCheck(wording(few, count)) if is_thin else ""

    tell_tally(topic, Counter([*itertools.islice(deciding, _ENOUGH), *(_OPEN + cell for cell in open_cells)]), judged)
