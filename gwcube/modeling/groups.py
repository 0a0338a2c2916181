"""One model for each value of an attribute, such as the aquifer."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from gwcube.cube.conditions import quoted
from gwcube.cube.layout import Cube
from gwcube.cube.options import SelectionOptions
from gwcube.cube.selecting import select
from gwcube.cube.selection import Selection
from gwcube.cube.where import MixedAquifers, attribute_named
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import select_for
from gwcube.modeling.recipe import Recipe
from gwcube.notices import labeled, muted, warn, without_notices_of
from gwcube.options.groups import several
from gwcube.storage.paths import safe_name

Options = TypeVar("Options", bound=Mapping[str, Any])
_MOST_GROUPS = 50


class Group(NamedTuple):
    """The wells that have one value of an attribute, or lack it if the value is empty; without an attribute, all."""

    attribute: str = ""
    value: str = ""

    def narrowed(self, options: Options) -> Options:
        """Give options that select only the group's wells."""
        if not self.attribute:
            return options
        condition = f"{quoted(self.attribute)}={quoted(self.value)}"
        return cast(Options, {**options, "where": [*several(options.get("where")), condition]})

    def select(self, cube: Cube, whole: Selection, options: ModelOptions, in_time: bool = False) -> Selection:
        """Select the group's part of a whole selection."""
        if not self.attribute:
            return whole
        with muted():
            return select_for(cube, whole.analyte, self.narrowed(options), in_time)

    @property
    def recipe(self) -> Recipe:
        """What the group's results record of it."""
        return {"by": self.attribute, "group": self.value} if self.attribute else {}

    def __str__(self) -> str:
        return f"{self.attribute} {self.value or 'unknown'}" if self.attribute else ""

    @contextmanager
    def speaking(self) -> Iterator[None]:
        """Name the group in the notices and errors of a block."""
        try:
            with labeled(str(self)):
                yield
        except InputError as error:
            error.args = (f"{self}: {error}",) if self.attribute else error.args
            raise


def value_in_words(value: object) -> str:
    """Write an attribute's value as a group is named; empty if it is missing."""
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def _groups_of(selection: Selection, by: str, in_time: bool, with_unknown: bool) -> list[Group]:
    """Find the groups that have values in the periods asked for, or with `in_time` in any. Case does not count."""
    attribute, asked = attribute_named(selection.attributes, by, "by"), selection.data.in_periods(selection.periods)
    values = selection.attributes.loc[selection.wells, attribute].map(value_in_words).to_numpy()
    if (unknown := (values == "") & (not with_unknown)).any():
        names = listing(np.array(selection.names, object)[unknown], 5)
        warn(
            f"{selection.analyte}: {counted(int(unknown.sum()), 'well')} with no {attribute}, left out: {names}.",
            gist="Wells without a group are left out",
        )
    sampled = ~unknown & (asked.any(axis=0) | ~asked.any() | in_time)
    spellings = {value.casefold(): value for value in sorted(values[sampled], reverse=True)}
    if idle := sorted({value for value in values[~unknown] if value.casefold() not in spellings}):
        warn(
            f"{selection.analyte}: {attribute} {listing(idle)} has no samples in that time, and is left out.",
            gist="A group without samples in that time is left out",
        )
    if not 0 < len(spellings) <= _MOST_GROUPS:
        raise OptionError(
            f"`by`: {attribute} has {len(spellings):,} values at the wells, and there can be 1 to {_MOST_GROUPS}. "
            "Name an attribute such as the aquifer; for depths, give `depth`.",
            "by",
        )
    by_file_name: dict[str, str] = {}
    for value in spellings.values():
        if (first := by_file_name.setdefault(safe_name(value.casefold()), value)) != value:
            raise OptionError(f"`by`: {attribute} is spelled both '{first}' and '{value}'. Mend it in the wells.", "by")
    return [Group(attribute, spellings[key]) for key in sorted(spellings)]


def select_groups(
    cube: Cube, analyte: str, options: ModelOptions, by: str | None, in_time: bool = False, with_unknown: bool = False
) -> tuple[Selection, list[Group]]:
    """Select the wells of all groups together, and find the groups. `with_unknown`, wells without one make another."""
    if by is None:
        return select_for(cube, analyte, options, in_time), [Group()]
    with without_notices_of(MixedAquifers):
        whole = select_for(cube, analyte, options, in_time)
    return whole, _groups_of(whole, by, in_time, with_unknown)


def groups_of_all_wells(cube: Cube, analyte: str, options: SelectionOptions, by: str) -> list[Group]:
    """Find the groups of an analyte's wells, with or without a position."""
    with without_notices_of(MixedAquifers):
        whole = select(cube, analyte, options, with_unplaced=True)
    return _groups_of(whole, by, in_time=False, with_unknown=False)
