"""Taking one analyte out of a cube, as the plain arrays that methods work on."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from gwcube.cube.analytes import ANALYTE, find_analyte
from gwcube.cube.binning import bin_samples
from gwcube.cube.depth import Depth
from gwcube.cube.free_product import FreeProduct
from gwcube.cube.layout import (
    Cube,
    analyte_record,
    analyte_variables,
    cube_crs,
    cube_periods,
    cube_wells,
    measured,
    well_attributes,
)
from gwcube.cube.narrowing import edited_values, in_periods, placed_samples
from gwcube.cube.options import SelectionOptions
from gwcube.cube.periods import MONTHS, Span, Times, period_label, period_numbers, period_starts, read_span
from gwcube.cube.seasons import Season
from gwcube.cube.well_labels import label, readable_names, wells_meant
from gwcube.cube.where import MixedAquifers, matching_wells, warn_of_mixed_aquifers
from gwcube.errors import InputError, OptionError, counted, listing, setting
from gwcube.geostats.data import Mask, Observations
from gwcube.ingest.samples.naming import Kept
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import tell, warn, without_notices_of
from gwcube.options.groups import several
from gwcube.spatial.domains import Domains
from gwcube.storage.reads import digest_of, note_read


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


def _sampled_wells(cube: Cube, analyte: str) -> pd.DataFrame:
    """Give the wells that have the analyte, indexed by name."""
    table = well_attributes(cube)
    table = table.assign(well=table.index, x=cube.variables["x"].to_numpy(), y=cube.variables["y"].to_numpy())
    sampled = table[measured(cube, analyte_variables(cube)[analyte]).any(axis=0)]
    if sampled.empty:
        raise InputError(f"The cube has no values of {analyte}.")
    return sampled


def _data_digests(cube: Cube, analyte: str, wells: pd.DataFrame) -> dict[str, str]:
    """Digest an analyte's values, and each column of its wells. Wells and periods without it do not count."""
    variable = analyte_variables(cube)[analyte]
    present = measured(cube, variable)
    values, censored = (cube.variables[name].to_numpy()[present] for name in (variable, f"{variable}_censored"))
    periods = np.repeat(cube_periods(cube), present.sum(axis=1))
    pattern = present[present.any(axis=1)][:, present.any(axis=0)]
    arrays = {f"well {name}": [pd.util.hash_array(column.to_numpy())] for name, column in wells.items()}
    arrays["values"] = [values, censored, periods, pattern, np.array(analyte_record(cube, analyte).unit)]
    return {name: digest_of(*(array.tobytes() for array in own))[:16] for name, own in arrays.items()}


def _chosen_wells(sampled: pd.DataFrame, analyte: str, where: list[str]) -> pd.DataFrame:
    """Keep the wells that meet the conditions."""
    chosen = sampled[matching_wells(sampled, where)].sort_index()
    if chosen.empty:
        raise InputError(f"No well with {analyte} meets {setting('where', ' and '.join(where))}.")
    if where:
        tell(f"`where` keeps {len(chosen):,} of the {counted(len(sampled), 'well')} with {analyte}.")
    return chosen


def _without_excluded(wells: pd.DataFrame, excluded: list[str], analyte: str) -> pd.DataFrame:
    gone = wells.index.isin(excluded)
    if gone.all():
        raise OptionError(f"`exclude` leaves no well with {analyte}.", "exclude")
    if gone.any():
        names = [label(name, str(well)) for well, name in readable_names(wells)[gone].items()]
        warn(
            f"{analyte}: `exclude` leaves out {counted(len(names), 'well')}: {listing(names, 30)}.",
            gist="`exclude` leaves wells out",
        )
    return wells[~gone]


def _with_positions(wells: pd.DataFrame, analyte: str) -> pd.DataFrame:
    unplaced = wells["x"].isna() | wells["y"].isna()
    names = [label(name, str(well)) for well, name in readable_names(wells[unplaced]).items()] if unplaced.any() else []
    if unplaced.all():
        raise NoPositionsError(
            f"This needs positions, and none of the wells with {analyte} ({listing(names, 5)}) has one. "
            "Ingest the files again, and give a file of positions with `wells`."
        )
    if names:
        warn(
            f"{analyte}: {counted(len(names), 'well')} without a position, left out: {listing(names, 30)}.",
            gist="Wells without a position are left out of whatever needs one",
        )
    return wells[~unplaced]


def _stored_values(cube: Cube, analyte: str, wells: pd.DataFrame) -> Observations:
    """Take an analyte's values from the cube's arrays, over all periods from its first to its last."""
    variable, numbers = analyte_variables(cube)[analyte], cube_periods(cube)
    rows = numbers - numbers.min()
    columns = pd.Index(cube["well"].to_numpy(), dtype=object).get_indexer(wells.index)
    present = measured(cube, variable)[:, columns]
    values = np.full((rows.max() + 1, len(wells)), np.nan)
    censored = np.zeros((rows.max() + 1, len(wells)), np.int8)
    values[rows] = np.where(present, cube[variable].to_numpy()[:, columns], np.nan)
    censored[rows] = np.where(present, cube[f"{variable}_censored"].to_numpy()[:, columns], 0)
    from_zero = analyte_record(cube, analyte).from_zero
    return Observations(wells["x"].to_numpy(), wells["y"].to_numpy(), values, censored, from_zero=from_zero)


def _samples_around(cube: Cube, selection: Selection, window: Span | None) -> pd.DataFrame:
    """Give at least the samples in a window. Other periods are read only if a missing limit may come from there."""
    if window is not None and window.label != "all" and selection.period in MONTHS and not selection.season:
        numbers, (first, last) = cube_periods(cube), window.periods(selection.period)
        if (touched := (numbers >= first) & (numbers <= last)).any():
            samples = selected_samples(in_periods(cube, touched), selection)
            if not samples["assumed"].any():
                return samples
    return selected_samples(cube, selection)


def _binned_again(cube: Cube, selection: Selection, window: Span | None = None) -> Selection:
    """Make the values from the samples again: by the selection's aggregate, and in one window if that is given."""
    samples = _samples_around(cube, selection, window)
    if window is not None:
        if window.label != "all" and window.months < cube.attrs.get("coarsest_date", 0):
            tell(
                f"Some dates span {cube.attrs['coarsest_date']} months, more than {window.label}, "
                "and count as their first day."
            )
        samples = samples[selection.within_time(samples["time"].to_numpy())].assign(period=0)
        start = selection.starts[:1] if window.label == "all" else np.array([window.start], "datetime64[ns]")
        selection = replace(selection, labels=[window.label], starts=start, period="window")
    binned = bin_samples(
        (len(selection.labels), selection.wells.size), samples, selection.aggregate, selection.data.from_zero
    )
    return replace(selection, data=replace(selection.data, values=binned.values, censored=binned.censored))


def _in_season(cube: Cube, whole: Selection, season: Season) -> Selection:
    """Make the values from the samples of some months, with a period for each year."""
    if whole.time is not None and not re.fullmatch(r"(?i)all|\d{4}(\s*/\s*\d{4})?", str(whole.time).strip()):
        raise OptionError(f"With `season`, `time` names whole years, which '{whole.time}' does not.", "time")
    if season.length < 12 and cube.attrs.get("coarsest_date", 0) > 1:
        warn(f"Some dates span {cube.attrs['coarsest_date']} months, and count for `season` as their first day.")
    whole = replace(whole, season=season)
    if whole.period != "all":
        last_day = period_starts(np.array([whole.first + len(whole.labels)]), whole.period) - np.timedelta64(1, "D")
        first, last = season.years(np.r_[whole.starts[:1], last_day]).tolist()
        years = np.arange(first, last + 1)
        labels = [period_label(year, "year") for year in years.tolist()]
        whole = replace(whole, period="year", first=first, labels=labels, starts=season.starts(years))
    if not (binned := _binned_again(cube, whole)).data.present.any():
        raise NoSamplesError(f"There are no samples of {whole.analyte} from {season.in_words}. Give another `season`.")
    return binned


def _periods_within(selection: Selection, span: Span | None) -> range:
    """Give the periods that a span touches, even after the cube's last; without a span, all that have values."""
    sampled = selection.data.sampled_periods
    if not sampled:
        return range(0)
    if span is None or span.label == "all" or selection.period not in MONTHS:
        return range(sampled[0], sampled[-1] + 1)
    first, last = span.periods(selection.period) - selection.first
    return range(max(first, 0), last + 1)


def _asking_for(selection: Selection, periods: Sequence[int]) -> Selection:
    """Keep the periods up to those asked for and to the last values, and the wells that have any."""
    count = max(periods[-1], selection.data.sampled_periods[-1]) + 1
    selection = selection.extended(count)
    data = selection.data.take(slice(count))
    selection = replace(
        selection, data=data, labels=selection.labels[:count], starts=selection.starts[:count], periods=list(periods)
    )
    return selection.with_values(data.present)


def _no_samples(selection: Selection) -> InputError:
    available = listing((selection.labels[period] for period in selection.data.sampled_periods), 40)
    return NoSamplesError(
        f"There are no samples of {selection.analyte} in {setting('time', selection.time)}. It has some in {available}."
    )


def select(
    cube: Cube,
    analyte: str,
    options: SelectionOptions | None = None,
    in_time: bool = False,
    with_unplaced: bool = False,
) -> Selection:
    """Select an analyte's measured values. Filled ones are never among them.

    A `time` that is not one period is a window, which becomes the only period. With `in_time`, it picks
    periods instead, and those may lie after the cube's last. Wells without a position are left out, unless
    `with_unplaced`; their x and y are then NaN.
    """
    options, name = options or {}, find_analyte(cube, analyte)
    note_read(ANALYTE, analyte)
    time = options.get("time")
    where = several(options.get("where"))
    kind = cube.attrs["period"]
    excluded = wells_meant(cube_wells(cube), several(options["exclude"]), "exclude") if options.get("exclude") else []
    sampled = _sampled_wells(cube, name)
    wells = _without_excluded(_chosen_wells(sampled, name, where), excluded, name)
    wells = wells if with_unplaced else _with_positions(wells, name)
    data, first = _stored_values(cube, name, wells), int(cube_periods(cube).min())
    numbers = first + np.arange(len(data.values))
    whole = Selection(
        analyte=name,
        record=analyte_record(cube, name),
        crs=cube_crs(cube),
        data=data,
        wells=wells.index.to_numpy(object),
        labels=[period_label(number, kind) for number in numbers.tolist()],
        starts=cube["time"].to_numpy() if kind == "all" else period_starts(numbers, kind),
        periods=[],
        period=kind,
        aggregate=options.get("aggregate") or cube.attrs["aggregate"],
        where=where,
        time=time,
        first=first,
        excluded=tuple(excluded),
        attributes=wells,
        data_digests=_data_digests(cube, name, sampled),
    )
    span = None if time is None else read_span(time)
    if months := options.get("season"):
        whole = _in_season(cube, whole, Season.read(str(months)))
    selection = whole
    if span is not None and span.label not in whole.labels and (not in_time or kind == "all"):
        selection = _binned_again(cube, whole, span)
    elif whole.aggregate != cube.attrs["aggregate"] and not whole.season:
        selection = _binned_again(cube, whole)
    asked: Sequence[int] = _periods_within(selection, span)
    if not in_time:
        asked = sorted(set(asked) & set(selection.data.sampled_periods))
    if not asked:
        raise _no_samples(whole)
    warn_of_mixed_aquifers(wells[selection.data.present.any(axis=0)])
    return _asking_for(selection, asked)


def select_sampled(cube: Cube, analyte: str, options: SelectionOptions, with_unplaced: bool = False) -> Selection:
    """Select an analyte with `time` picking periods, some of which must have values."""
    selection = select(cube, analyte, options, in_time=True, with_unplaced=with_unplaced)
    if not selection.data.in_periods(selection.periods).any():
        raise _no_samples(selection)
    return selection


def select_alike(cube: Cube, like: Selection, analyte: str) -> Selection:
    """Select another analyte with the same periods, conditions, depth and domains as a selection."""
    time = like.time if like.period == "window" else None
    options: SelectionOptions = {
        "time": time,
        "season": like.season and str(like.season),
        "aggregate": like.aggregate,
        "where": like.where,
        "exclude": like.excluded,
    }
    with without_notices_of(MixedAquifers):
        other = select(cube, analyte, options)
    other = other.in_domains(like.domains).at_depths(like.depth)
    return replace(other.extended(len(like.labels)), periods=like.periods)
