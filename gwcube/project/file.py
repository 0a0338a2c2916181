"""The project file: what it may say, and reading it. docs/projects.md explains it."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, cast

from gwcube.analysis.options import LineOptions, SchemeOptions
from gwcube.analysis.plume.options import AquiferOptions, PlumeOwnOptions, ZonalOwnOptions
from gwcube.cube.options import BinningOptions, TimeOptions
from gwcube.errors import InputError, OptionError, suggestion
from gwcube.export.options import FormatOptions
from gwcube.ingest.options import FileOptions, ProjectionOptions
from gwcube.mapping.options import CellOptions
from gwcube.modeling.options import GroupOptions, ModelOptions, SliceOptions
from gwcube.network.options import (
    AccuracyOptions,
    PlanOwnOptions,
    ProgramOptions,
    RankingOptions,
    SamplingCellOptions,
    SeriesOptions,
    ThinningOptions,
)
from gwcube.options.groups import declared, defaults, python_name
from gwcube.options.kinds import AnalyteOrRaster, File, NumberOrRaster, NumbersOrFile, Option
from gwcube.project.options import ChangeStepOptions, FormulaOptions, InputOptions, ProjectOptions, StepOptions
from gwcube.report.options import AuthorOptions, FurtherLimitOptions, NotesOptions
from gwcube.spatial.options import BoundaryOptions, GridOptions
from gwcube.spatial.rasters import has_raster_ending
from gwcube.storage.paths import PathLike, existing
from gwcube.storage.urls import Url

FORMAT = 1
Section = dict[str, Any]  # the checked options of one table, with whole paths

_ANALYTE = declared(
    StepOptions,
    ModelOptions,
    SliceOptions,
    GroupOptions,
    LineOptions,
    CellOptions,
    FormatOptions,
    AccuracyOptions,
    AquiferOptions,
    FurtherLimitOptions,
    without=["catalogs"],
)
TOP = declared(ProjectOptions)
TABLES = {
    "inputs": declared(InputOptions, FileOptions),
    "cube": declared(ProjectionOptions, BinningOptions),
    "grid": declared(GridOptions),
    "defaults": _ANALYTE,
    "analytes": _ANALYTE | declared(NotesOptions),
    "report": declared(AuthorOptions),
    "validation": declared(SchemeOptions),
    "plume": declared(PlumeOwnOptions),
    "zonal": declared(ZonalOwnOptions, BoundaryOptions),
    "change": declared(ChangeStepOptions),
    "entropy": declared(SeriesOptions, TimeOptions),
    "network": declared(RankingOptions, TimeOptions),
    "frequency": declared(ThinningOptions, TimeOptions),
    "sampling": declared(ProgramOptions, SamplingCellOptions),
    "plan": declared(PlanOwnOptions),
}


@dataclass(frozen=True)
class Project:
    """A project file.

    Attributes:
        path: the file itself.
        home: its folder.
        options: the keys at its top, with their defaults.
        derived: the `formula` and the `standard` of each derived analyte, as far as they are given.
        tables: every table that there is one of, by name.
    """

    path: Path
    home: Path
    options: ProjectOptions
    inputs: list[Section]
    derived: dict[str, Section]
    analytes: dict[str, Section]
    tables: dict[str, Section]

    @property
    def output(self) -> Path:
        return self.home / self.options["output"]


def _located(option: Option, value: Any, home: Path) -> Any:
    """Make the paths in an option's value start at the project's folder."""
    if isinstance(option, File | NumberOrRaster) and isinstance(value, list):
        return [_located(option, item, home) for item in value]
    if isinstance(value, str) and isinstance(option, File | NumberOrRaster) and Url.parse(value):
        return value
    if isinstance(option, AnalyteOrRaster):
        return home / value if has_raster_ending(value) or (home / value).is_file() else value
    is_path = isinstance(option, File) or (
        isinstance(option, NumberOrRaster | NumbersOrFile) and isinstance(value, str)
    )
    return home / value if is_path else value


def _unknown_key(key: str, place: str, known: Mapping[str, object]) -> InputError:
    homes = [name for name, options in TABLES.items() if key in options]
    if key in (*TOP, *TABLES, "derived"):
        hint = "It belongs at the top, above the first [table]."
    else:
        hint = f"It belongs in [{homes[0]}]." if homes else suggestion(key, known)
    return OptionError(f"the key '{key}'{place} is not known. {hint}", key)


def _section(content: object, name: str, known: Mapping[str, Option], home: Path) -> Section:
    if not isinstance(content, dict):
        raise InputError(f"'{name}' is {content!r}, but must be a table: [{name}].")
    place, section = f" in [{name}]" if name else "", {}
    for key, value in zip(map(python_name, content), content.values(), strict=True):
        value = value.isoformat() if type(value) is date else value  # TOML reads a date without quotation marks
        if key not in known:
            raise _unknown_key(key, place, known if name else {**known, **TABLES})
        try:
            section[key] = _located(known[key], known[key].checked(key, value), home)
        except (OptionError, TypeError) as error:
            raise OptionError(f"'{key}'{place} is {value!r}: {error}", key) from None
    return section


def _derived(content: object, home: Path) -> dict[str, Section]:
    """Read `[derived]`, where a name has true, a formula or a table; or a list of texts as `derive` takes them."""
    if isinstance(content, list):
        content = {name.strip(): formula or True for name, _, formula in (str(text).partition("=") for text in content)}
    if not isinstance(content, dict):
        raise InputError(f"'derived' is {content!r}, but must be a table: [derived].")
    tables = {
        name: {} if own is True or own == "" else {"formula": own} if isinstance(own, str) else own
        for name, own in content.items()
        if own is not False
    }
    return {name: _section(own, f"derived.{name}", declared(FormulaOptions), home) for name, own in tables.items()}


def _project(content: dict[str, Any], path: Path) -> Project:
    home = path.parent.resolve()
    top = _section({key: value for key, value in content.items() if key not in (*TABLES, "derived")}, "", TOP, home)
    inputs, analytes = content.get("inputs", []), content.get("analytes", {})
    if isinstance(analytes, list):
        analytes = {str(name): {} for name in analytes}
    if not isinstance(analytes, dict):
        raise InputError(f"'analytes' is {analytes!r}, but must be a list of names, or a table for each.")
    single = [name for name in TABLES if name not in ("inputs", "analytes")]
    project = Project(
        path=path,
        home=home,
        options=cast(ProjectOptions, defaults(TOP) | top),
        inputs=[
            _section(entry, "inputs", TABLES["inputs"], home)
            for entry in (inputs if isinstance(inputs, list) else [inputs])
        ],
        derived=_derived(content.get("derived", {}), home),
        analytes={name: _section(own, f"analytes.{name}", TABLES["analytes"], home) for name, own in analytes.items()},
        tables={name: _section(content.get(name, {}), name, TABLES[name], home) for name in single},
    )
    if (
        not project.inputs
        or not project.inputs[0].get("files")
        or not all(entry.get("files") or "corrections" in entry for entry in project.inputs)
    ):
        raise InputError("'files' in [[inputs]] is missing, or incomplete.")
    return project


def read_project(path: PathLike) -> Project:
    """Read and check a project file."""
    try:
        content = tomllib.loads(existing(path).read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(
            f"{path} is not valid TOML in UTF-8: {error}. Text needs quotation marks, and a path forward slashes."
        ) from None
    if isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise InputError(f"{path} is in format {content['format']}, from a newer gwcube. Upgrade gwcube.")
    try:
        return _project(content, Path(path))
    except InputError as error:
        error.args = (f"{path}: {error}",)
        raise
