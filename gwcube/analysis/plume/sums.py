"""Summing realizations over the plume and over polygons, chunk by chunk. No realization is kept."""

import itertools
import uuid
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwcube.analysis.plume.site import Site
from gwcube.geostats.data import Mask
from gwcube.geostats.simulation.ensemble import Batch, Lattice
from gwcube.kernels.arrays import Floats, strips
from gwcube.mapping.graph import Graph, alone
from gwcube.mapping.realizations import add_periods
from gwcube.mapping.schedulers import run_graph
from gwcube.modeling.simulation import Marginals, Period, Simulation

_SUMMED_AT_ONCE = 8  # chunks
_HIGHEST_SCORE = 8.0  # that a realization reaches, even with the model's own uncertainty
# Skipping cells means mapping the others a second time, which costs about a quarter of simulating them.
_SKIP_BELOW = 0.75  # the share of a chunk's cells that are needed


class CountedArea(NamedTuple):
    """Areas in square meters: all that counts, that with a value, and each polygon's with a value."""

    whole: Floats
    with_value: Floats
    of_polygons: Floats


class PlumeSums(NamedTuple):
    """Sums over the plume, with the realizations as the last axis.

    Attributes:
        without_water: the part of its area that has no porosity or thickness; and `far`, outside the wells' footprint.
        integral: the concentration, integrated over its area.
        moments: the concentration times the water, summed with 1, x, y and xx + yy.
        polygon_integral: the concentration, integrated over all of each polygon.
        polygon_area: the plume's part of each polygon.
    """

    area: Floats
    without_water: Floats
    far: Floats
    integral: Floats
    moments: Floats
    polygon_integral: Floats
    polygon_area: Floats


class Totals(NamedTuple):
    """The areas and sums of one period, in one chunk or in several."""

    counted: CountedArea
    sums: PlumeSums


def _total(*parts: Totals | None) -> Totals | None:
    def added(groups: Iterable[tuple[Floats, ...]]) -> list[Floats]:
        return [np.sum(own, axis=0) for own in zip(*groups, strict=True)]

    if not (given := [part for part in parts if part is not None]):
        return None
    return Totals(CountedArea(*added(part.counted for part in given)), PlumeSums(*added(part.sums for part in given)))


class _CellWeights(NamedTuple):
    """What a chunk's values are summed with.

    Attributes:
        area: each cell's area, or 0 if it has no value.
        moments: (4, cells), its water times the powers of x and y.
        in_polygons: (polygons, cells), its area where it is inside.
    """

    lattice: Lattice
    area: Floats
    lacks_water: Mask
    far: Mask
    moments: Floats
    in_polygons: sparse.csr_array

    def by_polygon(self, values: Floats) -> Floats:
        return self.in_polygons @ values.T if self.in_polygons.shape[0] else np.empty((0, len(values)))

    def sums(self, values: Floats, site: Site, from_zero: bool) -> PlumeSums:
        """Sum values that are given as (realizations, cells). Only a concentration weights the center."""
        inside = ((values > site.threshold) | (values < site.lower)).astype(float)
        in_plume = values * inside
        return PlumeSums(
            area=inside @ self.area,
            without_water=inside @ (self.area * self.lacks_water),
            far=inside @ (self.area * self.far),
            integral=in_plume @ self.area,
            moments=self.moments @ (in_plume if from_zero else inside).T,
            polygon_integral=self.by_polygon(values),
            polygon_area=self.by_polygon(inside),
        )


def _cells_of(site: Site, lattice: Lattice, area: Floats, origin: tuple[float, float]) -> _CellWeights:
    targets = lattice.targets()
    x, y, water = targets.x - origin[0], targets.y - origin[1], site.aquifer.water(targets.x, targets.y)
    moments = np.array([np.ones(x.size), x, y, x * x + y * y]) * area * np.nan_to_num(water)
    in_polygons = site.membership(targets).multiply(area).tocsr()
    return _CellWeights(lattice, area, np.isnan(water), site.far_from_wells(targets), moments, in_polygons)


def with_excess(values: Floats, excess: Floats, threshold: float) -> Floats:
    """Scale what lies above the limit by each realization's `Batch.excess`, in place."""
    values += (excess - 1) * np.maximum(values - threshold, 0)
    return values


def _sums(
    site: Site, simulation: Simulation, period: Period, ensemble: Batch, cells: _CellWeights, marginals: Marginals
) -> Iterator[PlumeSums]:
    """Sum a batch, a few realizations at a time so that their values stay in the cache."""
    values = simulation.values(period, ensemble, marginals, cells.lattice)
    values[:, cells.area == 0] = 0
    for some in strips(*values.shape):
        scaled = with_excess(values[some], ensemble.excess[some], site.threshold)
        yield cells.sums(scaled, site, simulation.job.data.from_zero)


def _of_chunk(
    rows: slice, columns: slice, site: Site, simulation: Simulation, period: Period, *ensembles: Batch
) -> Totals | None:
    """Sum one chunk. A cell that cannot exceed the limit is needed only for a polygon's mean."""
    lattice = site.canvas.cells(rows, columns)
    if not lattice.cells.size:
        return None
    area, marginals = site.areas(lattice), simulation.marginals(period, lattice.targets())
    highest = marginals.distribution.at_scores(np.full((1, area.size), _HIGHEST_SCORE))[0]
    if marginals.targets.depth is not None:
        highest[np.isnan(marginals.targets.depth)] = np.nan
    with_value = area * np.isfinite(highest)
    needed = with_value > 0 if site.polygons.size else highest > site.threshold
    needed[0] |= not needed.any()  # one cell gives the sums their shape
    area_with_value = with_value.sum()
    if needed.mean() < _SKIP_BELOW:
        lattice, with_value = lattice.take(needed), with_value[needed]
        marginals = simulation.marginals(period, lattice.targets())
    cells = _cells_of(site, lattice, with_value, simulation.plan.origin)
    counted = CountedArea(area.sum(), area_with_value, cells.in_polygons.sum(axis=1))
    sums = [part for ensemble in ensembles for part in _sums(site, simulation, period, ensemble, cells, marginals)]
    return Totals(counted, PlumeSums(*(np.concatenate(parts, axis=-1) for parts in zip(*sums, strict=True))))


def sums_by_period(site: Site, simulation: Simulation, count: int) -> list[Totals | None]:
    """Sum each period that is asked for. A period gets None if no cell's center is inside the boundary."""
    graph, totals = Graph(uuid.uuid4().hex), []
    held, held_site = graph.hold("simulation", simulation), graph.hold("site", site)
    chunks = list(itertools.product(site.canvas.spans(0), site.canvas.spans(1)))
    for place, (period, ensembles) in enumerate(add_periods(graph, held, simulation.job.selection.periods, count)):
        parts = [
            graph.add("sums", (place, at), partial(alone, _of_chunk, *spans), held_site, held, period, *ensembles)
            for at, spans in enumerate(chunks)
        ]
        for level in itertools.count():
            starts = range(0, len(parts), _SUMMED_AT_ONCE)
            parts = [graph.add("total", (place, level, at), _total, *parts[at : at + _SUMMED_AT_ONCE]) for at in starts]
            if len(parts) == 1:
                break
        totals.append(parts[0].key)
    return run_graph(graph.tasks, totals)
