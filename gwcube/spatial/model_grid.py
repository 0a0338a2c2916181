"""A MODFLOW 6 grid: from its binary grid file, or from FloPy. Both give the same cells, in the model's order."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gwcube.errors import InputError
from gwcube.kernels.arrays import Floats
from gwcube.spatial.crs import read_crs
from gwcube.storage.paths import reading
from gwcube.storage.reads import input_file

_HEADER_LINE = 50  # bytes
_TYPES = {"INTEGER": "<i4", "DOUBLE": "<f8", "SINGLE": "<f4", "CHARACTER": "S1"}
_UNITS = {"meters": "m", "feet": "ft", "centimeters": "cm"}


@dataclass(frozen=True, eq=False)
class ModelGrid:
    """A layered grid, in the model's own coordinates and unit of length.

    Attributes:
        shape: layers, rows and columns; or layers and cells.
        corners: (cells of a layer, corners, 2). A cell with fewer corners than others repeats its first.
        centers: (cells of a layer, 2).
        top: the top of the model, over each cell of a layer.
        bottoms: (layers, cells of a layer), as is `is_active`.
        origin: where the model's (0, 0) lies on the map. The grid is rotated about it, counterclockwise by `angle`.
        unit: m, ft or cm; empty if the model does not say.
    """

    name: str
    shape: tuple[int, ...]
    corners: Floats
    centers: Floats
    top: Floats
    bottoms: Floats
    is_active: np.ndarray
    origin: Floats
    angle: float
    unit: str = ""
    crs: CRS | None = None

    @property
    def tops(self) -> Floats:
        return np.vstack([self.top, self.bottoms[:-1]])

    @property
    def surface(self) -> Floats:
        """The top of the model, but never under an active cell: over an inactive one, `top` may be a placeholder."""
        return np.maximum(self.top, np.where(self.is_active, self.tops, -np.inf).max(axis=0))

    @property
    def dimensions(self) -> tuple[str, ...]:
        return ("layer", "row", "column") if len(self.shape) == 3 else ("layer", "cell")

    def rotated(self, points: Floats) -> Floats:
        """Give some of the model's (..., 2) points as distances east and north of its origin."""
        cosine, sine = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return points @ np.array([[cosine, sine], [-sine, cosine]])

    def quadrature(self) -> tuple[Floats, Floats]:
        """Give points (cells, points, 2) and their weights, for means over cells.

        Each edge makes a triangle with the center, and the centroids of that triangle's four quarters stand for it.
        """
        first, second = self.corners - self.centers[:, None], np.roll(self.corners, -1, axis=1) - self.centers[:, None]
        areas = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
        quarters = np.array([(1, 1), (4, 1), (1, 4), (2, 2)]) / 6
        points = np.concatenate([along * first + across * second for along, across in quarters], axis=1)
        weights = np.tile(areas, len(quarters))
        return self.centers[:, None] + points, weights / weights.sum(axis=1, keepdims=True)


def _rectangles(widths: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Give the corners and centers of cells in rows from the north, with the origin in the southwest."""
    x, y = np.r_[0, np.cumsum(widths)], np.sum(heights) - np.r_[0, np.cumsum(heights)]
    nodes = np.stack(np.meshgrid(x, y), axis=-1)
    corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2).reshape(-1, 4, 2)
    return corners, corners.mean(axis=1)


def _polygons(vertices: Floats, rings: list[Any]) -> Floats:
    most = max(map(len, rings))
    return vertices[np.array([[*ring, *[ring[0]] * (most - len(ring))] for ring in rings], int)]


def _variables(content: bytes) -> tuple[str, dict[str, np.ndarray]]:
    """Read a binary grid file: four lines, a line that defines each variable, and then their values."""
    heads = [content[at * _HEADER_LINE : (at + 1) * _HEADER_LINE].decode("ascii").split() for at in range(4)]
    if [words[:1] for words in heads] != [["GRID"], ["VERSION"], ["NTXT"], ["LENTXT"]]:
        raise ValueError("it does not begin as one")
    count, length, start = int(heads[2][1]), int(heads[3][1]), 4 * _HEADER_LINE
    found, offset = {}, start + count * length
    for at in range(count):
        name, kind, _, _, *sizes = content[start + at * length :][:length].decode("ascii").partition("#")[0].split()
        found[name] = np.frombuffer(content, _TYPES[kind], int(np.prod([int(size) for size in sizes])), offset)
        offset += found[name].nbytes
    return heads[0][1], found


def _stated_unit(path: Path) -> str:
    """Read the unit from the package's input beside its binary file, which has none."""
    if not (package := path.with_suffix("")).is_file():
        return ""
    with package.open("rb") as file:
        stated = re.search(rb"^\s*length_units\s+(\w+)", file.read(10_000), re.IGNORECASE | re.MULTILINE)
    return _UNITS.get(stated[1].decode().lower(), "") if stated else ""


def _from_file(path: Path) -> ModelGrid:
    with reading(path.name, "a MODFLOW 6 binary grid file"):
        kind, found = _variables(path.read_bytes())
        shape: tuple[int, ...]
        if kind == "DIS":
            shape = tuple(int(found[name][0]) for name in ("NLAY", "NROW", "NCOL"))
            corners, centers = _rectangles(found["DELR"], found["DELC"])
        elif kind == "DISV":
            shape = int(found["NLAY"][0]), int(found["NCPL"][0])
            rings = np.split(found["JAVERT"] - 1, found["IAVERT"][1:-1] - 1)
            corners = _polygons(found["VERTICES"].reshape(-1, 2), [ring[:-1] for ring in rings])  # they are closed
            centers = np.column_stack([found["CELLX"], found["CELLY"]])
        else:
            raise InputError(f"{path.name} is a {kind} grid. Only DIS and DISV are read: give its cells as points.")
        crs = found["CRS"].tobytes().decode().strip(" \0") if "CRS" in found else ""
        return ModelGrid(
            name=path.name,
            shape=shape,
            corners=corners,
            centers=centers,
            top=found["TOP"],
            bottoms=found["BOTM"].reshape(shape[0], -1),
            is_active=found["IDOMAIN"].reshape(shape[0], -1) > 0,
            origin=np.r_[found["XORIGIN"], found["YORIGIN"]],
            angle=float(found["ANGROT"][0]),
            unit=_stated_unit(path),
            crs=read_crs(crs, f"The CRS of {path.name}") if crs else None,
        )


def _from_flopy(grid: Any) -> ModelGrid:
    if getattr(grid, "grid_type", "") not in ("structured", "vertex") or grid.top is None or grid.botm is None:
        raise InputError("Pass one FloPy model or its grid: structured or of vertices, with `top` and `botm`.")
    if grid.grid_type == "structured":
        corners, centers = _rectangles(grid.delr, grid.delc)
    else:  # FloPy gives these on the map
        corners = _polygons(np.column_stack(grid.get_local_coords(*grid.verts.T)), grid.iverts)
        centers = np.column_stack(grid.get_local_coords(*map(np.ravel, (grid.xcellcenters, grid.ycellcenters))))
    bottoms = np.reshape(grid.botm, (grid.nlay, -1)).astype(float)
    is_active = np.ones(bottoms.shape, bool) if grid.idomain is None else np.reshape(grid.idomain, bottoms.shape) > 0
    return ModelGrid(
        name="The model's grid",
        shape=tuple(map(int, grid.shape)),
        corners=corners,
        centers=centers,
        top=np.ravel(grid.top).astype(float),
        bottoms=bottoms,
        is_active=is_active,
        origin=np.array([grid.xoffset, grid.yoffset], float),
        angle=grid.angrot,
        unit=_UNITS.get(grid.units, ""),
        crs=grid.crs,
    )


def read_model_grid(source: object) -> ModelGrid | None:
    """Read a binary grid file, a FloPy grid or a FloPy model. Anything else gives None."""
    if isinstance(source, str | Path):
        return _from_file(input_file(source)) if Path(source).suffix.lower() == ".grb" else None
    is_flopy = any(kind.__module__.startswith("flopy.") for kind in type(source).__mro__)
    return _from_flopy(getattr(source, "modelgrid", source)) if is_flopy else None
