"""The wells: one position and one set of attributes each, from wherever they are given."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from gwcube.catalog.entries import fold
from gwcube.errors import InputError, column_setting, counted, listing
from gwcube.geostats.data import MEASURED
from gwcube.ingest.roles.positions import Positions
from gwcube.ingest.roles.unnamed_wells import is_position
from gwcube.ingest.samples.screens import WellNames, well_of
from gwcube.ingest.tables.numbers import BLANK, NO_RESULT, NumberReader
from gwcube.ingest.tables.table import Column, text_of
from gwcube.notices import tell, warn
from gwcube.spatial.crs import (
    NO_CRS,
    WGS84,
    crs_name,
    crs_title,
    has_length_unit,
    length_unit,
    transform,
    warn_of_datum_shift,
    warn_of_distortion,
    working_crs,
)

_MOST_ATTRIBUTES = 60
_STORED, _LISTED, _SAMPLED = range(3)  # the sources of a position, the most trusted first


def _attribute(column: Column, numbers: NumberReader) -> "pd.Series[float] | pd.Series[str]":
    """Read a column as numbers if every cell is one. Codes with leading zeros or many digits stay text."""
    texts = [text_of(cell) for cell in column.cells]
    if not any(re.match(r"0\d|\d{13}", text) for text in texts) and all(
        numbers.cell(cell)[1] in (MEASURED, BLANK, NO_RESULT) for cell in column.cells
    ):
        try:
            return pd.Series(numbers.numbers(column))
        except InputError:  # 1,234 may stay as it is written
            pass
    return pd.Series(np.array([text or None for text in texts], object)[column.codes])


@dataclass
class WellBook:
    """A collection of what the files say about wells."""

    positions_seen: list[pd.DataFrame] = field(default_factory=list)  # well, x, y, system, rank, rows
    systems: list[CRS] = field(default_factory=list)
    attributes: list[pd.DataFrame] = field(default_factory=list)  # indexed by well
    stored: gpd.GeoSeries | None = None  # the cube's wells

    @property
    def listed(self) -> list[str]:
        """The wells of the cube and of the wells file."""
        return list(map(well_of, self.listed_screens))

    @property
    def listed_screens(self) -> list[str]:
        """The names in the cube and in the wells file, with any screens that they carry."""
        return [name for part in self.positions_seen for name in part["well"][part["rank"] < _SAMPLED].tolist()]

    @property
    def in_wells_file(self) -> list[str]:
        return [
            well_of(name) for part in self.positions_seen for name in part["well"][part["rank"] == _LISTED].tolist()
        ]

    @property
    def named_by_position(self) -> bool:
        """Whether the cube's wells have no names but their coordinates, which new results must then keep to."""
        return 2 * sum(map(is_position, self.listed)) > len(self.listed)

    def add_stored(self, wells: gpd.GeoDataFrame) -> None:
        self.stored = wells.geometry
        places = {"well": wells.index, "x": wells.geometry.x.to_numpy(), "y": wells.geometry.y.to_numpy()}
        self.positions_seen.append(pd.DataFrame(places).assign(system=len(self.systems), rank=_STORED, rows=1))
        self.systems.append(wells.crs)
        self.attributes.append(pd.DataFrame(wells.drop(columns=wells.active_geometry_name)))

    def add_positions(self, names: pd.Categorical, positions: Positions, listed: bool) -> None:
        rows = pd.DataFrame({"well": names, "x": positions.x, "y": positions.y, "system": positions.system})
        alike = rows[names != ""].groupby(list(rows), observed=True, sort=False, dropna=not listed)
        places = alike.size().rename("rows").reset_index()
        self.positions_seen.append(
            places.assign(
                well=places["well"].astype(object),
                system=places["system"].astype(int) + len(self.systems),
                rank=_LISTED if listed else _SAMPLED,
            )
        )
        self.systems += positions.systems

    def add_attributes(
        self, names: pd.Categorical, columns: Iterable[Column], numbers: NumberReader, listed: bool
    ) -> list[Column]:
        """Keep the columns that describe a well, not a sample, and return them."""
        kept: dict[str, pd.Series] = {}
        taken = []
        for column in columns:
            rows = np.flatnonzero(column.filled & (names != ""))[::-1]
            per_well = np.full(len(names.categories), -1)
            per_well[names.codes[rows]] = rows  # each well's first row with a value
            steady = np.array_equal(column.codes[per_well[names.codes[rows]]], column.codes[rows])
            if (
                rows.size
                and column.name
                and column.name not in kept
                and (listed or (steady and len(kept) < _MOST_ATTRIBUTES))
            ):
                kept[column.name] = _attribute(column.take(per_well[per_well >= 0]), numbers).set_axis(
                    names.categories[per_well >= 0]
                )
                taken.append(column)
                if not steady:
                    tell(f"Some wells are listed twice, with two values of '{column.name}'. The first is kept.")
            elif "aquifer" in fold(column.name) and rows.size:
                tell(
                    f"The column '{column.name}' gives some wells more than one value, so it is not kept with the "
                    "wells, and `where` cannot use it."
                )
        self.attributes.append(pd.DataFrame(kept))
        return taken

    def keep_steady_attributes(self, start: int, unsteady: set[str]) -> list[str]:
        """Join the attributes from `start` on, which are of one table's stretches. Returns those that stay."""
        parts, steady = self.attributes[start:], {}
        for name in dict.fromkeys(name for part in parts for name in part if name not in unsteady):
            values = [part[name].dropna() for part in parts if name in part]
            if len({column.dtype == float for column in values}) > 1:
                values = [column.map(text_of).astype(object) for column in values]
            if (by_well := pd.concat(values).groupby(level=0)).nunique().max() <= 1:
                steady[name] = by_well.first()
        self.attributes[start:] = [pd.DataFrame(steady)]
        return list(steady)

    def share_with_screens(self, names: WellNames) -> None:
        """Give a well's screens its position, and what the files say of it. The cube's own is of one screen."""
        if names.wells_of:
            self.positions_seen += (
                [names.places_of_screens(pd.concat(self.positions_seen))] if self.positions_seen else []
            )
            self.attributes += [names.of_whole_wells(part) for part in self.attributes[self.stored is not None :]]

    def settle(
        self, rename: Callable[[str], str], wanted: set[str], target: CRS | None
    ) -> tuple[gpd.GeoDataFrame, CRS]:
        """Give the wanted wells, sorted by name, and the CRS that most were given in. An unknown position is NaN."""
        names = pd.Index(sorted(wanted), name="well")
        known = [part.assign(well=part["well"].map(rename)).dropna() for part in self.positions_seen]
        if any(part["well"].isin(wanted).any() for part in known):
            places = pd.concat(known, ignore_index=True)
            first, target, source = self._positions(places[places["well"].isin(wanted)].copy(), target)
        elif self.in_wells_file and wanted.isdisjoint(map(rename, self.in_wells_file)):
            raise InputError(
                f"None of the wells with results ({listing(names, 3)}) has a position. The wells with one "
                f"are {listing(dict.fromkeys(self.in_wells_file), 3)}. "
                f"Check the names, or name their column with {column_setting('well')}."
            )
        else:
            first, target, source = pd.DataFrame(columns=["x", "y"], dtype=float), target or NO_CRS, NO_CRS
        points = gpd.points_from_xy(first["x"].reindex(names), first["y"].reindex(names))
        return gpd.GeoDataFrame(self._merged_attributes(rename, names), geometry=points, crs=target), source

    def _positions(self, places: pd.DataFrame, target: CRS | None) -> tuple[pd.DataFrame, CRS, CRS]:
        """Give each well's most trusted position, the CRS that it is in, and the CRS that most were given in."""
        fresh = places[places["rank"] > _STORED]
        source = self.systems[(fresh if len(fresh) else places)["system"].mode()[0]]
        if target is None:
            target = (
                source
                if not source.is_geographic
                else working_crs(*self._transformed(places, WGS84).dropna().to_numpy().T)
            )
            if source.is_engineering:  # one file may state the unit for all
                target = next((crs for crs in self.systems if crs.is_engineering and has_length_unit(crs)), source)
            if source.is_geographic:
                tell(f"Longitude and latitude were projected to {crs_title(target)}. Choose another CRS with `to_crs`.")
        for system, group in fresh.groupby("system"):
            warn_of_datum_shift(self.systems[system], target, group["x"].to_numpy(), group["y"].to_numpy())
        places[["x", "y"]] = self._transformed(places, target)
        places = places.dropna().sort_values(
            ["well", "rank", "rows", "x", "y"], ascending=[True, True, False, True, True]
        )
        first = places.drop_duplicates("well").set_index("well")
        _check_two_positions(places, first, target)
        if len(fresh) and len(first):
            _warn_of_far_wells(first, target)
            warn_of_distortion(target, first["x"].to_numpy(), first["y"].to_numpy())
        return first, target, source

    def _transformed(self, places: pd.DataFrame, target: CRS) -> pd.DataFrame:
        moved = places[["x", "y"]].copy()
        for system, group in places.groupby("system"):
            moved.loc[group.index] = np.column_stack(
                transform(self.systems[system], target, group["x"].to_numpy(), group["y"].to_numpy())
            )
        new_systems = places.loc[places["rank"] > _STORED, "system"].unique()
        names = {crs_name(self.systems[system]) for system in new_systems}
        if len(names) > 1:
            tell(
                f"Positions come in several systems ({listing(sorted(name[:40] for name in names))}), and each was "
                "converted from its own."
            )
        return moved

    def _merged_attributes(self, rename: Callable[[str], str], wells: pd.Index) -> pd.DataFrame:
        """Take each well's first value of each attribute."""
        merged: dict[str, pd.Series] = {}
        for part in self.attributes:
            part = part.rename(index=rename)
            for name, values in part[~part.index.duplicated()].reindex(wells).items():
                name = next(
                    (known for known in merged if fold(known) == fold(name) and known not in part.columns.drop(name)),
                    "geometry_" if name == "geometry" else name,
                )
                old = merged.get(name, values)
                if (old.dtype == float) != (values.dtype == float):
                    old, values = (side.map(text_of, na_action="ignore").astype(object) for side in (old, values))
                if (differing := old.notna() & values.notna() & (old != values)).any():
                    tell(
                        f"{counted(int(differing.sum()), 'well')} with two values of '{name}', such as "
                        f"{differing.idxmax()}. The one given first is kept."
                    )
                merged[name] = old.where(old.notna(), values)
        return pd.DataFrame({name: values for name, values in merged.items() if values.notna().any()}, index=wells)


def _check_two_positions(places: pd.DataFrame, first: pd.DataFrame, crs: CRS) -> None:
    used = first.loc[places["well"], ["x", "y"]].to_numpy()
    apart = pd.Series(np.hypot(*(places[["x", "y"]].to_numpy() - used).T), places["well"]).groupby(level=0).max()
    apart = apart[apart > 0.05].sort_values(ascending=False)
    spread = np.hypot(np.ptp(places["x"]), np.ptp(places["y"]))
    if (apart > spread / 5).sum() > len(first) / 2 and len(places) > 2 * len(first) and spread > 50:
        raise InputError(
            f"Most wells, such as '{apart.index[0]}', have several positions far apart, so the names seem to be "
            f"those of sites. Name the wells' column with {column_setting('well')}."
        )
    if len(apart):
        wells = listing((f"{well} ({distance:,.1f} {length_unit(crs)} apart)" for well, distance in apart.items()), 5)
        warn(
            f"{counted(len(apart), 'well')} with two positions: {wells}. "
            "The cube's position is used, else the wells file's, else the most frequent."
        )


def _warn_of_far_wells(wells: pd.DataFrame, crs: CRS) -> None:
    """Warn of wells that lie far outside the bulk of the network, with no neighbors near."""
    points = wells[["x", "y"]].to_numpy()
    if len(points) < 4:
        return
    from_center = np.hypot(*(points - np.median(points, axis=0)).T)
    bulk = np.quantile(from_center, 0.8, method="lower")
    suspects = np.flatnonzero(from_center > 8 * bulk) if bulk > 0 else np.empty(0, int)
    if suspects.size:
        from scipy.spatial import KDTree  # a third of a second, which most files never need

        gap = KDTree(np.delete(points, suspects, axis=0)).query(points[suspects])[0]
        far = sorted(zip(gap[gap > 4 * bulk], wells.index[suspects][gap > 4 * bulk], strict=True), reverse=True)
        if far:
            names = listing((f"{well} ({distance:,.0f} {length_unit(crs)} away)" for distance, well in far), 5)
            warn(
                f"{counted(len(far), 'well')} far from the rest: {names}. Check the coordinates: "
                "such a well stretches every map."
            )
