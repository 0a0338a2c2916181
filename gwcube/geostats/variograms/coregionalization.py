"""A linear model of coregionalization: analytes that share some curves, each with a matrix of sills."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gwcube.errors import InputError
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats

Matrix = tuple[tuple[float, ...], ...]
_NEGATIVE = re.compile(r"(psill\s*=\s*|nug(?:get)?\s*[=(]\s*)-", re.IGNORECASE)


@dataclass(frozen=True)
class Coregionalization:
    """A linear model of coregionalization, whose first analyte is predicted. No matrix has a negative eigenvalue.

    Attributes:
        curves: the structures, each with a sill of 1.
        nugget: the nugget's covariances between the analytes of one well.
    """

    curves: tuple[Structure, ...]
    sills: tuple[Matrix, ...]
    nugget: Matrix

    def __post_init__(self) -> None:
        matrices = self.matrices
        sizes = np.sqrt(np.abs(matrices.sum(axis=0).diagonal())).clip(1e-150)
        least = np.linalg.eigvalsh(np.array([*matrices, matrices.sum(axis=0)]) / np.outer(sizes, sizes))[:, 0]
        if least.min() < -1e-9 or least[-1] < 1e-9 or any(curve.family == "linear" for curve in self.curves):
            raise InputError(
                "These variograms are no valid coregionalization. In each structure, a cross sill must stay under the "
                "root of the product of its analytes' sills, and none may be linear. "
                "Or leave them out, to have them fitted."
            )

    @classmethod
    def from_matrices(cls, curves: Sequence[Structure], matrices: Floats) -> "Coregionalization":
        """Build the model from a matrix for each curve, and last for the nugget."""
        *sills, nugget = (tuple(map(tuple, matrix)) for matrix in matrices.tolist())
        return cls(tuple(curves), tuple(sills), nugget)

    @classmethod
    def parse(cls, texts: Mapping[tuple[int, int], str], count: int) -> "Coregionalization":
        """Read the variogram of each analyte and each pair, as for gstat. A cross variogram's sills may be negative."""
        curves = [replace(part, psill=1.0) for part in Variogram.parse(texts[0, 0]).structures]
        matrices = np.zeros((len(curves) + 1, count, count))
        for (first, second), text in texts.items():
            for term in re.split(r"(?<=\))\s*\+", text):
                negative, parsed = (
                    " ".join(_NEGATIVE.findall(term)).lower(),
                    Variogram.parse(_NEGATIVE.sub(r"\1", term)),
                )
                matrices[-1, first, second] += -parsed.nugget if "nug" in negative else parsed.nugget
                for part in parsed.structures:
                    if (curve := replace(part, psill=1.0)) not in curves:
                        raise InputError(
                            f"'{term.strip()}' must have the family and range of a structure of `variogram`."
                        )
                    matrices[curves.index(curve), first, second] += -part.psill if "psill" in negative else part.psill
            matrices[:, second, first] = matrices[:, first, second]
        return cls.from_matrices(curves, matrices)

    @property
    def matrices(self) -> Floats:
        """The sills, as (curves and then the nugget, analytes, analytes)."""
        return np.array([*self.sills, self.nugget])

    def take(self, analytes: Sequence[int]) -> "Coregionalization":
        return self.from_matrices(self.curves, self.matrices[:, analytes][:, :, analytes])

    def variogram(self, analyte: int = 0) -> Variogram:
        """Give one analyte's direct variogram."""
        *sills, nugget = self.matrices[:, analyte, analyte].tolist()
        return Variogram(tuple(replace(one, psill=sill) for one, sill in zip(self.curves, sills, strict=True)), nugget)

    @property
    def correlations(self) -> Floats:
        """The correlation of each analyte with the first, at one well."""
        total = self.matrices.sum(axis=0)
        return np.asarray(total[0] / np.sqrt(total[0, 0] * total.diagonal()))

    def packed(self) -> Floats:
        """Give the curves as the kernels take them."""
        return Variogram(self.curves).packed(1.0)
