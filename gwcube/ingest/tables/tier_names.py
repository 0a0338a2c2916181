"""Reading what the tiers of a header say of each column: its name, and the date or the well that it belongs to."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from gwcube.catalog.entries import fold
from gwcube.catalog.labels import read_label, split_unit
from gwcube.catalog.units import Unit, can_be_in, known_unit, read_unit
from gwcube.errors import InputError
from gwcube.ingest.tables.dates import LAST_YEAR, YEAR_NAMES, is_part_of_a_year, is_time_heading, is_year, parse_date
from gwcube.ingest.tables.header import PLACES, HeaderFinder, is_data
from gwcube.ingest.tables.headings import fraction_of_heading
from gwcube.ingest.tables.tiers import Tier
from gwcube.notices import warn

_QUARTERS, _MONTHS, _WEEKS_IN_A_MONTH = 4, 12, 5
_COMPANIONS = ("flag", "limit", "unit", "censored", "detected")


class UnclearHeaderError(InputError):
    """The error for a header of several rows that cannot be read. Its reader adds the file and the repair."""


class ColumnHeading(NamedTuple):
    """What a header says of one column. Columns with the same time, well and group make one row of results.

    Attributes:
        group: any other heading under which the column of dates is repeated, such as `Round 2`.
        is_summary: whether it holds the mean or the like of other columns.
    """

    name: str
    time: str = ""
    well: str = ""
    group: str = ""
    is_summary: bool = False

    @property
    def key(self) -> tuple[str, str, str]:
        return self.time, self.well, self.group


def _time(parts: Sequence[str], year: str | None) -> str:
    """Join the parts of a column's time. `year` is that of the titles, empty if the rows have their own, or None."""
    whole = [part for part in parts if not is_part_of_a_year(part) and not is_year(part)]
    years, months = list(filter(is_year, parts)), list(filter(is_part_of_a_year, parts))
    if len(whole) == 1 and not months and all(found in whole[0] or found[2:] in whole[0] for found in years):
        return whole[0]
    if whole or len(years) > 1:
        raise UnclearHeaderError(f"'{' / '.join(parts)}' is not one date")
    if months and not years and year is None:
        raise UnclearHeaderError(f"'{months[-1]}' has no year above it, in the titles or in a column")
    if not months:
        return "".join(years)
    return f"{months[-1]} {years[0] if years else year}".strip()


def _check_order(headings: Sequence[ColumnHeading]) -> None:
    """Refuse months that begin anew under one year, as those of a water year do: the later ones are of the next."""
    by_year = defaultdict(list)
    for one in headings:
        if date := parse_date(one.time) or parse_date(f"{one.time} {LAST_YEAR}"):
            by_year[date.year, one.name, one.well].append((date.month, one.time))
    for months in by_year.values():
        back = [later[1] for earlier, later in itertools.pairwise(months) if later[0] < earlier[0]]
        runs_backward = len(back) == len(months) - 1 > 1
        if back and not runs_backward:
            raise UnclearHeaderError(f"'{back[0]}' follows a later month, so its year is not clear")


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _name_in_group(heading: str, groups: Sequence[str], unit: str, is_repeated: bool, finder: HeaderFinder) -> str:
    """Give a known analyte the fraction and the `unit` of the groups above it, where they can be meant for it.

    `Dissolved metals (mg/L)` may reach over the pH beside them, and says nothing of it.
    """
    catalog = finder.catalog
    name, label = split_unit(heading, catalog)[0], read_label(heading, catalog)
    entry, symbol = catalog.analytes[label.name], read_unit(unit, catalog).name
    fraction = fraction_of_heading(" ".join(groups)) if entry.fractions and not label.fraction else ""
    is_amount = "/l" in symbol.lower() or symbol in ("ppm", "ppb")
    if is_amount != (entry.quantity == "concentration") or (is_amount and not can_be_in(Unit(symbol), entry, catalog)):
        unit = ""
    told_apart = [split_unit(group, catalog)[0] for group in groups] if is_repeated and not (fraction or unit) else []
    return _with_unit(" ".join([fraction, name, *told_apart]).strip(), unit)


def _name(parts: Sequence[str], finder: HeaderFinder, is_repeated: bool, among_analytes: bool) -> str:
    """Make one name of a column's headings, from the top down."""
    catalog = finder.catalog
    units = [part.strip("()[]") for part in parts[1:] if known_unit(part, catalog) and not finder.names_analyte(part)]
    units = units or [part.strip("()[]") for part in parts[:-1] if "/" in part and known_unit(part, catalog)]
    parts = [part for part in parts if part.strip("()[]") not in units]
    if len(parts) < 2:
        return _with_unit("".join(parts), "".join(units[:1])) if parts else ""
    *groups, last = parts
    bare = [split_unit(part, catalog)[0] for part in parts]
    stated = [part[len(own) :].strip(" ,_()[]").removeprefix("in ") for part, own in zip(parts, bare, strict=True)]
    own_unit = next(filter(None, [*units, stated[-1]]), "")
    unit = own_unit or next(filter(None, reversed(stated)), "")
    if finder.names_role(last, "value"):
        return _with_unit(" ".join(bare[:-1]), unit)
    if finder.names_role(last, *_COMPANIONS):
        return last if among_analytes else _with_unit(" ".join(bare), own_unit)
    if finder.score([" ".join(bare)]) and not fraction_of_heading(" ".join(groups)):
        return _with_unit(" ".join(bare), unit)
    if finder.score([last]) > 1:
        return _with_unit(bare[-1], own_unit)
    if read_label(last, catalog).known and not any(map(finder.names_analyte, groups)):
        return _with_unit(_name_in_group(last, groups, "" if own_unit else unit, is_repeated, finder), own_unit)
    return _with_unit(bare[-1] if among_analytes and not is_repeated else " ".join(bare), unit)


def _tier_of_wells(tiers: Sequence[Tier], finder: HeaderFinder) -> Tier | None:
    """Find the tier whose headings mean nothing to the catalog, and stand with the same names again and again."""

    def has_meaning(cell: str) -> bool:
        is_known = finder.score([cell]) > 1 or finder.names_analyte(cell) or fraction_of_heading(cell)
        return bool(is_known or is_time_heading(cell) or split_unit(cell, finder.catalog)[1].name)

    found = []
    for tier in tiers:
        if has_meaning(tier[0]) and not finder.names_role(tier[0], "well", "time") and not is_time_heading(tier[0]):
            continue  # its label says that it holds something else, such as coordinates
        others = list(zip(*(other for other in tiers if other is not tier), strict=True))
        wells = [cell if others and any(others[at]) and cell not in others[at] else "" for at, cell in enumerate(tier)]
        wells = ["" if finder.names_role(cell.rstrip(":"), "well") else cell for cell in wells]  # the row's own label
        names = Counter(others[at] for at, well in enumerate(wells) if well)
        if len(set(wells) - {""}) > 1 and not any(map(has_meaning, filter(None, wells))) and max(names.values()) > 1:
            found.append(wells)
    return max(found, key=lambda wells: all(re.search(r"\d", well) for well in wells if well), default=None)


def _with_numbered_times(tiers: Sequence[Tier]) -> list[Tier]:
    """Write out the numbers of months under their years, and those of days under their months."""
    tiers = [list(tier) for tier in tiers]
    for level in range(1, len(tiers)):
        above, tier = tiers[level - 1], tiers[level]
        numbered = [at for at, cell in enumerate(tier) if re.fullmatch(r"\d\d?", cell) and is_time_heading(above[at])]
        highest = max((int(tier[at]) for at in numbered), default=0)
        for at in numbered:
            date = parse_date(above[at])
            if is_year(above[at]) and _QUARTERS < highest <= _MONTHS:
                tier[at] = f"{above[at]}-{int(tier[at]):02}"
            elif date and date.months_long == 1 and highest > _WEEKS_IN_A_MONTH:
                tier[at] = f"{date.year}-{date.month:02}-{int(tier[at]):02}"
                above[at] = ""
    return tiers


def _with_monsoons(tiers: Sequence[Tier], finder: HeaderFinder) -> list[Tier]:
    """Write out `Pre` and `Post` under a year as seasons, unless a column gives the dates."""
    halves = finder.catalog.folded_words["around_monsoon"]
    has_year = [any(map(is_year, cells)) for cells in zip(*tiers, strict=True)]
    found = {fold(cell) for tier in tiers for cell in itertools.compress(tier, has_year)}
    if not found >= halves or any(finder.names_role(cell, "time") for cell in tiers[-1]):
        return list(tiers)
    warn(
        "'Pre' and 'Post' under a year were taken for the seasons before and after the monsoon. "
        "If they mean something else, write the whole date above each column."
    )
    return [
        [f"{cell}-monsoon" if fold(cell) in halves and has_year[at] else cell for at, cell in enumerate(tier)]
        for tier in tiers
    ]


# A water year begins in the autumn before, and a report may be printed in any year.
_OTHER_YEAR = re.compile(r"((water|hydro\w*)\s*year|\bWY|printed|created|updated|exported)\D{0,12}\d{4}", re.IGNORECASE)


def _year(names: Sequence[str], titles: str) -> str | None:
    """Give the one year in the titles, or nothing if a column has each row's own, or None."""
    if any(fold(name) in YEAR_NAMES for name in names):
        return ""
    titles = _OTHER_YEAR.sub("", titles)
    years = set(filter(is_year, re.findall(r"(?<![\d./-])\d{4}(?![./-]?\d)", titles)))
    return years.pop() if len(years) == 1 else None


def _has_wells(columns: Sequence[Sequence[str]], holds_numbers: Sequence[bool], finder: HeaderFinder) -> bool:
    """Tell whether the rows have their own wells. A first column of texts names them, whatever it is called."""
    names = Counter(parts[-1] for parts in columns if parts)
    if any(count == 1 and finder.names_role(name, "well", *PLACES) for name, count in names.items()):
        return True
    first = zip(columns[:2], holds_numbers, strict=False)
    return any(len(parts) == 1 and not numbers and not finder.score(parts) for parts, numbers in first)


def _is_summary(parts: Sequence[str], finder: HeaderFinder) -> bool:
    """Tell whether a column's headings end in a word such as `Mean`. Under an analyte, `Total` is its fraction."""
    if not parts or fold(parts[-1]) not in finder.catalog.folded_words["summary_rows"]:
        return False
    return not (len(parts) > 1 and finder.names_analyte(parts[-2]) and fraction_of_heading(parts[-1]))


def read_tiers(
    tiers: Sequence[Tier], holds_numbers: Sequence[bool], titles: str, finder: HeaderFinder
) -> list[ColumnHeading]:
    """Read each column's heading. `titles` is the text above the header, which may give the year."""
    tiers = _with_monsoons(_with_numbered_times(tiers), finder)
    columns = [[cell for cell in dict.fromkeys(cells) if cell] for cells in zip(*tiers, strict=True)]
    last = [parts[-1] if parts else "" for parts in columns]
    year, among_analytes = _year(last, titles), any(map(finder.names_analyte, last))
    wells = None if _has_wells(columns, holds_numbers, finder) else _tier_of_wells(tiers, finder)
    has_dated_groups = sum(len(parts) > 1 and finder.names_role(parts[-1], "time") for parts in columns) > 1
    named = [tuple(part for part in parts if not is_time_heading(part)) for parts in columns]
    groups_above = Counter(parts[-1] for parts in set(named) if parts) if wells is None else Counter[str]()
    headings, months = [], []
    for all_parts, own, well in zip(columns, named, wells or [""] * len(columns), strict=True):
        times, parts = list(filter(is_time_heading, all_parts)), [part for part in own if part != well]
        group = ""
        if has_dated_groups and not well and (times or len(parts) > 1):
            group, times = " ".join(times or parts[:1]), []
            parts = parts if len(parts) < 2 or finder.names_analyte(parts[0]) else parts[1:]
        is_numbered_round = re.fullmatch(r"\d\d?", group)
        if len(all_parts) > 1 and not is_numbered_round and any(is_data(part) for part in own if part != well):
            raise UnclearHeaderError(f"it is not clear what the number in '{' / '.join(all_parts)}' means")
        name = _name(parts, finder, bool(parts) and groups_above[parts[-1]] > 1, among_analytes)
        headings.append(ColumnHeading(name, _time(times, year), well, group, _is_summary(parts, finder)))
        if any(map(is_part_of_a_year, times)):
            months.append(headings[-1])
    _check_order(months)
    return headings
