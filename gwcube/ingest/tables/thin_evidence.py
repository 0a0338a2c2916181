"""A few cells can settle how a whole column is read, and those few may be typing errors."""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterable

from gwcube.notices import ToCheck, tell_tally

_OPEN_PER_DECIDING = 20  # cells; with fewer, a column settles itself in the usual way
_ENOUGH = 50  # deciding cells
_OPEN = ""  # the tally's key for the cells that are open


def warn_of_thin_evidence(
    topic: Hashable, deciding: Iterable[str], open_cells: int, wording: Callable[[list[str], int], str]
) -> None:
    """The `deciding` cells can be read in one way only, and the open ones in two. A long table is judged as a whole."""

    def judged(tally: Counter[str]) -> str:
        few = [cell for cell in tally if cell != _OPEN]
        is_thin = 0 < len(few) < _ENOUGH and tally[_OPEN] >= _OPEN_PER_DECIDING * len(few)
        return ToCheck(wording(few, tally[_OPEN])) if is_thin else ""

    tell_tally(topic, {**dict.fromkeys(itertools.islice(deciding, _ENOUGH), 1), _OPEN: open_cells}, judged)
