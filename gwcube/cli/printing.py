"""What the terminal shows: results on stdout, and notices and progress on stderr."""

import logging
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from gwcube.cli.flags import with_flags
from gwcube.errors import counted, listing
from gwcube.notices import Passing, to_check

Progress = Callable[[str, int, int], None]  # as the library takes it; importing its own would slow the start

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def echo(line: str, error: bool = False) -> None:
    """Print a line. Control characters in users' text cannot steer the terminal."""
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(_CONTROL.sub(" ", line).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class Closing(str):
    """A line of the short summary that a command ends with, below its notes."""


class Aside(str):
    """A line that is no result, and goes to stderr."""


class NoticeHandler(logging.Handler):
    """A handler that keeps the library's notices until a command ends, but prints those on progress at once."""

    def __init__(self, spelled: Callable[[str], str]) -> None:
        super().__init__()
        self.spelled = spelled
        self.kept: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        notice = record.args[0] if isinstance(record.args, tuple) and record.args else record.getMessage()
        if isinstance(notice, Passing):
            echo(f"Note: {self.spelled(notice)}", error=True)
        elif isinstance(notice, str):
            self.kept[notice] = None

    def print_notes(self) -> None:
        """Print each kept notice once, and last those that need a look."""
        urgent = to_check(self.kept)
        groups = {"For the record:": [notice for notice in self.kept if notice not in urgent], "Needs a look:": urgent}
        for title, notices in groups.items():
            lines = [f"  - {self.spelled(notice)}" for notice in notices]
            for line in [title, *lines] if lines else []:
                echo(line, error=True)
        self.kept.clear()


def _progress_in_numbers(stage: str, done: int, steps: int) -> None:
    echo(f"Progress: {done}/{steps} {stage}", error=True)


@contextmanager
def progress_bar(stage: str, otherwise: Progress = lambda *_: None) -> Iterator[Progress]:
    """Show a bar on a terminal, and use `otherwise` in a file or a pipe. A stage of 0 steps only pulses."""
    if os.environ.get("GWCUBE_PROGRESS"):  # for a program that has started this one, such as the QGIS plugin
        _progress_in_numbers(stage, 0, 0)
        yield _progress_in_numbers
        return
    if not sys.stderr.isatty():
        yield otherwise
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task(stage, total=None)

        def show(stage: str, done: int, steps: int) -> None:
            stage = _CONTROL.sub(" ", stage)
            if bar.tasks[0].description != stage:
                bar.remove_task(bar.task_ids[0])
                bar.add_task(stage, total=steps or None)
            bar.update(bar.task_ids[0], completed=done)

        yield show


def cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "-"
    if isinstance(value, bool | str):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> list[str]:
    """Align rows as lines under a header."""
    lines = [
        [name.replace("_", " ") for name in columns],
        *([cell(row.get(name)) for name in columns] for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        "  " + "  ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)).rstrip() for line in lines
    ]


def facts(pairs: Mapping[str, Any]) -> list[str]:
    """Align names and values as lines. Those without a value are left out."""
    return [f"  {name:<15} {cell(value)}" for name, value in pairs.items() if value is not None and value != ""]


def _method(recipe: Mapping[str, Any]) -> str:
    parts = [recipe["method"]]
    if "power" in recipe:
        parts.append(f"power {recipe['power']:g}")
    if recipe.get("block"):
        parts.append("means over cells")
    return ", ".join(parts)


def _in_time(recipe: Mapping[str, Any]) -> str | None:
    if "time_variogram" not in recipe:
        return None
    text = f"{recipe['time_variogram']}, k={recipe['k']:g}, noise={recipe['noise']:g}"
    return f"{text}, separable" if recipe["separable"] else text


def _wells_used(recipe: Mapping[str, Any]) -> str:
    text = "all" if recipe["neighbors"] == "all" else f"the nearest {recipe['neighbors']}"
    reach = f"{cell(recipe['radius'])} {recipe['length_unit']}"
    if recipe.get("heads"):
        text += f" in an ellipse {reach} across the flow and up to {recipe['max_ratio']:g} times that along it"
    elif recipe["radius"]:
        text += f" within {reach}"
    if recipe.get("time_window") is not None:
        text += f", over {counted(recipe['time_window'], 'period')} either side"
    return text


def model_lines(recipe: Mapping[str, Any]) -> list[str]:
    """State what was chosen for a model, and why."""
    if "members" in recipe:  # a blend has several variograms, and its reasons say what it is made of
        recipe = {key: value for key, value in recipe.items() if key not in ("variogram", "practical_range")}
    reach = recipe.get("practical_range") or None
    choices = {
        "method": _method(recipe),
        "transform": recipe["transform"] if "variogram" in recipe else None,
        "variogram": recipe.get("variogram"),
        "practical range": reach and f"{cell(reach)} {recipe['length_unit']}: wells farther apart are independent",
        "time variogram": _in_time(recipe),
        "trend": recipe.get("trend") if recipe.get("trend") != "none" else None,
        "covariate": ", ".join(recipe.get("covariates", ())) or recipe.get("covariate"),
        "wells used": _wells_used(recipe),
    }
    reasons = [f"  {'' if index else 'why':<16}{with_flags(reason)}" for index, reason in enumerate(recipe["reasons"])]
    verdict = f"{recipe['verdict']}: {recipe['verdict_reason']}" if "verdict" in recipe else None
    if verdict and "verdict_for" in recipe and len(recipe["periods"]) > 1:
        verdict += f". That speaks for {recipe['verdict_for']}, not for skipped visits or changes."
    return facts(choices) + reasons + facts({"left out": ", ".join(recipe.get("exclude", ())), "verdict": verdict})


def titled(recipe: Mapping[str, Any]) -> str:
    """Name the analyte, with any group and depth."""
    from gwcube.mapping.parts import part_in_words

    return ", ".join(filter(None, [recipe["analyte"], part_in_words(recipe)]))


def heading(recipe: Mapping[str, Any]) -> str:
    """State the analyte, its wells and its periods."""
    periods = recipe["periods"]
    span = f"period {periods[0]}" if len(periods) == 1 else f"{len(periods)} periods, {periods[0]} to {periods[-1]}"
    return (
        f"{titled(recipe)}{f' ({unit})' if (unit := recipe['unit']) else ''}: "
        f"{counted(recipe['wells'], 'well')}, {span}"
    )


def models_in_lines(recipe: Mapping[str, Any]) -> list[str]:
    """State the heading and the model; of each group, if there are any."""
    groups: list[Mapping[str, Any]] = [
        {**own, "by": recipe["by"], "group": value} for value, own in recipe.get("groups", {}).items()
    ]
    return [line for own in groups or [recipe] for line in (heading(own), *model_lines(own))]


def written_lines(paths: Sequence[Any]) -> list[str]:
    names = [
        path.name for path in paths if path.suffix not in (".qml", ".json", ".zarr") or path.name.endswith("model.json")
    ]
    return [Closing(f"Wrote to {paths[0].parent}: {listing(names, 14)}")] if paths else []
