"""Commands for whole projects."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gwcube as gw
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Files
from gwcube.cli.printing import Closing, echo, progress_bar
from gwcube.cube.options import CubeOptions
from gwcube.errors import counted, listing
from gwcube.project.options import DemoOptions, RunOptions


def _ran(summary: "gw.RunSummary") -> Outcome:
    for step, message in summary["failed"].items():
        echo(f"Error: {step}: {message}", error=True)
    done = [step for step, outcome in summary["steps"].items() if outcome == "done"]
    closing = [
        *summary["findings"],
        f"{counted(len(done), 'step')} done, {len(summary['steps']) - len(done)} unchanged, "
        f"{len(summary['failed'])} failed.",
        f"Open {summary['report']} in a browser. The other reports and the rasters are beside it.",
    ]
    return summary, [*([f"Done: {listing(done, 60)}."] if done else []), *map(Closing, closing)]


@command("demo", DemoOptions, speaks_of_flags=False)
def demo(folder: Annotated[Path, Argument(metavar="DIR", help="A new folder.")], **options: Any) -> Outcome:
    """Make a synthetic aquifer, and run everything on it."""
    with progress_bar("Making a synthetic aquifer") as progress:
        summary = gw.demo(folder, progress=progress, **options)
    _, lines = _ran(summary)
    return summary, [f"Wrote synthetic lab files, their truth and project.toml to {folder}.", *lines]


@command("init", CubeOptions)
def init(
    files: Files,
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The project file to write.")] = Path(
        "project.toml"
    ),
    **options: Any,
) -> Outcome:
    """Write a commented project file for your lab files."""
    with progress_bar("Reading"):
        path = gw.init_project(files, output, **options)
    return {"output": path}, [Closing(f"Wrote {path}. Read it through, then give it to `gwcube run`.")]


@command("run", RunOptions, speaks_of_flags=False)
def run(project: Annotated[Path, Argument(metavar="PROJECT.toml")] = Path("project.toml"), **options: Any) -> Outcome:
    """Run a project file: from lab files to maps and a report."""
    with progress_bar("Starting") as progress:
        summary = gw.run(project, progress=progress, **options)
    return _ran(summary)
