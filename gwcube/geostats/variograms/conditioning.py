"""Making sure that a variogram gives systems that can be solved for the given wells."""

from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from gwcube.errors import InputError
from gwcube.geostats.data import Observations
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.covariance import covariances
from gwcube.kernels.places import Places
from gwcube.notices import tell

LEAST = 1e-10  # of the sill: the least eigenvalue at which float64 still leaves several good digits


def least_eigenvalue(variogram: Variogram, data: Observations, neighbors: int | None) -> float:
    """Give the least eigenvalue over the sill, in the most crowded neighborhoods, where systems become singular."""
    points = np.unique(data.places.points, axis=0)
    tree, size = KDTree(points), min(neighbors or 500, 500, len(points))
    if size < 2:
        return 1.0
    model = variogram.packed(data.extent)
    spacing = tree.query(points, min(size, 8))[0]
    tries = 1 if size == len(points) else max(1, 400 // size)
    centers = np.union1d(np.argsort(spacing[:, 1])[:tries], np.argsort(spacing[:, -1])[:tries])
    least = np.inf
    for wells in np.unique(np.sort(tree.query(points[centers], size)[1]), axis=0):
        near = Places.from_points(points[wells])
        least = min(least, linalg.eigvalsh(covariances(model, near, near), subset_by_index=(0, 0))[0])
    return float((least + variogram.nugget) / model[:, 1].sum())


def solvable(variogram: Variogram, data: Observations, neighbors: int | None) -> Variogram:
    """Add the small nugget that a variogram may need to be solved."""
    structured = float(variogram.packed(data.extent)[:, 1].sum())
    flat_topped = any(part.family == "linear" and not part.unbounded for part in variogram.structures)
    if structured == 0 or (variogram.nugget >= LEAST * structured and not flat_topped):
        return variogram
    least = least_eigenvalue(variogram, data, neighbors)
    if least < -1e-9:
        raise InputError(
            f"The variogram {variogram} is not valid in a plane: at these wells it gives negative variances. "
            "Use linear(slope=...) without a range, or a spherical model."
        )
    coincident = len(np.unique(data.places.points, axis=0)) < data.x.size
    if least >= LEAST and not (coincident and variogram.nugget > 0):
        return variogram
    nugget = float(f"{1e-6 * structured:.2g}")
    tell(
        "With next to no nugget, this variogram cannot be solved for wells so close together. "
        f"A nugget of {nugget:g} was added."
    )
    return replace(variogram, nugget=nugget)
