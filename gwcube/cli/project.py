"""Commands for whole projects."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gwcube as gw
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Files
from gwcube.cli.printing import Aside, Closing, Progress, echo, progress_bar
from gwcube.cube.options import CubeOptions
from gwcube.errors import counted
from gwcube.project.options import DemoOptions, RunOptions

_MOST_TO_DO = 8


def _progress_in_lines() -> Progress:
    """Make a callback that prints a line whenever a run begins another analyte or stage."""
    subjects = set[str]()

    def show(stage: str, _done: int, steps: int) -> None:
        if not steps and (subject := stage.rpartition(": ")[0] or stage) not in subjects:
            subjects.add(subject)
            echo(f"{subject}...", error=True)

    return show


def _to_do_lines(summary: "gw.RunSummary") -> list[Aside]:
    lines = [f"  - {text}" for text in summary["to_do"][:_MOST_TO_DO]]
    if more := summary["to_do"][_MOST_TO_DO:]:
        lines.append(f"  - And {len(more):,} more.")
    return list(map(Aside, [f"Needs a look (in full in {summary['checks']}):", *lines])) if lines else []


def _ran(summary: "gw.RunSummary") -> Outcome:
    done = sum(outcome == "done" for outcome in summary["steps"].values())
    for step, message in summary["failed"].items():
        echo(f"Error: {step}: {message}", error=True)
    closing = [
        f"{counted(done, 'step')} done, {len(summary['steps']) - done} unchanged, {len(summary['failed'])} failed.",
        f"Open {summary['report']} in a browser, or maps.qgz beside it in QGIS.",
    ]
    closing += [f"It is issued, and kept in {summary['issued']}."] if summary["issued"] else []
    return summary, [*summary["changes"], *summary["findings"], *_to_do_lines(summary), *map(Closing, closing)]


@command("demo", DemoOptions, of_project=True)
def demo(folder: Annotated[Path, Argument(metavar="DIR", help="A new folder.")], **options: Any) -> Outcome:
    """Make a synthetic aquifer, and run everything on it."""
    with progress_bar("Making a synthetic aquifer", _progress_in_lines()) as progress:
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


@command("run", RunOptions, of_project=True)
def run(project: Annotated[Path, Argument(metavar="PROJECT.toml")] = Path("project.toml"), **options: Any) -> Outcome:
    """Run a project file: from lab files to maps and a report."""
    with progress_bar("Starting", _progress_in_lines()) as progress:
        summary = gw.run(project, progress=progress, **options)
    return _ran(summary)
