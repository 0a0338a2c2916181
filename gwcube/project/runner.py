"""Running a project: the cube, each analyte's steps, and then the report."""

import glob
import json
from collections.abc import Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import TypedDict, Unpack

import pandas as pd
import xarray as xr

from gwcube.analysis.ions import has_ions_to_check, ion_suspects
from gwcube.catalog.loading import load_catalog
from gwcube.cube.analytes import ALL_ANALYTES, ANALYTE, analyte_digest, find_analyte
from gwcube.cube.building import Built
from gwcube.cube.derived.definitions import Definition, defined
from gwcube.cube.derived.renewal import built_with_derived
from gwcube.cube.ingestion import ingest
from gwcube.cube.layout import analyte_records, analyte_variables, cube_sources
from gwcube.cube.losses import LostSamplesError
from gwcube.cube.options import IngestOptions
from gwcube.cube.selection import NoPositionsError
from gwcube.cube.store import open_cube
from gwcube.cube.writing import writing_cube
from gwcube.errors import InputError, counted, listing, require_choice
from gwcube.export.tables import export_samples, write_table
from gwcube.mapping.schedulers import Progress
from gwcube.mapping.store import store_attributes
from gwcube.notices import collect, warn
from gwcube.options.groups import only, part, takes_options
from gwcube.project.file import Project, Section, read_project
from gwcube.project.issued import ISSUED, require_new_label
from gwcube.project.log import LOG
from gwcube.project.options import STEPS, RunOptions
from gwcube.project.planning import plan_step
from gwcube.project.reporting import CHECKS, Outcome, report_on
from gwcube.project.state import State, Written, digest
from gwcube.project.steps import AnalyteSteps, Step
from gwcube.project.watches import watches_of
from gwcube.report.content.chapters import AnalyteRun, StepRecord
from gwcube.report.content.site_facts import Watch
from gwcube.report.plotting import read_overlays
from gwcube.storage.locks import sole_writer
from gwcube.storage.paths import PathLike, in_project, shown_path
from gwcube.storage.reads import input_file, recording
from gwcube.storage.scratch import scratch_beside
from gwcube.storage.undo import all_or_nothing

_TOGETHER = "all analytes"


class RunSummary(TypedDict):
    """The paths of the `report` and the `output` folder, and the report's `findings` in a sentence each.

    Attributes:
        steps: each `done` or `unchanged`.
        failed: why, for each step that did.
        changes: what has changed since the last issue, in a sentence each.
        issued: the folder of the issue that this run has made, if any.
        to_do: what needs a look, each once for all analytes. The page `checks` and the file `log` have all in full.
    """

    report: str
    output: str
    steps: dict[str, str]
    failed: dict[str, str]
    findings: list[str]
    changes: list[str]
    issued: str | None
    to_do: list[str]
    checks: str
    log: str


def _inputs(project: Project) -> list[Section]:
    """List each input's files, with the options that they are read with."""
    inputs = []
    for entry in project.inputs:
        files: list[Path] = []
        for name in entry.get("files", ()):
            matches = [name] if "*" not in name else sorted(glob.glob(name, root_dir=project.home))  # noqa: PTH207 (a pattern may be absolute)
            if not matches:
                raise InputError(f"No file matches '{name}' in {project.home}. Paths are relative to the project file.")
            files += [project.home / match for match in matches]
        inputs.append(entry | project.tables["cube"] | only(project.options, ["catalogs"]) | {"files": files})
    return inputs


def _definitions(project: Project) -> list[Definition]:
    catalog = load_catalog(project.options.get("catalogs"))
    standard = project.tables["defaults"].get("standard") or project.options.get("standard")
    return [
        defined(name, own.get("formula"), own.get("standard", standard), catalog)
        for name, own in project.derived.items()
    ]


def _check_ions(cube: xr.DataTree, output: Path, _settings: Section) -> Written:
    """Check whole samples, which no one analyte's step does."""
    input_file(output / "cube.zarr")
    suspects = [one for own in ion_suspects(cube, pd.Index(cube["well"].to_numpy())).values() for one in own]
    if not suspects:
        return {}, []
    warn(
        f"{counted(len(suspects), 'sample')} whose ions do not balance, or whose dissolved solids and "
        "conductance disagree."
    )
    write_table(pd.DataFrame(suspects), path := output / "analysis" / "ion_suspects.csv")
    return {"suspects": suspects}, [path]


def _store_cube(built: Built, path: Path, own_sources: Mapping[str, str]) -> None:
    """Replace the project's cube. Samples that someone has added to it are not the project's to drop."""
    with writing_cube(path) as writer:
        stored = json.loads(store_attributes(path).get("sources", "{}"))
        added = [name for name, source in stored.items() if source and source not in own_sources.values()]
        try:
            writer.write(built, overwrite=not added)
        except LostSamplesError:
            raise InputError(
                f"{shown_path(path)} holds samples from {listing(added)} that were added outside the project, "
                "and would "
                "be lost. List their files under [[inputs]], or move the cube away."
            ) from None


def _ingest(inputs: list[Section], derived: list[Definition], state: State) -> Written:
    """Build the cube afresh, so that a corrected file corrects it."""
    path, rejected = state.folder / "cube.zarr", state.folder / "rejected.csv"
    with collect() as notices, scratch_beside(path):
        last = ingest(inputs[0]["files"], part(inputs[0], IngestOptions))
        for entry in inputs[1:]:
            last = ingest(entry["files"], part(entry, IngestOptions), last.as_stored)
        catalog = load_catalog(inputs[0].get("catalogs"))
        built = built_with_derived(last.built, derived, catalog, [definition.name for definition in derived])
    cube = built.cube
    cube.attrs["ingest"] = json.dumps({**last.account, "written": True, "notices": notices})
    _store_cube(built, path, state.steps["cube"].get("summary", {}).get("sources", {}))
    input_file(path)  # later steps read the cube, so a change to it must not outlast a run
    export_samples(cube, rejected, rejected=True)
    return {**built.info, "sources": cube_sources(cube)}, [path, rejected]


def _run_steps(subject: str, steps: Iterable[Step], state: State, progress: Progress) -> AnalyteRun:
    """Run an analyte's steps, or the project's own, and keep the message of each that fails.

    A step that needs positions is left out if no well has one. That is no failure.
    """
    records, failures, left_out = dict[str, StepRecord](), dict[str, str](), list[str]()
    with collect() as notices:
        for step in steps:
            if step.needs_model and "model" not in records:
                continue
            name = f"{subject}: {step.name}"
            progress(name, 0, 0)
            try:
                records[step.name] = state.step(name, step.settings, partial(step.work, step.settings))
            except NoPositionsError:
                left_out.append(step.name)
            except InputError as error:
                failures[step.name] = str(error)
            except (ArithmeticError, ValueError, MemoryError) as error:
                failures[step.name] = f"gwcube met a fault of its own ({type(error).__name__}: {error})."
        if left_out:
            warn(
                f"{subject}: no well has a position, so these steps are left out, with those that rest on them: "
                f"{listing(left_out)}. Name a file of positions as `wells` under [[inputs]].",
                gist="No well has a position, so maps and the other steps that need one are left out",
            )
    return AnalyteRun.of_steps(records, failures).with_notices(last=notices)


def _to_study(project: Project, cube: xr.DataTree, watches: Mapping[str, Watch], state: State) -> dict[str, Section]:
    """Give the tables of the analytes to run. One that was never detected must be asked for something.

    Where a value must not be too low, as for oxygen, a non-detect is a finding, and the analyte is run like any other.
    """
    counts = state.steps["cube"]["summary"]["analytes"]
    absent = {
        name
        for name, record in analyte_records(cube).items()
        if record.from_zero
        and counts[name]["nondetects"] == counts[name]["samples"]
        and watches[name].limits.lower is None
    }
    if not project.analytes:
        return {name: {} for name in analyte_variables(cube) if name not in absent}
    return {name: own for name, own in project.analytes.items() if name not in absent or own != {"steps": []}}


def _run_analytes(
    project: Project, cube: xr.DataTree, tables: Mapping[str, Section], state: State, progress: Progress
) -> tuple[dict[str, AnalyteRun], AnalyteRun]:
    """Run each analyte's own steps, and then those of all together."""
    runs: dict[str, AnalyteRun] = {}
    planned: list[AnalyteSteps] = []
    for asked, own in tables.items():
        try:
            name = find_analyte(cube, asked)
            if name in (one.name for one in planned):
                raise InputError(f"'{asked}' is {name} again. List each analyte once.")
            with collect() as notices:
                groups = (steps := AnalyteSteps(project, cube, name, own, progress)).by_group()
        except InputError as error:
            runs[f"{asked} (again)" if asked in runs else asked] = AnalyteRun({}, {"settings": str(error)})
            continue
        planned.append(steps)
        for one in groups:
            with one.group.speaking():
                found = _run_steps(one.title, one.plan(), state, progress)
            runs[one.title] = found.with_notices(notices)._replace(analyte=name, group=str(one.group))
    joint = [Step("check", partial(_check_ions, cube, project.output), {})] if has_ions_to_check(cube) else []
    return runs, _run_steps(_TOGETHER, [*joint, *filter(None, [plan_step(project, cube, planned)])], state, progress)


def _tell_of_idle_tables(project: Project) -> None:
    shared = {"steps": project.options["steps"]} | project.tables["defaults"]
    wanted = {step for own in project.analytes.values() or [{}] for step in (shared | own)["steps"]}
    if wanted & {"network", "plan"}:  # the plan draws on their tables
        wanted |= {"network", "frequency", "sampling", "plan"}
    for step in STEPS:
        if step not in wanted and project.tables.get(step):
            warn(f'The table [{step}] has no effect, since no analyte has "{step}" among its `steps`.')


@takes_options()
def run(project_file: PathLike, *, progress: Progress | None = None, **options: Unpack[RunOptions]) -> RunSummary:
    """Run a project file, doing only what has changed since the last run.

    An analyte that fails does not stop the others. If a file cannot be replaced, all earlier results stay.

    Args:
        project_file: its path. docs/projects.md explains its keys.
        progress: called with a stage's name, the steps done and the steps in all.

    Returns:
        What was done, what failed, and the findings.

    Example:
        >>> import gwcube as gw
        >>> from pathlib import Path
        >>> rows = gw.export_samples(gw.synthetic_cube(), "lab.csv")
        >>> lines = ["steps = []", "[[inputs]]", "files = 'lab.csv'", "crs = 'EPSG:32631'", "[analytes.nitrate]"]
        >>> size = Path("project.toml").write_text("\\n".join(lines))
        >>> gw.run("project.toml")["failed"]
        {}
    """
    project, progress = read_project(project_file), progress or (lambda *_: None)
    known = load_catalog(project.options.get("catalogs")).standards
    for standard in filter(None, (project.options.get("standard"), project.tables["defaults"].get("standard"))):
        require_choice(f"{project_file}: the standard", standard.lower(), known)
    inputs, derived, output = _inputs(project), _definitions(project), project.output
    State(output, project.home)  # refuses a foreign folder before anything is written beside it
    # A run that the user stops keeps its finished steps, so that the next can go on from them.
    with sole_writer(output.resolve()), in_project(project.home), all_or_nothing(output, OSError):
        state = State(output, project.home)
        if (label := options.get("issue")) is not None:
            require_new_label(output, label)
        if options["force"]:
            state.forget_keys()
        progress("Reading the files", 0, 0)
        state.step("cube", [inputs, derived], partial(_ingest, inputs, derived, state))
        cube = open_cube(output / "cube.zarr")
        state.digests[ANALYTE] = cache(partial(analyte_digest, cube))
        state.digests[ALL_ANALYTES] = lambda _: digest(list(analyte_variables(cube)))
        with collect() as notices, recording(state.digests) as reads:
            _tell_of_idle_tables(project)
            overlays = read_overlays(project.options.get("overlay"), cube)
        watches = watches_of(project, cube)
        runs, joint = _run_analytes(project, cube, _to_study(project, cube, watches, state), state, progress)
        state.drop_the_rest()
        failed = {
            f"{name}: {step}": message
            for name, one in (*runs.items(), (_TOGETHER, joint))
            for step, message in one.failures.items()
        }
        if label and failed:
            failed["issue"], label = f"'{label}' is not issued, since a step has failed.", ""
        progress("Writing the report", 0, 0)
        of_project = AnalyteRun.of_steps({"cube": state.steps["cube"], **joint.steps}, joint.failures)
        outcome = Outcome(cube, watches, runs, of_project.with_notices(last=notices), overlays, reads)
        report_on(project, outcome, state, label or "")
    shown = Path(project_file).parent / project.options["output"]
    return {
        "report": str(shown / "report.html"),
        "output": str(shown),
        "steps": state.outcomes,
        "failed": failed,
        "findings": state.findings,
        "changes": state.changes,
        "issued": str(shown / ISSUED / label) if label else None,
        "to_do": state.to_do,
        "checks": str(shown / CHECKS),
        "log": str(shown / LOG),
    }
