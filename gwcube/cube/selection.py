"""One analyte at some wells, as the plain arrays that methods work on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from gwcube.cube.depth import Depth
from gwcube.cube.free_product import FreeProduct
from gwcube.cube.layout import (
    Cube,
    cube_periods,
)
from gwcube.cube.narrowing import edited_values, placed_samples
from gwcube.cube.periods import MONTHS, Times, period_label, period_numbers, period_starts, read_span
from gwcube.cube.seasons import Season
from gwcube.cube.well_labels import label, readable_names
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.geostats.data import Mask, Observations
from gwcube.ingest.samples.naming import Kept
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import warn
from gwcube.spatial.domains import Domains


class NoSamplesError(InputError):
    """The time that was asked for has no samples."""


class NoPositionsError(InputError):
    """The work needs positions, and none of the wells has one."""


class EditedValuesError(InputError):
    """The cube's values no longer follow from its samples."""


@dataclass(frozen=True, eq=False)
class Selection:
    """One analyte at some wells. A model is fitted to all of `data`; `periods` are the ones asked for.

    Its periods run from the cube's first to the analyte's last, or to the last one asked for. So they line up
    between analytes, and a new year of one analyte changes nothing for another.

    Attributes:
        period: the cube's kind of period, or `window`.
        first: the number of the first period, counted from 1970.
        season: the months that count, if not all do. They make one period a year, unless the cube has only one.
        excluded: the wells that the user has left out by name.
        attributes: the attributes of the selected wells and perhaps others, by id.
        depth: the source of the data's `z`.
        domains: the source of the data's `domain`.
        other_analytes: the names of the data's `others`.
        other_units: the units of the data's `others`.
        data_digests: the digests of all the analyte's values, selected or not, and of each attribute of its wells.
        product: the free product that its values allow for.
    """

    analyte: str
    record: Kept
    crs: CRS
    data: Observations
    wells: NDArray[np.object_]
    labels: list[str]
    starts: Times
    periods: list[int]
    period: str
    aggregate: str
    where: list[str]
    time: str | int | None = None
    first: int = 0
    season: Season | None = None
    excluded: tuple[str, ...] = ()
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    depth: Depth | None = None
    domains: Domains | None = None
    other_analytes: tuple[str, ...] = ()
    other_units: tuple[str, ...] = ()
    data_digests: dict[str, str] = field(default_factory=dict)
    product: FreeProduct | None = None

    def is_among(self, wells: Iterable[str]) -> Mask:
        """Mark the selected wells that are among some ids. `np.isin` would compare every pair of texts."""
        return pd.Index(self.wells).isin(list(wells))

    @property
    def signed(self) -> bool:
        """Whether values can be negative: by the catalog, or else by the data."""
        negative = np.sum(self.data.values < 0) / self.data.present.sum()
        return bool(self.record.signed or negative > (0 if self.record.signed is None else 0.05))

    @property
    def has_position(self) -> Mask:
        return np.isfinite(self.data.x + self.data.y)

    @property
    def asked_labels(self) -> list[str]:
        return [self.labels[period] for period in self.periods]

    @property
    def names(self) -> list[str]:
        """The names that people call the wells by, with the id where several share a name."""
        names = readable_names(self.attributes).astype(str)
        shared = set(names[names.duplicated()])
        return [label(name, str(well)) if name in shared else name for well, name in names.loc[self.wells].items()]

    def with_values(self, keep: Mask) -> "Selection":
        """Keep only some (periods, wells) values, and only the wells that still have any."""
        data = self.data.only(keep)
        used = np.flatnonzero((self.data.present & keep).any(axis=0))
        return replace(self, data=data.take(wells=used), wells=self.wells[used])

    def depths(self, depth: Depth) -> Floats:
        return depth.of_wells(self.attributes.loc[self.wells])

    def at_depths(self, depth: Depth | None) -> "Selection":
        """Add a third coordinate, and leave out the wells that lack one."""
        if depth is None:
            return self
        known = np.isfinite(self.depths(depth))
        data = self.data.only(known)
        emptied = set(self.data.sampled_periods) - set(data.sampled_periods)
        own = replace(self, data=data, periods=[period for period in self.periods if period not in emptied])
        if not own.periods or not known.any():
            raise OptionError(
                f"No well with {self.analyte} in that time has a number as {listing(depth.columns)}. A screen needs "
                "its top and its bottom in two attributes.",
                "depth",
            )
        if not known.all():
            lacking = listing(np.array(self.names, object)[~known], 5)
            warn(
                f"{self.analyte}: {counted(int(np.sum(~known)), 'well')} with no {depth.word}, left out: {lacking}.",
                gist="Wells without a depth are left out",
            )
        own = own.with_values(own.data.present)
        return replace(own, data=replace(own.data, z=depth.stretch.z(own.depths(depth))), depth=depth)

    def in_domains(self, domains: Domains | None) -> "Selection":
        """Add the domain of each well, pump and control."""
        if domains is None:
            return self

        def located(places: Any) -> Any:
            return places and replace(places, domain=domains.locate(places.x, places.y))

        data = replace(located(self.data), pumps=located(self.data.pumps), controls=located(self.data.controls))
        return replace(self, data=data, domains=domains)

    def extended(self, count: int) -> "Selection":
        """Add empty periods at the end, to make at least `count`."""
        if count <= len(self.labels):
            return self
        numbers, data = self.first + np.arange(count), self.data.extended(count)
        labels = [period_label(number, self.period) for number in numbers.tolist()]
        return replace(self, data=data, labels=labels, starts=_starts(numbers, self.period, self.season))

    def within_time(self, times: Times) -> Mask:
        """Mark the times that lie within the option `time`. A season lies in the year that names it."""
        if self.season and self.time is not None:
            times = period_starts(self.season.years(times), "year")
        return read_span("all" if self.time is None else self.time).holds(times)

    def periods_of(self, times: Times) -> Integers:
        """Give the index of each time's period, or -1 for one that lies in none."""
        known = np.where(np.isnat(times), self.starts[0], times)
        if self.period in MONTHS:
            index = (self.season.years(known) if self.season else period_numbers(known, self.period)) - self.first
        else:
            index = np.where(self.within_time(known), 0, -1)
        is_inside = (index >= 0) & (index < len(self.labels)) & (self.season.holds(known) if self.season else True)
        return np.where(is_inside & ~np.isnat(times), index, -1)

    def well_indices(self, names: NDArray[np.object_]) -> Integers:
        """Give the index of each named well, or -1 for one that is not selected."""
        return pd.Index(self.wells, dtype=object).get_indexer(names)


def _starts(numbers: Integers, period: str, season: Season | None) -> Times:
    return season.starts(numbers) if season else period_starts(numbers, period)


def selected_samples(cube: Cube, selection: Selection) -> pd.DataFrame:
    """Give the samples of a selection's wells and season, with `well` and `period` as indices into it."""
    analyte, season = selection.analyte, selection.season
    samples, numbers = placed_samples(cube, analyte), cube_periods(cube)
    if edited := edited_values(cube, analyte, samples):
        raise EditedValuesError(
            f"{counted(edited, 'value')} of {analyte} were changed after ingest, but this works from the samples, "
            "which were not. A window in `time`, a `season`, another `aggregate` and `heads` all do. "
            "Make the changes in the lab files."
        )
    well, times = selection.well_indices(cube["well"].to_numpy())[samples["well"]], samples["time"].to_numpy()
    period = (numbers - numbers.min())[samples["period"]]
    if season and cube.attrs["period"] != "all":
        period = season.years(times) - selection.first
    return samples.assign(well=well, period=period)[(well >= 0) & (season.holds(times) if season else True)]
