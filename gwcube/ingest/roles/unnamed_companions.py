"""In a wide table, pairing flags, units and limits that do not name their results by where they stand."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import starmap, takewhile

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import read_label
from gwcube.errors import InputError
from gwcube.ingest.tables.numbers import ABOVE, BELOW, is_sign, qualifier_kind
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.notices import warn


def qualifiers_in(column: Column, catalog: Catalog) -> set[int | None]:
    return {qualifier_kind(text_of(cell), catalog) for cell in column.examples()}


def without_number(column: Column) -> str:
    return fold(column.name).rstrip("0123456789")


@dataclass(frozen=True)
class Unnamed:
    """The companions of one `role` that do not name their results, and so must be paired by where they stand.

    Attributes:
        fellows: the companions of any role. One may stand behind others, as the flag does in `As, DL, Q`.
        descriptions: columns such as `State`, which get companions only if no other reading fits.
        of_role: all that have this role, if these are those of one name.
    """

    table: Table
    role: str
    columns: list[Column]
    fellows: Collection[Column]
    descriptions: Collection[Column]
    catalog: Catalog
    of_role: Collection[Column] = ()

    def _on_side(self, step: int, past: Collection[Column], results: Sequence[Column]) -> dict[Column, Column]:
        """Give each the next column on one side, `past` some others. Give nothing unless all of those are results."""
        owners, columns = {}, self.table.columns
        for column in self.columns:
            beyond = columns[columns.index(column) :: step][1:]
            owner = next((other for other in beyond if other in self.columns or other not in past), None)
            if owner is None or owner not in results:
                return {}
            owners[column] = owner
        return owners

    def _sides(self, results: Sequence[Column]) -> tuple[dict[Column, Column], dict[Column, Column]]:
        """Give their results if those stand before them, and if they stand after. Most files have the results first."""
        for owners in ([column for column in results if column not in self.descriptions], results):
            before = self._on_side(-1, self.fellows, owners)
            after = self._on_side(1, () if before else self.fellows, owners)
            if before or after:
                break
        return before, after

    def _can_go_with(self, column: Column, results: Column) -> bool:
        """Tell whether one fits some results: it is blank where they are, and marks no pH or the like as undetected."""
        if (column.filled & ~results.filled).any():
            return False
        label = read_label(results.name, self.catalog)
        is_reading = label.known and self.catalog.analytes[label.name].quantity == "reading"
        return not (is_reading and self.role == "flag" and BELOW in qualifiers_in(column, self.catalog))

    def _by_side(self, results: Sequence[Column]) -> dict[Column, Column] | None:
        """Find their results, all on one side. Give None if both sides fit, or neither."""
        sides = [owners for owners in self._sides(results) if owners]
        if len(sides) == 2:
            sides = [owners for owners in sides if all(starmap(self._can_go_with, owners.items()))]
        return sides[0] if len(sides) == 1 else None

    def is_a_pattern(self, results: Sequence[Column]) -> bool:
        """Tell whether several stand on the same side of results: of known analytes, if they may be results too."""
        if any(column in results for column in self.columns):
            results = [column for column in results if read_label(column.name, self.catalog).known]
        return len(self.columns) > 1 and bool(self._by_side(results))

    def kinds(self, results: Sequence[Column]) -> list["Unnamed"]:
        """Split them by their names, as into MDLs and RLs, unless they can be paired together."""
        if self._by_side(results):
            return [self]
        names = dict.fromkeys(map(without_number, self.columns))
        kinds = ([column for column in self.columns if without_number(column) == name] for name in names)
        return [replace(self, columns=own, of_role=self.columns) for own in kinds]

    def _by_place(self, results: list[Column], all_results: list[Column]) -> dict[Column, Column] | None:
        """Pair them with results. Give no pairs if they speak of the whole row, and None if that is not clear."""
        if len(results) == 1:
            return dict.fromkeys(self.columns, results[0])
        owners, place = self._by_side(results), self.table.columns.index
        if len(self.columns) == 1:
            if self.role != "flag" or qualifiers_in(self.columns[0], self.catalog).isdisjoint({BELOW, ABOVE}):
                self._warn_if_between(results)
                return {}
            if place(self.columns[0]) > max(map(place, results)):
                owners = None  # at the row's end, it may as well be meant for all
        if owners is None and not any(column.filled.any() for column in self.columns):
            return {}
        before = self._on_side(-1, self.fellows, all_results)
        if owners and before and owners != before:  # they go against the usual order, and nothing proves that
            self._warn_of_guess(self.columns[0], owners[self.columns[0]])
        return owners

    def _not_clear(self, column: Column, results: Column) -> str:
        table, role = self.table, self.role
        cells = "answers" if role in ("censored", "detected") else f"{role}s"
        return (
            f"{table.name}: it is not clear which results the {cells} in column {table.columns.index(column) + 1} "
            f"('{column.name}') belong to. Name each such column after its results, like '{results.name} {role}'."
        )

    def _warn_if_between(self, results: Sequence[Column]) -> None:
        """Warn of one that counts for the whole row, though it stands between analytes. A remark may well do so."""
        (column,), place = self.columns, self.table.columns.index
        earlier = [other for other in results if place(other) < place(column)]
        labels = (read_label(other.name, self.catalog) for other in results if other not in earlier)
        later = [entry for label in labels if label.known and (entry := self.catalog.analytes.get(label.name))]
        if self.role == "limit":  # it changes no pH or temperature
            later = [entry for entry in later if entry.quantity == "concentration"]
        if earlier and later and self.role != "flag" and column.filled.any():
            warn(f"{self._not_clear(column, max(earlier, key=place))} For now, they count for the whole row.")

    def _warn_of_guess(self, column: Column, results: Column) -> None:
        warn(f"{self._not_clear(column, results)} For now, they count as those of '{results.name}'.")

    def _likelier_side(self, results: Sequence[Column]) -> dict[Column, Column]:
        """Choose between the results before them and those right after them, unless they touch both.

        They follow their results, as in most files, but a flag that is a sign precedes its number.
        """
        before, after = self._sides(results)
        touch_before = self._on_side(-1, self.of_role, results)
        if touch_before or not (before and after):
            return {}
        cells = (text_of(cell) for column in self.columns for cell in column.examples())
        return after if self.role == "flag" and any(map(is_sign, cells)) else before

    def for_several(self, read: list[Column], unread: list[Column]) -> dict[Column, Column]:
        """Pair them as in the whole table, or else among the results that are read. Warn of a guess."""
        all_results = [*read, *unread]
        if (owners := self._by_place(all_results, all_results)) is not None:
            return owners
        if guess := self._likelier_side(all_results) or self._by_place(read, all_results) or self._likelier_side(read):
            self._warn_of_guess(self.columns[0], guess[self.columns[0]])
            return guess
        place = self.table.columns.index
        nearest = min(read, key=lambda results: abs(place(results) - place(self.columns[0])))
        raise InputError(self._not_clear(self.columns[0], nearest))

    def for_one(self, read: Column, unread: list[Column]) -> dict[Column, Column]:
        """Pair them when one column of results is read. In doubt it gets those beside it, or all, and warns."""
        results = [read, *unread]
        owners = self._by_place(results, results)
        if owners == {}:  # they speak of the whole row
            return dict.fromkeys(self.columns, read)
        if owners and (len(self.columns) > 1 or read in owners.values()):
            return owners
        at = self.table.columns.index(read)
        after, before = (
            [column for column in takewhile(lambda other: other not in unread, side) if column in self.columns]
            for side in (self.table.columns[at:], self.table.columns[at::-1])
        )
        taken = after or before or self.columns
        self._warn_of_guess(taken[0], read)
        any_other = unread[0]  # the rest must only be kept from it
        return {column: read if column in taken else any_other for column in self.columns}
