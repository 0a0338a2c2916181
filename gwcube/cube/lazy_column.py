"""A table's column that xarray can hold without having it in memory."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from gwcube.storage.scratch import LongArray


class LazyColumn(NDArrayOperatorsMixin):
    """The rows of a stored column, followed by added ones.

    A range of rows is read on its own. Any other use reads all rows once, and from then on it acts as that array.
    It has numpy's protocols, which is what xarray asks of an array type.
    """

    ndim = 1

    def __init__(self, stored: xr.Variable | None, added: LongArray | NDArray[Any]) -> None:
        self._stored, self._added = stored, added
        self._first_added = 0 if stored is None else stored.size
        self._whole: NDArray[Any] | None = None
        self.size, self.dtype = self._first_added + len(added), added.dtype
        self.shape = (self.size,)

    def _rows(self, start: int, stop: int) -> NDArray[Any]:
        parts = [self._added[max(start - self._first_added, 0) : max(stop - self._first_added, 0)]]
        if self._stored is not None and start < self._first_added:
            parts.insert(0, self._stored[start:stop].to_numpy().astype(self.dtype))
        return np.concatenate(parts)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if self._whole is None:
            self._whole = self._rows(0, self.size)
        return np.array(self._whole, dtype, copy=copy)

    def __getitem__(self, key: Any) -> Any:
        match key:
            case slice() as rows, *_ if self._whole is None and rows.step in (None, 1) and None not in key[1:]:
                start, stop, _ = rows.indices(self.size)
                return self._rows(start, max(start, stop))
        return np.asarray(self)[key]

    def __setitem__(self, key: Any, values: Any) -> None:
        np.asarray(self)[key] = values

    def __len__(self) -> int:
        return self.size

    def __getattr__(self, name: str) -> Any:
        """Give the other members of an array, such as `astype`."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *arguments: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(*_as_arrays(arguments), **options)

    def __array_function__(
        self, function: Callable[..., Any], _types: object, arguments: Sequence[Any], options: Mapping[str, Any]
    ) -> Any:
        return function(*_as_arrays(arguments), **{name: _as_arrays(value) for name, value in options.items()})

    def __deepcopy__(self, _: dict[int, Any]) -> "LazyColumn | NDArray[Any]":
        return LazyColumn(self._stored, self._added) if self._whole is None else self._whole.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)


def _as_arrays(value: Any) -> Any:
    """Read each lazy column among some arguments."""
    if isinstance(value, list | tuple):
        return type(value)(map(_as_arrays, value))
    return np.asarray(value) if isinstance(value, LazyColumn) else value
