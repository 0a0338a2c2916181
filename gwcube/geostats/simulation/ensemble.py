"""A batch of realizations of one period's errors, ready to be evaluated anywhere.

Realization r is made of random numbers that only the seed and r decide. Its waves are the same in all periods, and
their amplitudes and phases move with time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask, Targets
from gwcube.geostats.simulation.doubt import Deviation, Doubt
from gwcube.geostats.simulation.errors import ErrorSystem, OverTime, Smoother
from gwcube.geostats.simulation.spectra import Waves, draw_waves
from gwcube.geostats.simulation.white_noise import Keys, draw_salts, normals, place_keys, well_keys
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places
from gwcube.kernels.waves import along_axis, at_places

_POINTS_AT_ONCE = 128


class Guesses(NamedTuple):
    """How unsure the values are that were filled in, as (periods, places). `places` are x + iy, in order."""

    places: np.ndarray
    deviations: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, deviations: Floats) -> "Guesses":
        """From those of wells. Where they share a place, the most unsure one counts."""
        places, place = np.unique(x + 1j * y, return_inverse=True)
        greatest = np.zeros((places.size, len(deviations)))
        np.maximum.at(greatest, place, deviations.T)
        return cls(places, greatest.T)

    def at(self, periods: Integers, x: Floats, y: Floats) -> Floats:
        """The standard deviations of some values; 0 at other places."""
        place = np.searchsorted(self.places, x + 1j * y).clip(max=self.places.size - 1)
        return np.where(self.places[place] == x + 1j * y, self.deviations[periods, place], 0)


class Plan(NamedTuple):
    """What all batches and periods share.

    Attributes:
        stream: keeps the random numbers of different analytes apart.
        origin: near the wells, so that phases keep their digits.
        over_time: for systems that have none of their own.
    """

    seed: int
    stream: int
    origin: tuple[float, float]
    extent: float
    over_time: OverTime
    doubt: Doubt = Doubt()
    guesses: Guesses | None = None


class Lattice(NamedTuple):
    """Targets that are cells of a grid: its columns' x, its rows' y, and each target's index among all cells."""

    x: Floats
    y: Floats
    cells: Integers

    def take(self, kept: Mask) -> "Lattice":
        """For some of its targets, and no larger than they need."""
        places = np.divmod(self.cells[kept], max(self.x.size, 1))
        (rows, row), (columns, column) = (np.unique(place, return_inverse=True) for place in places)
        return Lattice(self.x[columns], self.y[rows], row * columns.size + column)

    def targets(self) -> Targets:
        """The cells' centers."""
        row, column = np.divmod(self.cells, max(self.x.size, 1))
        return Targets(self.x[column], self.y[row])


def _root(covariance: Floats) -> Floats:
    """A lower triangle, so that a period depends only on the random numbers up to its own."""
    size = covariance.diagonal().max()
    return np.linalg.cholesky(covariance + 1e-10 * size * np.eye(len(covariance))) if size > 0 else covariance


def _sum_at(waves: Waves, coefficients: Floats, places: Places) -> Floats:
    """Fields with some coefficients, as (places, fields), on the waves' cosines and sines."""
    strips = (slice(start, start + _POINTS_AT_ONCE) for start in range(0, places.x.size, _POINTS_AT_ONCE))
    return np.vstack([at_places(places.take(at), waves.frequencies) @ coefficients for at in strips])


def _from_origin(places: Places, origin: tuple[float, float]) -> Places:
    return Places(places.x - origin[0], places.y - origin[1], places.z)


class _Salts(NamedTuple):
    """Those of a realization's white noise. The first two hold for all periods, and the others have one for each."""

    lasting: np.uint64
    of_guesses: np.uint64
    of_cells: Keys
    of_wells: Keys
    of_values: Keys

    @classmethod
    def draw(cls, random: np.random.Generator, periods: int) -> "_Salts":
        lasting, of_guesses = draw_salts(random, 2)
        return cls(lasting, of_guesses, *draw_salts(random, 3 * periods).reshape(-1, 3).T)


class _Field(NamedTuple):
    """One realization of the field in one period.

    Attributes:
        coefficients: of the waves' cosines, and then of their sines.
        salts: for the nugget that lasts, and for that of this period.
    """

    waves: Waves
    coefficients: Floats
    offset: float
    salts: Keys
    deviation: Deviation

    def on(self, lattice: Lattice, z: float | None) -> Floats:
        """cos(X + Y) is cos X cos Y - sin X sin Y, so a level grid is one matrix product."""
        cosine, sine = np.split(self.coefficients, 2)
        phases = np.zeros(sine.size) if z is None else z * self.waves.down
        columns = along_axis(lattice.x, self.waves.east, phases, np.ones(sine.size))
        rows = along_axis(lattice.y, -self.waves.north, np.arctan2(sine, cosine) / (2 * np.pi), np.hypot(cosine, sine))
        return (rows @ columns.T).reshape(-1)[lattice.cells]


class _Drawing:
    """Draws one period's fields, and their values in the rows of its system.

    Those rows may be of other periods too. So a field is made in a few `layers`, one per period that is needed, from
    independent numbers for every period up to the last of them.
    """

    def __init__(self, errors: ErrorSystem, plan: Plan, period: int) -> None:
        self.errors, self.plan, self.period = errors, plan, period
        over_time, system = errors.over_time or plan.over_time, errors.system
        self.well_of_rows = wells = errors.well_of_rows
        self.period_of_rows = errors.time.period if errors.over_time else np.full(wells.size, period)
        layers = np.union1d(self.period_of_rows, [period])
        self.layer_of_rows = np.searchsorted(layers, self.period_of_rows)
        self.own_layer, self.periods = np.searchsorted(layers, period), layers[-1] + 1
        # As (periods, layers): they turn independent numbers into correlated ones.
        self.mixing = _root(over_time.scale)[layers, : self.periods].T
        self.mixing_of_offsets = _root(over_time.offset)[layers, : self.periods].T
        self.keys, self.unsure = well_keys(system.wells), np.zeros(wells.size)
        if plan.guesses is not None and errors.unit > 0:
            self.unsure = plan.guesses.at(self.period_of_rows, *system.wells.take(wells)[:2]) / np.sqrt(errors.unit)

    def _noise_of_rows(self, salts: _Salts) -> Floats:
        nuggets = np.sqrt(self.errors.variogram.nugget) * normals(self.keys[:, None], salts.of_wells) @ self.mixing
        keys = self.keys[self.well_of_rows]
        own = np.sqrt(self.errors.own_variance) * normals(keys, salts.of_values[self.period_of_rows])
        return nuggets[self.well_of_rows, self.layer_of_rows] + own + self.unsure * normals(keys, salts.of_guesses)

    def draw(self, number: int) -> tuple[_Field, Floats]:
        plan, system = self.plan, self.errors.system
        of_waves, of_amplitudes, of_noise, of_model = (
            np.random.default_rng([plan.seed, plan.stream, number, part]) for part in range(4)
        )
        deviation, salts = plan.doubt.draw(of_model), _Salts.draw(of_noise, self.periods)
        waves = draw_waves(self.errors.variogram, plan.extent, of_waves, deviation.stretch, system.wells.z.size > 0)
        independent = of_amplitudes.normal(size=(self.periods, 1 + 2 * waves.east.size))
        offsets = independent[:, 0] @ self.mixing_of_offsets
        coefficients = np.tile(waves.deviation, 2)[:, None] * (independent[:, 1:].T @ self.mixing)
        at_wells = _sum_at(waves, coefficients, _from_origin(system.wells, plan.origin)) + offsets
        of_cells = np.array([salts.lasting, salts.of_cells[self.period]])
        field = _Field(waves, coefficients[:, self.own_layer].copy(), offsets[self.own_layer], of_cells, deviation)
        return field, at_wells[self.well_of_rows, self.layer_of_rows] + self._noise_of_rows(salts)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Some realizations of one period's errors.

    Attributes:
        nugget: the deviation of a target's own that lasts through all periods, and of the rest.
    """

    fields: Sequence[_Field]
    smoother: Smoother
    nugget: tuple[float, float]
    origin: tuple[float, float]

    @classmethod
    def draw(cls, errors: ErrorSystem, plan: Plan, period: int, numbers: Sequence[int]) -> "Ensemble":
        """The realizations with some numbers."""
        fields, values = zip(*map(_Drawing(errors, plan, period).draw, numbers), strict=True)
        scale, _, noise = errors.over_time or plan.over_time
        usual = (scale.sum() - scale.trace()) / max(scale.size - len(scale), 1)  # between two periods
        lasting, rest = errors.variogram.nugget * np.array([usual, scale[period, period] - usual]).clip(0)
        return cls(
            fields, errors.smoother(np.column_stack(values)), (np.sqrt(lasting), np.sqrt(rest + noise)), plan.origin
        )

    @property
    def excess(self) -> Floats:
        """Each realization's factor on how far its values exceed the limit, as (realizations, 1)."""
        return np.array([[field.deviation.excess] for field in self.fields])

    def scores(self, errors: ErrorSystem, targets: Targets, variance: Floats, lattice: Lattice | None = None) -> Floats:
        """The errors over their standard deviation, as (realizations, targets)."""
        places, keys = _from_origin(targets.places, self.origin), place_keys(targets.places)
        z = places.z[0] if places.z.size else None
        lattice = lattice if (places.z == z).all() else None
        lattice = lattice and Lattice(lattice.x - self.origin[0], lattice.y - self.origin[1], lattice.cells)
        inverse = np.divide(1, np.sqrt(variance), out=np.zeros(keys.size), where=variance > 0)
        scores = errors.kriged(self.smoother, targets)
        for row, field in zip(scores, self.fields, strict=True):
            value = field.on(lattice, z) if lattice else _sum_at(field.waves, field.coefficients[:, None], places)[:, 0]
            for deviation, salt in zip(self.nugget, field.salts, strict=True):
                if deviation:
                    value += deviation * normals(keys, salt)
            row[:] = (value + field.offset - row) * (field.deviation.spread * inverse) + field.deviation.level
        return scores


@dataclass(frozen=True, eq=False)
class Batch:
    """Some realizations in each domain, which are independent of each other."""

    ensembles: Mapping[int, Ensemble]
    size: int

    @classmethod
    def draw(cls, errors: Mapping[int, ErrorSystem], plan: Plan, period: int, numbers: Sequence[int]) -> "Batch":
        """The realizations with some numbers."""
        ensembles = {
            domain: Ensemble.draw(own, plan._replace(stream=plan.stream + domain), period, numbers)
            for domain, own in errors.items()
        }
        return cls(ensembles, len(numbers))

    @property
    def excess(self) -> Floats:
        """That of the first domain, for all."""
        return next(iter(self.ensembles.values())).excess

    def scores(
        self, errors: Mapping[int, ErrorSystem], targets: Targets, variance: Floats, lattice: Lattice | None = None
    ) -> Floats:
        """As `Ensemble.scores`."""
        if targets.domain is None:
            return self.ensembles[0].scores(errors[0], targets, variance, lattice)
        found = np.full((self.size, targets.x.size), np.nan)
        for domain, ensemble in self.ensembles.items():
            if (at := targets.domain == domain).any():
                found[:, at] = ensemble.scores(
                    errors[domain], targets.take(at), variance[at], lattice and lattice.take(at)
                )
        return found
