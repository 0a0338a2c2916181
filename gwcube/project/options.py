"""What the user can say about a project and its run."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from gwcube.catalog.options import CatalogOptions
from gwcube.cube.options import SeasonOptions
from gwcube.mapping.options import SchedulerOptions, StorageOptions
from gwcube.options.kinds import Names, Number, Switch, Text, Texts
from gwcube.report.options import ReportOptions

STEPS = (
    "maps",
    "validation",
    "plume",
    "zonal",
    "change",
    "flow",
    "entropy",
    "network",
    "frequency",
    "sampling",
    "plan",
)


class StepOptions(TypedDict, total=False):
    """What a project does for an analyte."""

    steps: Annotated[Sequence[str], Names("The steps to do.", default=("maps", "validation"), choices=STEPS)]


class ProjectOptions(StepOptions, CatalogOptions, ReportOptions, SchedulerOptions, total=False):
    """The keys at the top of a project file."""

    format: Annotated[int, Number("The version of the file's format.", default=1, whole=True)]
    title: Annotated[str, Text("The title of the report.", default="Groundwater monitoring")]
    output: Annotated[str, Text("The folder of the results.", default="results")]
    standard: Annotated[str | None, Text("The standard for every analyte that it has a limit for.")]


class InputOptions(TypedDict, total=False):
    """The files of one of a project's inputs."""

    files: Annotated[Sequence[str], Texts("Lab files that are read with the same options. A name may hold `*`.")]


class FormulaOptions(TypedDict, total=False):
    """One of a project's derived analytes."""

    formula: Annotated[str | None, Text("A formula, or a known name. Default: the analyte's own name.")]
    standard: Annotated[str | None, Text("The standard of a limit ratio. Default: the project's.")]


class ChangeStepOptions(SeasonOptions, StorageOptions, total=False):
    """Which change a project maps."""

    start: Annotated[str | None, Text("The period to compare from. Default: up to ten years before the end.")]
    end: Annotated[str | None, Text("The period to compare to. Default: the last round.")]


class RunOptions(TypedDict, total=False):
    """The options of a project's run."""

    force: Annotated[bool, Switch("Do every step again.")]
    issue: Annotated[
        str | None, Text("Keep the report and its figures under this label. Later ones say what has changed.", "LABEL")
    ]


class DemoOptions(TypedDict, total=False):
    """The options of the demo."""

    seed: Annotated[int, Number("Another number gives another aquifer.", "N", default=0, whole=True, least=0)]
