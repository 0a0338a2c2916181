"""One study for each group of wells, such as each aquifer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypedDict, TypeVar

import pandas as pd

from gwcube.cube.layout import Cube
from gwcube.displays import Readable
from gwcube.modeling.groups import Group, Options, select_groups
from gwcube.modeling.settings import settled
from gwcube.notices import collect


class _HasSummary(Protocol):
    @property
    def summary(self) -> Mapping[str, Any]: ...


Study = TypeVar("Study", bound=_HasSummary, covariant=True)


class GroupsSummary(TypedDict):
    """The attribute that made the groups, and the summary of each group by its value."""

    by: str
    groups: dict[str, Mapping[str, Any]]
    notices: list[str]


def joined(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Put the groups' tables under each other, with each one's name in the first column, `group`."""
    labeled = [table.assign(group=value)[["group", *table.columns]] for value, table in tables.items()]
    return pd.concat(labeled, ignore_index=True)


@dataclass(frozen=True, eq=False, repr=False)
class ByGroup(Readable, Generic[Study]):
    """What a study gives with the option `by`.

    Any table of the study, such as `table` or `ranking`, can be read from this too. It then holds all groups, and has
    the column `group`.

    Attributes:
        groups: the study of each group, by its value of the attribute.
    """

    summary: GroupsSummary
    groups: dict[str, Study]

    def __getattr__(self, name: str) -> pd.DataFrame | None:
        found = {value: getattr(study, name) for value, study in vars(self).get("groups", {}).items()}
        if not found or not all(isinstance(own, pd.DataFrame | None) for own in found.values()):
            raise AttributeError(f"`{name}` is no table. Take it from one group, as in .groups['upper'].{name}.")
        tables = {value: table for value, table in found.items() if table is not None}
        return joined(tables) if tables else None


def for_groups(groups: Callable[[], Sequence[Group]], study: Callable[[Group], Study]) -> ByGroup[Study]:
    """Find the groups and study each, with its name in its notices and errors."""
    found = {}
    with collect() as notices:
        for group in groups():
            with group.speaking():
                found[group.value] = study(group)
    summaries = {value: own.summary for value, own in found.items()}
    return ByGroup({"by": group.attribute, "groups": summaries, "notices": notices}, found)


def whole_or_by_group(
    study: Callable[[Cube, str, Options], Study], cube: Cube, analyte: str, options: Options
) -> Study | ByGroup[Study]:
    """Study all wells of an analyte together; or with the option `by`, those of each group."""
    if "by" not in options:
        return study(cube, analyte, options)
    return for_groups(
        lambda: select_groups(cube, analyte, settled(options), options["by"])[1],
        lambda group: study(cube, analyte, group.narrowed(options)),
    )
