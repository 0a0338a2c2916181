"""The screens, or tubes, of one well. If it has several, each is a well of its own, named like `P1 (2)`.

That shows only when all files are read. Until then a row's name carries its screen, after `JOINT`.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gwcube.errors import counted, listing
from gwcube.ingest.tables.table import Column, categorical, combinations, text_of
from gwcube.ingest.tables.well_names import loose_key, match_names
from gwcube.notices import tell, warn

Indexed = TypeVar("Indexed", pd.Series, pd.DataFrame)

JOINT = "\x1f"
_DUPLICATE = re.compile(r"(.+?)[\s_(-]+(dup|dupe|duplicate|fd)[\s_.-]*\d?\)?", re.IGNORECASE)


def screen_name(text: str) -> str:
    """Write a screen's number plainly, so that 001 and 1.0 are 1."""
    return key if (key := loose_key(text)).isdecimal() else text


def with_screens(names: pd.Categorical, screens: Column | None) -> pd.Categorical:
    """Let each row's name carry its screen."""
    if screens is None:
        return names
    codes, pairs = combinations(
        pd.DataFrame({"well": names, "screen": screens.labels(screen_name)}), ["well", "screen"]
    )
    return categorical(codes, [f"{well}{JOINT}{screen}" if well and screen else well for well, screen in pairs])


def well_of(name: str) -> str:
    """Take the screen off a name."""
    return name.partition(JOINT)[0]


def shown(name: str) -> str:
    """Write a name that may carry a screen."""
    well, _, screen = name.partition(JOINT)
    return f"{well} ({screen})" if screen else well


def listed_with_screens(names: pd.Categorical, screens: Column | None) -> pd.Categorical:
    """Let the names in a list of wells carry their screens, where it has several for one well."""
    both = pd.Series(with_screens(names, screens)).astype(object)
    return pd.Categorical(both.where(both.groupby(names.codes).transform("nunique") > 1, np.asarray(names, object)))


def _parents_of_duplicates(wells: Iterable[str], listed: Collection[str]) -> dict[str, str]:
    """Find the names such as `MW-1 DUP` that stand for a field duplicate of another well."""
    known = {loose_key(well): well for well in (*wells, *listed)}
    matches = {well: match[1] for well in set(wells) - set(listed) if (match := _DUPLICATE.fullmatch(well))}
    found = {well: known[loose_key(parent)] for well, parent in sorted(matches.items()) if loose_key(parent) in known}
    if found:
        tell(f"{counted(len(found), 'name')} taken for field duplicates of their wells: {listing(found, 4)}.")
    return found


def _stored_screens(attributes: pd.DataFrame, in_files: set[str]) -> dict[str, str]:
    """Give each stored well's screen.

    An attribute counts if it holds numbers, a screen that the files have too, or one that a well's name ends in.
    """

    def holds_screens(own: "pd.Series[str]") -> bool:
        is_in_a_name = any(well.endswith(f" ({screen})") for well, screen in own.items())
        return is_in_a_name or all(map(str.isdecimal, own)) or bool(own.isin(in_files).any())

    columns = [own.dropna().map(lambda cell: screen_name(text_of(cell))) for _, own in attributes.items()]
    return {well: screen for own in filter(holds_screens, columns) for well, screen in own.items()}


class WellNames:
    """The cube's name for each name in the files.

    The screens 1 and 2 of `p1` become `P1 (1)` and `P1 (2)`, if the wells file spells it `P1`. But if the cube has a
    plain `P1` with the screen 1, that keeps its name.

    Attributes:
        wells_of: the well of each name that the cube gives to a screen, or to the rest of such a well.
        pooled_in: the well of each screen, if that well also has samples that state no screen, stored or new.
    """

    def __init__(
        self, written: list[str], listed: list[str], respelled: Mapping[str, str], stored_screens: pd.DataFrame
    ) -> None:
        """Match the names of the results, the most frequent first, to those of the known wells.

        `respelled` gives some known wells the names that the cube has for them. `stored_screens` are the cube's
        attributes that are named like a column of screens.
        """
        known = {respelled.get(well, well) for well in map(well_of, listed)}
        self._meant = match_names(dict.fromkeys(map(well_of, written)), known)
        parents = _parents_of_duplicates(list(self._meant.values()), known)
        self._meant = {**respelled} | {name: parents.get(well, well) for name, well in self._meant.items()}
        of_files = [self._parts(name) for name in (*written, *listed) if JOINT in name]
        self._stored = _stored_screens(stored_screens, {screen for _, screen in of_files})
        screens: dict[str, set[str]] = defaultdict(set)
        for well, screen in (*of_files, *self._stored.items()):
            screens[well].add(screen)
        self._split = {well for well, own in screens.items() if len(own) > 1}
        self._stored_apart = stored_apart = {
            name: name.removesuffix(f" ({screen})")
            for name, screen in self._stored.items()
            if name.endswith(f" ({screen})")
        }
        self._split.update(stored_apart.values())
        self.wells_of = {self(name): well for name in written if (well := self._parts(name)[0]) in self._split}
        if self.wells_of:
            tell(
                f"{counted(len(set(self.wells_of.values())), 'well')} with several screens, each of which is a well of "
                f"its own: {listing(sorted(self.wells_of), 4)}."
            )
        unscreened = {*stored_screens.index, *self.wells_of} - self._stored.keys()
        self.pooled_in = {
            name: well for name, well in (stored_apart | self.wells_of).items() if name != well and well in unscreened
        }
        if pooled := sorted(unscreened.intersection(stored_screens.index, self.wells_of.values())):
            warn(
                f"The cube's earlier samples of {listing(pooled, 4)} state no screen, and stay under that name. "
                "To sort them by screen, ingest all files afresh, with `overwrite`."
            )
        self._warn_of_assumed_screens(written)

    def _warn_of_assumed_screens(self, written: list[str]) -> None:
        """Warn of results that state no screen, if their well has several."""
        without_screen = {self(name) for name in written if JOINT not in name} & self._split
        if wells := sorted(without_screen - self._stored.keys()):
            warn(
                f"Some results of {listing(wells, 4)} state no screen, though the well has several. They are kept "
                "apart, under its plain name. If they are of one screen, add a column `screen`, and ingest afresh."
            )
        if wells := sorted(without_screen & self._stored.keys()):
            warn(
                f"Some new results of {listing(wells, 4)} state no screen. They are taken to be of the screen that has "
                f"the well's plain name, such as screen {self._stored[wells[0]]} of {wells[0]}."
            )

    def _parts(self, name: str) -> tuple[str, str]:
        well, _, screen = name.partition(JOINT)
        return self._meant.get(well, well), screen

    def __call__(self, name: str) -> str:
        well, screen = self._parts(name)
        return f"{well} ({screen})" if screen and well in self._split and screen != self._stored.get(well) else well

    def of_whole_wells(self, by_name: Indexed) -> Indexed:
        """Give each screen the rows that a table has for its whole well."""
        wells = pd.Series(self.wells_of, dtype=object)
        by_name = by_name.rename(index=lambda name: name if JOINT in name else self(name))
        wells = wells[wells.isin(by_name.index) & (wells != wells.index)]
        return by_name[~by_name.index.duplicated()].loc[wells].set_axis(wells.index)

    def by_well(self, by_name: "pd.Series[Any]") -> "pd.Series[Any]":
        """Index some values by the cube's names. A screen without one of its own has that of its well."""
        return pd.concat([by_name.rename(index=self), self.of_whole_wells(by_name)]).groupby(level=0).first()

    def places_of_screens(self, places: pd.DataFrame) -> pd.DataFrame:
        """Give each screen that has no row among some `places` those of its well."""
        placed = set(map(self, places["well"]))
        lacking = pd.Series({name: well for name, well in self.wells_of.items() if name not in placed}, dtype=object)
        wholes = [self._stored_apart.get(name) or self._parts(name)[0] for name in places["well"]]
        of_wells = places.assign(whole=wholes).drop(columns="well")
        return lacking.rename("whole").rename_axis("well").reset_index().merge(of_wells, on="whole")[list(places)]
