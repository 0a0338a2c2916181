"""What methods take: values at wells, and places to predict at."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gwcube.geostats.pumps import Pumps
from gwcube.geostats.transport import Transport
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import FLAT, Places

if TYPE_CHECKING:  # it would import half of scipy, which reading files does not need
    from gwcube.geostats.flow import Flow

Mask = NDArray[np.bool_]

MEASURED, BELOW_LIMIT, ABOVE_LIMIT = 0, 1, 2
STUDIED_WELLS = 50_000  # enough to score a model by
NONDETECT_SHARES = {"zero": 0.0, "half": 0.5, "limit": 1.0}
_OF_WELLS = ("x", "y", "z", "domain", "ids", "ground")


@dataclass(frozen=True, eq=False)
class Observations:
    """One analyte at wells over periods. A gap is NaN, and a censored value holds its limit.

    Attributes:
        z: each well's depth, stretched so that it counts like x and y.
        domain: the number of each well's domain. Wells of different domains do not inform each other.
        others: the analytes that it is co-kriged with, each at its own wells and over the same periods.
        ids: numbers that tell which of those wells are the same.
        ground: the elevation of the land surface at each well.
        controls: places that are no wells, with the values that the user gives them in all periods.
        transport: the flow along which the default model looks for plumes.
        most: how high the default model takes results above a limit to go, if that is not left to it.
    """

    x: Floats
    y: Floats
    values: Floats  # (periods, wells)
    censored: NDArray[np.int8]  # (periods, wells): MEASURED, BELOW_LIMIT or ABOVE_LIMIT
    covariate: Floats | None = None  # (periods, wells, covariates)
    flow: "Flow | None" = None  # which way the water moves, for methods that follow it
    from_zero: bool = True  # whether values count from a true zero, so that halves and logarithms have a meaning
    z: Floats | None = None
    domain: Integers | None = None
    others: tuple["Observations", ...] = ()
    ids: Integers | None = None
    ground: Floats | None = None
    pumps: Pumps | None = None
    controls: "Observations | None" = None
    transport: Transport | None = None
    most: float | None = None

    @classmethod
    def from_arrays(
        cls, x: Floats, y: Floats, values: Floats, censored: NDArray[np.integer] | Mask | None = None
    ) -> "Observations":
        """Make observations from plain arrays, for one period or many."""
        values = np.atleast_2d(np.asarray(values, float))
        flags = np.zeros(values.shape, np.int8) if censored is None else np.atleast_2d(censored).astype(np.int8)
        return cls(np.asarray(x, float), np.asarray(y, float), values, flags)

    def digest(self) -> bytes:
        """Hash all the arrays, so that equal data can be recognized."""
        found = hashlib.sha256(repr((self.values.shape, self.from_zero, self.transport, self.most)).encode())
        values = np.where(self.present, self.values, np.inf)  # NaN has many spellings
        of_pumps = vars(self.pumps).values() if self.pumps else ()
        for array in (self.x, self.y, values, self.censored, self.covariate, self.z, self.ids, self.ground, *of_pumps):
            found.update(b"none" if array is None else np.ascontiguousarray(array).tobytes())
        return found.digest() + b"".join(other.digest() for other in (*self.others, self.controls) if other)

    def with_values(self, values: Floats) -> "Observations":
        """Put other, uncensored values at the same wells, for one period or many."""
        return replace(Observations.from_arrays(self.x, self.y, values), z=self.z)

    @property
    def present(self) -> Mask:
        """The mask of the values that exist, as (periods, wells)."""
        return np.isfinite(self.values)

    @property
    def detected(self) -> Mask:
        """The mask of the values that are no non-detects. A result above a limit counts as detected."""
        return self.present & (self.censored != BELOW_LIMIT)

    @property
    def places(self) -> Places:
        return Places(self.x, self.y, FLAT if self.z is None else self.z)

    @property
    def covariates_with_gaps_filled(self) -> list[Floats]:
        """Each covariate as (periods, wells). A well's gaps are filled with the mean over its visits."""
        every = [] if self.covariate is None else list(np.moveaxis(self.covariate, 2, 0))
        return [np.where(self.present, own, np.mean(own, axis=0, where=self.present)) for own in every]

    def targets(self, wells: Integers | Mask | slice = slice(None), period: int | None = None) -> "Targets":
        """Give some wells as places to predict at, with their covariates in a `period`."""
        covariate = None if self.covariate is None or period is None else self.covariate[period]
        return Targets(self.x, self.y, covariate=covariate, z=self.z, domain=self.domain, ground=self.ground).take(
            wells
        )

    @property
    def extent(self) -> float:
        """The diagonal of the box around the wells, or 1 if they stand at one position."""
        return math.hypot(*np.ptp(self.places.points, axis=0)) or 1.0

    def take(
        self,
        periods: Sequence[int] | Integers | slice = slice(None),
        wells: Integers | Mask | slice = slice(None),
    ) -> "Observations":
        periods = periods if isinstance(periods, slice) else np.asarray(periods)
        covariate = None if self.covariate is None else self.covariate[periods][:, wells]
        values, censored = self.values[periods][:, wells], self.censored[periods][:, wells]
        of_wells: dict[str, Any] = {name: own[wells] for name in _OF_WELLS if (own := getattr(self, name)) is not None}
        others = tuple(other.take(periods) for other in self.others)
        taken = replace(self, values=values, censored=censored, covariate=covariate, others=others, **of_wells)
        return replace(taken, **self._pumps_and_controls(periods))

    def _pumps_and_controls(self, periods: Any) -> dict[str, Any]:
        return {name: own.take(periods) for name in ("pumps", "controls") if (own := getattr(self, name))}

    def extended(self, periods: int) -> "Observations":
        """Add gaps at the end, to make so many periods. Pumps and controls stay as they last were."""
        more = ((0, periods - len(self.values)), (0, 0))
        return replace(
            self,
            values=np.pad(self.values, more, constant_values=np.nan),
            censored=np.pad(self.censored, more),
            covariate=None
            if self.covariate is None
            else np.pad(self.covariate, (*more, (0, 0)), constant_values=np.nan),
            others=tuple(other.extended(periods) for other in self.others),
            **self._pumps_and_controls(np.arange(periods).clip(max=len(self.values) - 1)),
        )

    def sampled_in(self, periods: Sequence[int]) -> "Observations":
        """Keep some periods that have the same wells, with only those wells."""
        return self.take(periods, np.isfinite(self.values[periods[0]]))

    def in_periods(self, periods: Sequence[int]) -> Mask:
        """Mark the values of some periods, as (periods, wells)."""
        return self.present & np.isin(np.arange(len(self.values)), periods)[:, None]

    @property
    def sampled_periods(self) -> list[int]:
        return np.flatnonzero(self.present.any(axis=1)).tolist()

    @property
    def sampled_wells(self) -> Integers:
        return np.flatnonzero(self.present.any(axis=0))

    def only(self, keep: Mask) -> "Observations":
        """Turn all values but those to `keep` into gaps."""
        return replace(self, values=np.where(keep, self.values, np.nan), censored=self.censored * keep)

    def without_wells(self, gone: Mask) -> "Observations":
        """Turn some wells' values into gaps, for the other analytes too."""
        ids = () if self.ids is None else self.ids[gone]
        others = tuple(other.only(~np.isin(np.asarray(other.ids), ids)) for other in self.others)
        return replace(self.only(~gone), others=others)

    def substituted(self, nondetect: str = "half") -> "Observations":
        """Replace non-detects with a share of their limit, and results above a limit with that limit.

        Half an elevation means nothing, so a dry well counts as its bound.
        """
        below = (self.censored == BELOW_LIMIT) & (self.values > 0) & self.from_zero
        values = np.where(below, NONDETECT_SHARES.get(nondetect, 0.5) * self.values, self.values)
        return replace(self, values=values, censored=np.zeros_like(self.censored))

    def at_lowest_limit(self, blind: Mask) -> "Observations":
        """Give each non-detect of the `blind` periods, a (periods, 1) mask, the lowest limit of its period.

        Where nothing was detected, a diluted sample's `<100` is no sign of more than another's `<0.5`.
        """
        below = (self.censored == BELOW_LIMIT) & blind & self.from_zero
        lowest = np.min(self.values, axis=1, where=below, initial=np.inf, keepdims=True)
        return replace(self, values=np.where(below, lowest, self.values))

    def treated(self, nondetect: str) -> "Observations":
        """Apply the option `nondetect`: `model` keeps non-detects censored, and the other choices substitute them."""
        if nondetect == "model":
            return self
        return replace(self.substituted(nondetect), others=tuple(other.treated(nondetect) for other in self.others))


@dataclass(frozen=True)
class Keyed:
    """Observations as the key of a cache. They equal any others with the same `digest`."""

    digest: bytes
    data: Observations = field(compare=False)


@dataclass(frozen=True, eq=False)
class Targets:
    """Places to predict at. A job gives them what its data have: `z` from their `depth`, a domain and covariates."""

    x: Floats
    y: Floats
    cell: tuple[float, float] | None = None  # width and height, to predict means over cells
    covariate: Floats | None = None  # (targets, covariates), for the one period being predicted
    covariate_variance: Floats | None = None
    depth: Floats | None = None  # as the user gives it
    z: Floats | None = None
    domain: Integers | None = None
    ground: Floats | None = None  # the land surface, without steps between a raster's cells; NaN if it is not known
    ceiling: Floats | None = None  # the land surface, where the water table must not rise above it

    @property
    def places(self) -> Places:
        return Places(self.x, self.y, FLAT if self.z is None else self.z)

    def take(self, which: Integers | Mask | slice) -> "Targets":
        arrays: dict[str, Any] = {
            name: value[which] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)


def periods_sharing_wells(data: Observations, periods: Sequence[int], most: int = 8) -> list[list[int]]:
    """Group the periods that have the same wells, and so the same weights.

    A period with censored values, a covariate or other analytes has weights of its own.
    """
    groups: dict[bytes | int, list[int]] = {}
    for period in periods:
        alone = data.covariate is not None or bool(data.others) or data.censored[period].any()
        groups.setdefault(period if alone else np.isfinite(data.values[period]).tobytes(), []).append(period)
    return [group[start : start + most] for group in groups.values() for start in range(0, len(group), most)]


def well_order(data: Observations) -> Integers:
    """List the wells that have a value, in an order that their names have no part in. Ties in distance fall by it."""
    wells = data.sampled_wells
    return wells[np.lexsort((np.nanmean(data.values[:, wells], axis=0), data.y[wells], data.x[wells]))]


def hidden_tenths(data: Observations) -> Iterator[Mask]:
    """Give a tenth of the values at a time, with each well's spread over the tenths. Some value always remains."""
    rank_in_well = np.cumsum(data.present, axis=0)
    folds = (rank_in_well + np.random.default_rng(0).permutation(data.x.size)) % 10
    for fold in np.unique(folds[data.present]):
        hidden = data.present & (folds == fold)
        if (data.present & ~hidden).any():
            yield hidden


def studied_wells(data: Observations) -> Integers:
    """Give all wells; or in a very large network, scattered patches in which wells keep their usual spacing."""
    if data.x.size <= 2 * STUDIED_WELLS:
        return np.arange(data.x.size)
    patches = spatial_blocks(data.x, data.y, STUDIED_WELLS // 50)
    chosen = np.random.default_rng(0).permutation(len(patches))[:50]
    return np.sort(np.concatenate([patches[index] for index in chosen]))


def _cut(x: Floats, y: Floats, members: Integers, parts: int) -> list[Integers]:
    """Halve points recursively. As a closure, this would be a reference cycle that keeps x and y in memory."""
    if parts == 1:
        return [members]
    along = x[members] if np.ptp(x[members]) >= np.ptp(y[members]) else y[members]
    ordered = members[np.argsort(along, kind="stable")]
    middle = members.size * (parts // 2) // parts
    return _cut(x, y, ordered[:middle], parts // 2) + _cut(x, y, ordered[middle:], parts - parts // 2)


def spatial_blocks(x: Floats, y: Floats, most: int) -> list[Integers]:
    """Cut points into compact blocks of about equal size, with at most `most` points each."""
    return _cut(x, y, np.arange(x.size), max(1, -(-x.size // most)))
