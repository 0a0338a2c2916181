"""A batch of realizations of one period's errors, ready to be evaluated anywhere.

Realization r is made of random numbers that only the seed and r decide. Its waves are the same in all periods, and
their amplitudes and phases move with time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask, Targets
from gwcube.geostats.simulation.doubt import Deviation, Doubt
from gwcube.geostats.simulation.errors import ErrorSystem, OverTime, Smoother
from gwcube.geostats.simulation.spectra import Waves, draw_waves
from gwcube.geostats.simulation.white_noise import Keys, draw_salts, normals, place_keys, well_keys
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.waves import along_axis, in_plane

_POINTS_AT_ONCE = 128


class Plan(NamedTuple):
    """What all batches and periods share.

    Attributes:
        origin: near the wells, so that phases keep their digits.
        over_time: for systems that have none of their own.
        unsure: the positions, as x + iy, of wells whose values are guesses; and by how much, as (periods, wells).
    """

    seed: int
    origin: tuple[float, float]
    extent: float
    over_time: OverTime
    doubt: Doubt = Doubt()
    unsure: tuple[np.ndarray, Floats] | None = None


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


def _sum_at(waves: Waves, coefficients: Floats, x: Floats, y: Floats) -> Floats:
    """Fields with some coefficients, as (places, fields), on the waves' cosines and sines."""
    strips = (slice(start, start + _POINTS_AT_ONCE) for start in range(0, x.size, _POINTS_AT_ONCE))
    return np.vstack([in_plane(x[at], y[at], waves.east, waves.north) @ coefficients for at in strips])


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

    def on(self, lattice: Lattice) -> Floats:
        """cos(X + Y) is cos X cos Y - sin X sin Y, so a grid is one matrix product."""
        cosine, sine = np.split(self.coefficients, 2)
        columns = along_axis(lattice.x, self.waves.east, np.zeros(sine.size), np.ones(sine.size))
        rows = along_axis(lattice.y, -self.waves.north, np.arctan2(sine, cosine) / (2 * np.pi), np.hypot(cosine, sine))
        return (rows @ columns.T).reshape(-1)[lattice.cells]


class _Drawing:
    """Draws one period's fields, and their values in the rows of its system. Those may be of other periods too."""

    def __init__(self, errors: ErrorSystem, plan: Plan, period: int) -> None:
        self.errors, self.plan, self.period = errors, plan, period
        over_time, system = errors.over_time or plan.over_time, errors.system
        self.well = errors.well_of_rows
        self.period_of_rows = errors.time.period if errors.over_time else np.full(self.well.size, period)
        periods, columns = np.unique(np.append(self.period_of_rows, period), return_inverse=True)
        self.column_of_rows, self.column, self.steps = columns[:-1], columns[-1], periods[-1] + 1
        # Each takes independent numbers, one per step in time, to correlated ones in the periods that are needed.
        self.scale, self.offset = (_root(matrix)[periods, : self.steps].T for matrix in over_time[:2])
        self.keys = well_keys(system.x, system.y)
        self.unsure = np.zeros(self.well.size)
        if plan.unsure is not None and errors.unit > 0:
            places, deviations = plan.unsure
            self.unsure = deviations[period, np.searchsorted(places, system.x + 1j * system.y)] / np.sqrt(errors.unit)

    def _noise_of_rows(self, salts: _Salts) -> Floats:
        nuggets = np.sqrt(self.errors.variogram.nugget) * normals(self.keys[:, None], salts.of_wells) @ self.scale
        keys = self.keys[self.well]
        own = np.sqrt(self.errors.own_variance) * normals(keys, salts.of_values[self.period_of_rows])
        return nuggets[self.well, self.column_of_rows] + own + self.unsure * normals(keys, salts.of_guesses)

    def draw(self, number: int) -> tuple[_Field, Floats]:
        plan, system = self.plan, self.errors.system
        of_waves, of_amplitudes, of_noise, of_model = (
            np.random.default_rng([plan.seed, number, at]) for at in range(4)
        )
        deviation, salts = plan.doubt.draw(of_model), _Salts.draw(of_noise, self.steps)
        waves = draw_waves(self.errors.variogram, plan.extent, of_waves, deviation.stretch)
        drawn = of_amplitudes.normal(size=(self.steps, 1 + 2 * waves.east.size))
        offsets = drawn[:, 0] @ self.offset
        coefficients = np.tile(waves.deviation, 2)[:, None] * (drawn[:, 1:].T @ self.scale)
        at_wells = _sum_at(waves, coefficients, system.x - plan.origin[0], system.y - plan.origin[1]) + offsets
        of_cells = np.array([salts.lasting, salts.of_cells[self.period]])
        field = _Field(waves, coefficients[:, self.column].copy(), offsets[self.column], of_cells, deviation)
        return field, at_wells[self.well, self.column_of_rows] + self._noise_of_rows(salts)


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
        x, y, keys = targets.x - self.origin[0], targets.y - self.origin[1], place_keys(targets.x, targets.y)
        lattice = lattice and Lattice(lattice.x - self.origin[0], lattice.y - self.origin[1], lattice.cells)
        inverse = np.divide(1, np.sqrt(variance), out=np.zeros(x.size), where=variance > 0)
        scores = errors.kriged(self.smoother, targets)
        for row, field in zip(scores, self.fields, strict=True):
            value = field.on(lattice) if lattice else _sum_at(field.waves, field.coefficients[:, None], x, y)[:, 0]
            for deviation, salt in zip(self.nugget, field.salts, strict=True):
                if deviation:
                    value += deviation * normals(keys, salt)
            row[:] = (value + field.offset - row) * (field.deviation.spread * inverse) + field.deviation.level
        return scores
