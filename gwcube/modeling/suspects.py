"""Wells and values that deserve a look before a map is signed, each with its reason in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np

from gwcube.catalog.entries import fold
from gwcube.cube.selection import Selection
from gwcube.cube.well_labels import label, readable_names
from gwcube.errors import counted, listing
from gwcube.geostats import anomalies
from gwcube.geostats.data import BELOW_LIMIT, MEASURED
from gwcube.geostats.imputation import imputed_values
from gwcube.geostats.transforms import Transform
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.rounding import without_noise
from gwcube.modeling.limit_suspects import LIMIT, limits_as_values, spikes_among_nondetects
from gwcube.modeling.well_results import OddResult, WellResults, in_figures
from gwcube.notices import tell, warn
from gwcube.spatial.crs import length_unit

POSITION, UNIT, DATUM, LAYER, NEIGHBORS, HISTORY = (
    "position",
    "unit",
    "datum",
    "layer",
    "neighbors",
    "history",
)
_FEET_PER_METER = 3.2808
_SLIP = (300, 3300)  # the ratios that look like 1,000
_OTHER_DEPTH = 1.7  # a ratio to the neighbors' median depth
_CROWD = 6  # wells at one position
_NAMED_IN_NOTICES = 5


class Suspect(TypedDict):
    """A value or a position that deserves a look.

    Attributes:
        name: the well's readable name, or else its id again.
        period: one period, or the range of a well's whole record.
        kind: position, unit, datum, layer, neighbors, history, limit or ions.
        expected: what the neighbors or the well's other values have. It and `value` are None for a position.
            It is None for a limit and for ions too.
    """

    well: str
    name: str
    analyte: str
    period: str
    kind: str
    value: float | None
    expected: float | None
    reason: str


def _medians(values: Floats) -> Floats:
    """Give each well's median over (periods, wells); NaN if it has no value."""
    known = np.isfinite(values).any(axis=0)
    medians = np.full(known.size, np.nan)
    medians[known] = np.nanmedian(values[:, known], axis=0)
    return medians


def _as_stated(value: float | None) -> float | None:
    """Drop the last digits, which are noise in a value that has been to the screening scale and back."""
    return None if value is None else without_noise(value)


def _ratio(value: float, expected: float) -> float:
    """Divide the greater by the lesser; NaN unless both are above zero."""
    return max(value, expected) / min(value, expected) if min(value, expected) > 0 else np.nan


@dataclass(frozen=True, eq=False)
class _Screen:
    selection: Selection

    @cached_property
    def scale(self) -> Transform:
        return anomalies.screening_scale(self.selection.data)

    @cached_property
    def points(self) -> Floats:
        return np.column_stack([self.selection.data.x, self.selection.data.y])

    @cached_property
    def names(self) -> np.ndarray:
        return readable_names(self.selection.attributes).reindex(self.selection.wells).to_numpy()

    @cached_property
    def depths(self) -> Floats:
        """The wells' depths, from the first attribute that holds them; NaN if none does."""
        table = self.selection.attributes
        named = [name for name in table if "depth" in fold(name) and "water" not in fold(name)]
        for name in named:
            if table[name].dtype == float:
                return table[name].reindex(self.selection.wells).to_numpy()
        return np.full(self.selection.wells.size, np.nan)

    def suspect(
        self,
        well: int,
        period: int | None,
        kind: str,
        reason: str,
        value: float | None = None,
        expected: float | None = None,
    ) -> Suspect:
        selection = self.selection
        periods = np.flatnonzero(np.isfinite(selection.data.values[:, well])) if period is None else [period]
        label = "/".join(dict.fromkeys(selection.labels[end] for end in (periods[0], periods[-1])))
        return {
            "well": selection.wells[well],
            "name": self.names[well],
            "analyte": selection.analyte,
            "period": label,
            "kind": kind,
            "value": _as_stated(value),
            "expected": _as_stated(expected),
            "reason": reason,
        }

    def compared(self, value: float, expected: float, others: str) -> str:
        """Put a value beside what was expected, in words."""
        unit, ratio = f" {self.selection.record.unit}".rstrip(), _ratio(value, expected)
        if self.scale.linear:
            how = f"{in_figures(abs(value - expected))}{unit} {'above' if value > expected else 'below'}"
        elif np.isnan(ratio):
            how = "far above" if value > expected else "far below"
        else:
            how = f"{ratio:,.0f} times {'above' if value > expected else 'below'}"
        return f"{in_figures(value)}{unit} is {how} the {in_figures(expected)} of {others}"

    def blunder(self, value: float, expected: float) -> tuple[str, str] | None:
        """Give the kind of a known slip that would explain a value, and the words for it."""
        ratio = _ratio(value, expected)
        if self.selection.data.from_zero:
            return (UNIT, "the unit may have slipped by 1,000") if _SLIP[0] < ratio < _SLIP[1] else None
        if self.selection.record.unit in ("m", "ft") and abs(ratio / _FEET_PER_METER - 1) < 0.05:
            return UNIT, "feet and meters may have been mixed up"
        if self.selection.record.quantity == "elevation" and abs(value) < 0.3 * expected:
            return DATUM, "it may be a depth to water, or on a local datum"
        return None

    def positions(self) -> list[Suspect]:
        found, unit = [], length_unit(self.selection.crs)
        placed = np.flatnonzero(self.selection.has_position)
        for row, distance, swapped in zip(*anomalies.far_away(self.points[placed]), strict=True):
            hint = "x and y seem to be swapped" if swapped else "check its coordinates and their CRS"
            reason = f"It lies {in_figures(distance)} {unit} from the middle of the network: {hint}."
            found.append(self.suspect(placed[row], None, POSITION, reason))
        _, position, count = np.unique(self.points[placed] @ [1, 1j], return_inverse=True, return_counts=True)
        for crowded in np.flatnonzero(count >= _CROWD):
            wells = placed[position == crowded]
            if not np.ptp(self.depths[wells]) > 0:  # a nest has several depths
                reason = f"{wells.size} wells have this very position, which may be the site's and not their own."
                found += [self.suspect(well, None, POSITION, reason) for well in wells.tolist()]
        return found

    def _cause(self, well: int, near: Integers, sound: Integers, offsets: Floats) -> tuple[str, str]:
        """Say why a well may differ from its neighbors.

        `near` are the nearest wells, and `sound` the nearest that are not suspect. `offsets` are NaN for the latter.
        """
        depth, theirs = self.depths[well], self.depths[sound][np.isfinite(self.depths[sound])]
        is_elevation = self.selection.record.quantity == "elevation"
        layer = "a perched layer" if is_elevation and offsets[well] > 0 else "another layer"
        if theirs.size and _ratio(depth, np.median(theirs)) > _OTHER_DEPTH:
            return LAYER, f"its depth is {depth:g} and theirs {np.median(theirs):g}, so it seems to tap {layer}"
        if not is_elevation:
            is_source = offsets[well] > 0 and self.selection.data.from_zero
            return NEIGHBORS, f"it may be an error, or {'a local source' if is_source else 'tap another layer'}"
        if (np.abs(offsets[near] / offsets[well] - 1) < 0.35).any():
            return LAYER, f"a well nearby is off by as much, so both seem to tap {layer}"
        return DATUM, f"its reference elevation or datum may be wrong, or it taps {layer}"

    @cached_property
    def values(self) -> Floats:
        """The values on the scale, as (periods, wells). A bound on a level says too little, and is NaN."""
        data = self.selection.data
        return (imputed_values(data, self.scale) if data.from_zero else data.only(data.censored == MEASURED)).values

    @cached_property
    def medians(self) -> Floats:
        return _medians(self.values)

    def in_its_periods(self, well: int, others: Integers, expected: float) -> float | None:
        """Correct what some other wells' medians lead one to expect of a well, by the periods that it shares with them.

        Give None if time may explain the well's difference: the correction takes away half of it, or they share no
        period, and the others have themselves changed by half as much.
        """
        offset, theirs = self.medians[well] - expected, self.values[:, others]
        moves = self.medians[well] - self.medians[others] - _medians(self.values[:, [well]] - theirs)
        if np.isnan(moves).all():
            change = np.median(np.nanmax(theirs, axis=0) - np.nanmin(theirs, axis=0))
            return expected if change < abs(offset) / 2 else None
        move = float(np.nanmedian(moves))
        return expected + move if move / offset < 1 / 2 else None

    @cached_property
    def least(self) -> float:
        data = self.selection.data
        return anomalies.least_step(data.values[data.present], by_ratio=data.from_zero)

    @cached_property
    def is_level(self) -> bool:
        record = self.selection.record
        return record.quantity == "elevation" or (record.unit in ("m", "ft", "cm") and not record.from_zero)

    def among_neighbors(self, placed: Integers) -> list[Suspect]:
        """Compare each well's median with those of its neighbors whose positions are not suspect."""
        data, points, medians = self.selection.data, self.points[placed], self.medians[placed]
        rule = anomalies.off_the_surface if self.is_level else anomalies.beyond_neighbors
        apart = rule(points, medians, self.least)
        offsets, found = np.full(data.x.size, np.nan), []
        offsets[placed[apart.rows]] = medians[apart.rows] - apart.expected
        nearest = placed[anomalies.nearest_others(points, np.ones(placed.size, bool), 8, apart.rows)]
        nearest_sound = placed[anomalies.nearest_others(points, np.isnan(offsets[placed]), 8, apart.rows)]
        measured = (data.present & (data.censored == MEASURED)).any(axis=0)
        for row, of_all_periods, near, sound in zip(*apart, nearest, nearest_sound, strict=True):
            if (on_scale := self.in_its_periods(placed[row], sound, of_all_periods)) is None:
                continue
            well, (value, expected) = placed[row], self.scale.inverse(np.array([medians[row], on_scale])).tolist()
            kind, cause = self._cause(well, near, sound, offsets)
            if kind != LAYER and measured[well] and measured[near].mean() > 0.5:  # no slip shows in a limit
                kind, cause = self.blunder(value, expected) or (kind, cause)
            facts = f"It is not detected, while its neighbors have about {in_figures(expected)}"
            if measured[well] or value > expected:
                facts = self.compared(value, expected, "its neighbors")
            found.append(self.suspect(well, None, kind, f"{facts}: {cause}.", value, expected))
        return found

    def in_nests(self, placed: Integers) -> list[Suspect]:
        """Find wells that differ from another of their site: at its very position, or beside it at another depth."""
        first, found = placed[anomalies.sites(self.selection.data.take(wells=placed))], []
        differs = np.abs(self.medians[placed] - self.medians[first]) > 2 * self.least
        for well, other in zip(placed[differs], first[differs], strict=True):
            is_nest = (self.points[well] == self.points[other]).all() or _ratio(
                *self.depths[[well, other]]
            ) > _OTHER_DEPTH
            if is_nest and (on_scale := self.in_its_periods(well, np.array([other]), self.medians[other])) is not None:
                value, expected = self.scale.inverse(np.array([self.medians[well], on_scale])).tolist()
                reason = (
                    f"{self.compared(value, expected, f'{self.names[other]} at the same site')}: they seem to tap "
                    "different layers, and a map shows a blend of both. Select one layer by its depth or aquifer."
                )
                found.append(self.suspect(well, None, LAYER, reason, value, expected))
        return found

    def in_time(self, series: WellResults) -> list[Suspect]:
        """Find single odd values, and then lasting jumps. What a whole survey shares is no well's fault."""
        values, found = self.scale.forward(series.value), []
        shared = anomalies.shared_shifts(series.well, series.survey, values)
        slipped = (np.abs(shared) > np.log(_SLIP[0])) & self.selection.data.from_zero
        shared[slipped] = 0

        def add(row: int, expected: float, others: str, kind: str, cause: str) -> None:
            cause += ", as in most wells of that survey" if slipped[row] else ""
            reason = f"{series.on_day(row)}{self.compared(series.value[row], expected, others)}: {cause}."
            found.append(self.suspect(series.well[row], series.period[row], kind, reason, series.value[row], expected))

        spikes = anomalies.beyond_history(series.well, values, shared, self.least)
        for row, expected in zip(spikes.rows, self.scale.inverse(spikes.expected), strict=True):
            cause_of = self.blunder(series.value[row], expected) or (HISTORY, "it may be an error, or a real pulse")
            add(row, expected, "its other values around then", *cause_of)
        rest = np.delete(np.arange(values.size), spikes.rows)
        jumps = anomalies.steps(series.well[rest], values[rest], shared[rest], self.least)
        for row, before in zip(rest[jumps], series.value[rest[jumps - 1]], strict=True):
            # A concentration may well jump, when a plume arrives; and a level that jumps again and again is pumped.
            if blunder := self.blunder(series.value[row], before):
                add(row, before, "the value before", *blunder)
            elif self.is_level and np.sum(series.well[rest[jumps]] == series.well[row]) == 1:
                add(row, before, "the value before", DATUM, "its reference point may have changed")
        return found

    def among_nondetects(self, results: WellResults, known: list[Suspect]) -> list[Suspect]:
        """Find the spikes between non-detects that are not `known` from a well's detections alone."""
        found, named = [], {(one["well"], one["period"], one["value"]) for one in known}
        for row, usual in zip(*spikes_among_nondetects(results, self.scale, self.least), strict=True):
            facts = self.compared(results.value[row], usual, "its non-detects' limits and other values around then")
            reason = f"{results.on_day(row)}{facts}: it may be an error, a mixed-up sample, or a real pulse."
            found.append(
                self.suspect(results.well[row], results.period[row], HISTORY, reason, results.value[row], usual)
            )
        return [one for one in found if (one["well"], one["period"], one["value"]) not in named]


def find_suspects(
    selection: Selection, results: WellResults | None = None, others: Sequence[OddResult] = ()
) -> list[Suspect]:
    """List a selection's suspects: positions and limits first, and then values by how far off they are.

    `results` has the single samples. Without it, the periods' values stand for them. `others` were found elsewhere.
    """
    screen = _Screen(selection)
    found = screen.positions() if selection.has_position.sum() >= anomalies.FEWEST_WELLS else []
    is_placed = selection.has_position & ~selection.is_among(one["well"] for one in found)
    placed = np.flatnonzero(is_placed & np.isfinite(screen.medians))
    if placed.size >= anomalies.FEWEST_WELLS:
        found += screen.among_neighbors(placed)
    placed = placed[~selection.is_among(one["well"] for one in found)[placed]]
    found += screen.in_nests(placed) if placed.size > 1 else []
    results = results or WellResults.from_selection(selection)
    series = results.measured
    if series.well.size > np.unique(series.well).size:  # some well has a history
        found += screen.in_time(series)
    if selection.data.from_zero and (results.censored == BELOW_LIMIT).any():
        found += screen.among_nondetects(results, found)
    found += [screen.suspect(*one) for one in (*limits_as_values(selection, results), *others)]

    def distance(suspect: Suspect) -> float:
        if suspect["kind"] in (POSITION, LIMIT):
            return np.inf
        return float(np.ptp(screen.scale.forward(np.array([suspect["value"], suspect["expected"]]))))

    return sorted(found, key=distance, reverse=True)


def well_in_words(suspect: Suspect) -> str:
    """Give a suspect's well by its name, and by its id if that is another."""
    return label(suspect["name"], suspect["well"])


def tell_of_suspects(selection: Selection, caveat: str = "") -> None:
    """Name the gravest suspects, each well once. A model with depth allows for wells of another layer."""
    first: dict[str, Suspect] = {}
    for suspect in find_suspects(selection):
        if suspect["kind"] == LIMIT:
            warn(f"{selection.analyte}: {suspect['reason']}", gist="Non-detects seem to be stored as plain values")
        elif suspect["kind"] != LAYER or selection.depth is None:
            first.setdefault(suspect["well"], suspect)
    for suspect in list(first.values())[:_NAMED_IN_NOTICES]:
        when = "" if suspect["period"] == "all" else f", {suspect['period']}"
        warn(
            f"{selection.analyte}: check {well_in_words(suspect)}{when}. {suspect['reason']}{caveat}",
            gist="Some values or wells look like errors",
        )
    if first:
        tell(
            f"{selection.analyte}: {counted(len(first), 'well')} with suspect values by period, and all are used: "
            f"{listing(map(well_in_words, first.values()))}. `exclude` leaves a well out, and `gwcube check` looks at "
            "the single samples."
        )
