"""Finding the rows of a header of several rows, its tiers, and the columns that each of their cells stands over."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gwcube.catalog.entries import fold
from gwcube.catalog.labels import is_named_as_no_analyte, split_unit
from gwcube.ingest.tables.dates import YEAR_NAMES, is_part_of_a_year, is_time_heading
from gwcube.ingest.tables.header import PLACES, HeaderFinder, is_data, states_facts
from gwcube.ingest.tables.headings import fraction_of_heading
from gwcube.ingest.tables.rows import Merged, Row
from gwcube.ingest.tables.table import clean, text_of

_JUDGED_ROWS = 30  # below the header, which show what a column holds

Tier = list[str]  # a row of the header, with a text for each column


@dataclass(frozen=True)
class Grid:
    """A table's first rows without the blank ones, and the index of the row that is most like a header."""

    head: Sequence[Row]
    at: int
    finder: HeaderFinder

    def texts(self, index: int) -> Tier:
        width = max(len(cells) for _, cells in self.head[max(self.at - 1, 0) : self.at + 3])
        texts = [" ".join(text_of(clean(cell)).split()) for cell in self.head[index][1][:width]]
        return texts + [""] * (width - len(texts))

    def holds_numbers(self, below: int) -> list[bool]:
        """Tell for each column whether there is a number or a date in the rows below one."""
        rows = map(self.texts, range(below, min(below + _JUDGED_ROWS, len(self.head))))
        return [any(map(is_data, filter(None, cells[1:]))) for cells in zip(*rows, strict=True)]

    def _is_merged(self, index: int) -> bool:
        return any(isinstance(cell, Merged) for cell in self.head[index][1])

    def _has_only_labels(self, row: Tier) -> bool:
        no_label = self.finder.catalog.folded_words["no_result"] - {"na"} | {"nd", "bdl"}
        return not any((is_data(cell) and not is_time_heading(cell)) or fold(cell) in no_label for cell in row if cell)

    def _is_wrapped(self, upper: Tier, lower: Tier) -> bool:
        """Tell whether two rows name more when they are read together, as `Sample` above `Date` does."""
        if any(map(is_data, filter(None, upper + lower))) or 2 * sum(map(bool, upper)) <= sum(map(bool, lower)):
            return False
        joined = [f"{top} {bottom}".strip() for top, bottom in zip(upper, lower, strict=True)]
        return self.finder.score(joined) > max(self.finder.score(upper), self.finder.score(lower), 3)

    def _says_what(self, cell: str) -> bool:
        """Tell whether a heading gives the analyte, the fraction or the time of the results under it."""
        return bool(self.finder.names_analyte(cell) or fraction_of_heading(cell) or is_time_heading(cell))

    def continues_below(self, index: int) -> bool:
        """Tell whether a row under the header is a tier: it has labels above numbers, and names no well or day."""
        upper, lower, main = self.texts(index - 1), self.texts(index), self.texts(self.at)
        own = [at for at, cell in enumerate(lower) if cell not in ("", upper[at])]
        is_enough = len(own) > 1 or any(is_time_heading(lower[at]) for at in own)
        is_numbered = all(re.fullmatch(r"\d\d?", lower[at]) for at in own) and not all(upper[at] for at in own)
        has_labels = self._has_only_labels(lower) or (is_numbered and any(map(is_time_heading, upper)))
        if not is_enough or not has_labels or self.finder.is_limits(lower, main):
            return False
        if self.finder.is_units([lower[at] for at in own]):
            return not all(upper[at] for at in own)  # a plain row of units has a name above each
        keys = [at for at, cell in enumerate(main) if self.finder.names_role(cell, "well", "time", *PLACES)]
        keys = keys or [at for at, cell in enumerate(main[:1]) if cell]
        holds_numbers = self.holds_numbers(index)
        is_beside_keys = set(keys).isdisjoint(own) and 2 * sum(holds_numbers[at] for at in own) >= len(own)
        # Under names that are whole by themselves, a row of methods or remarks adds nothing.
        is_needed = any(not upper[at] or upper.count(upper[at]) > 1 or self._says_what(lower[at]) for at in own)
        return (is_beside_keys and is_needed) or self._is_wrapped(upper, lower)

    def continues_above(self, index: int, last: int) -> bool:
        """Tell whether a row over the header is a tier: the columns need it, or it says what they hold."""
        finder, upper, lower = self.finder, self.texts(index), self.texts(index + 1)
        own = [at for at, cell in enumerate(upper) if cell not in ("", lower[at])]
        if not any(own) or sum(finder.names_role(cell, "well") and lower.count(cell) > 1 for cell in lower):
            return False  # a title, or those of tables side by side
        if finder.is_units([upper[at] for at in own]):
            return self._is_merged(index)
        if finder.is_limits(upper, lower):
            return False
        holds_numbers = self.holds_numbers(last)
        names = list(zip(*map(self.texts, range(index + 1, last + 1)), strict=True))
        counts = Counter(name for name, numbers in zip(names, holds_numbers, strict=True) if numbers)
        unclear = [at for at, name in enumerate(names) if holds_numbers[at] and (counts[name] > 1 or not any(name))]
        unclear += [at for at, cell in enumerate(lower) if is_part_of_a_year(cell)]
        if not set(unclear).isdisjoint(own) and (len(own) > 1 or not states_facts(upper)):
            return True
        if states_facts(upper) or not self._has_only_labels(upper):
            return False
        has_dates = any(finder.names_role(cell, "time") for cell in lower)
        tells = (
            (self._says_what(cell) and not (has_dates and is_time_heading(cell)))
            or split_unit(cell, finder.catalog)[1].name
            for cell in (upper[at] for at in own if holds_numbers[at])
        )
        has_no_title = own[0] > 0 or finder.names_role(upper[0], "well", "time")
        return (has_no_title and any(tells)) or self._is_wrapped(upper, lower)

    def span(self) -> range:
        """Give the indices of the header's rows."""
        first = last = self.at
        while last + 2 < len(self.head) and self.continues_below(last + 1):
            last += 1
        while first > 0 and self.continues_above(first - 1, last):
            first -= 1
        return range(first, last + 1)

    def has_months_across(self) -> bool:
        """Tell whether a header of one row has months or seasons, in a table without other dates or analytes."""
        names = self.texts(self.at)
        if sum(map(is_part_of_a_year, names)) < 2 or self.finder.layout == "wide":
            return False
        if any(map(self.finder.names_analyte, names)):
            return False
        return not any(self.finder.names_role(name, "time") and fold(name) not in YEAR_NAMES for name in names)

    def _ends_a_group(self, name: str, names: Tier) -> bool:
        """Tell whether a column describes the well, so that no heading to its left can reach over it."""
        describes = self.finder.names_role(name, "well", *PLACES) or is_named_as_no_analyte(name, self.finder.catalog)
        return not name or (describes and names.count(name) == 1)

    def tiers(self, span: range) -> list[Tier]:
        """Give the header's rows, with each heading copied to all columns that it stands over.

        Merged cells show how far a heading reaches. Without them, it reaches to the next heading in its row or above.
        """
        rows = [self.texts(index) for index in span]
        starts, tiers = set[int](), []
        for level, (index, row) in enumerate(zip(span, rows, strict=True)):
            below = [next(filter(None, cells[level + 1 :]), "") for cells in zip(*rows, strict=True)]
            row = [_without_key(cell, self.finder) for cell in row]
            is_merged, raw = self._is_merged(index), self.head[index][1]
            row = row if is_merged else _from_the_left(row, below)
            tier = row[:1]
            for at, cell in enumerate(row[1:], 1):
                if is_merged:
                    reaches = at < len(raw) and isinstance(raw[at], Merged)
                else:
                    is_a_name = self.finder.names_role(tier[-1], "well", "time", *PLACES)
                    reaches = not (at in starts or is_a_name or self._ends_a_group(below[at], below))
                tier.append(cell or (tier[-1] if reaches else ""))
            starts |= {at for at in range(1, len(tier)) if tier[at] != tier[at - 1]}
            tiers.append(tier)
        return tiers


def _without_key(cell: str, finder: HeaderFinder) -> str:
    """Strip a heading such as `Well: MW-1` or `Year: 2020` of its key."""
    match = re.fullmatch(r"([^:\d]+):\s*(.*)", cell)
    return match[2] if match and finder.names_role(match[1].strip(), "well", "time") and match[2] else cell


def _from_the_left(row: Tier, below: Tier) -> Tier:
    """Move the headings that are centered over a repeating group of columns to that group's first column."""
    repeated = [at for at, name in enumerate(below) if name and below.count(name) > 1]
    places = [at for at in repeated if row[at] and not row[at].endswith(":")]
    if len(places) < 2 or len({below[at] for at in places}) > 1 or below[places[0]] == below[repeated[0]]:
        return row
    shift = places[0] - repeated[0]
    if any(below[at - shift] != below[repeated[0]] for at in places):
        return row
    if any(right - left <= shift for left, right in itertools.pairwise(places)):
        return row
    moved = {at - shift: row[at] for at in places}
    return [moved.get(at, "" if at in places else cell) for at, cell in enumerate(row)]
