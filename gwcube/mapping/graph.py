"""Building dask task graphs."""

from typing import Any

from dask.task_spec import DataNode, Task, TaskRef

from gwcube.kernels.threads import one_blas_thread


def alone(function: Any, *arguments: Any) -> Any:
    """Call a function with BLAS limited to one thread, since dask owns the others."""
    with one_blas_thread():
        return function(*arguments)


class Graph:
    """Tasks whose names end in a stem. Each large value stands in it once, so a worker gets it once."""

    def __init__(self, stem: str) -> None:
        self.stem = stem
        self.tasks: dict[Any, Any] = {}

    def hold(self, name: str, value: Any) -> TaskRef:
        """Add a large value, which tasks can then refer to."""
        self.tasks[f"{name}-{self.stem}"] = DataNode(f"{name}-{self.stem}", value)
        return TaskRef(f"{name}-{self.stem}")

    def add(self, name: str, index: tuple[int, ...], function: Any, *inputs: Any) -> TaskRef:
        key: Any = (f"{name}-{self.stem}", *index)
        self.tasks[key] = Task(key, function, *inputs)
        return TaskRef(key)
