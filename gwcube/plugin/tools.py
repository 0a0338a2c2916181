"""The plugin's tools, with their parameters and help read from the options' own declarations."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gwcube.cli.app import options_of
from gwcube.cli.flags import flag
from gwcube.options.kinds import AnalyteOrRaster, Choice, File, Files, Number, Numbers, Option, Switch

Parameter = dict[str, Any]  # as `gwcube_qgis.parameters` reads it

_LABELS = {
    "crs": "CRS of the files",
    "to_crs": "CRS to work in",
    "with_": "Other analytes",
    "by": "Group by",
    "add": "Wells to add",
    "start": "From period",
    "end": "To period",
    "time": "Period or range",
    "period": "Length of a period",
    "threshold": "Limit",
    "limit": "Limits by analyte",
    "resolution": "Cell size",
    "analyte": "Analyte, if the files do not name it",
    "issue": "Issue under the label",
}
# The kinds that a declaration does not tell, since the command line takes them all as text or a path.
_KINDS = {"crs": "crs", "to_crs": "crs", "model": "file", "like": "raster", "transect": "layer"}
_LEFT_OUT = frozenset({"scheduler", "chunk", "dry_run"})


def label_of(name: str) -> str:
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def _kind(name: str, option: Option) -> str:
    if name in _KINDS:
        return _KINDS[name]
    if isinstance(option, Switch | Choice | Files):
        return type(option).__name__.lower()
    if isinstance(option, File) and not isinstance(option, AnalyteOrRaster):
        return "layer"
    if type(option) is Number and not option.word:
        return "integer" if option.whole else "number"
    return "lines" if option.repeatable else "words" if isinstance(option, Numbers) and option.words > 1 else "text"


def _of_option(name: str, option: Option, step: str, is_usual: bool) -> Parameter:
    about = re.sub(r"`(\w+)`", lambda mention: f"“{label_of(mention[1])}”", option.description)
    return {
        "name": name,
        "label": label_of(name),
        "kind": _kind(name, option),
        "help": about + (" Each line may have one." if _kind(name, option) == "lines" else ""),
        "flag": flag(name, option),
        "steps": [step],
        "choices": list(option.choices) if isinstance(option, Choice) else [],
        "takes_raster": "RASTER" in option.metavar or name == "at_depth",
        "advanced": not is_usual,
    }


def _own(name: str, label: str, kind: str, about: str, **more: Any) -> Parameter:
    """Describe a parameter that is no option: one of a command's arguments, or one that only the plugin has."""
    return {"name": name, "label": label, "kind": kind, "help": about, "required": True, **more}


def _period(name: str, about: str) -> Parameter:
    """Describe an end of a change. It is no option there, but has the flag of a plume's."""
    return _own(name, label_of(name), "text", about, flag=flag(name, options_of("plume")[name]), steps=["change"])


_CUBE = _own("cube", "Cube", "folder", "The folder that “Read lab files” wrote, or any cube.")
_ANALYTE = _own("analytes", "Analyte", "text", "By its name, an alias or its spelling in the file.")
_ANALYTES = _own("analytes", "Analytes", "lines", "One on each line, by its name or an alias.")
_SITE_GRID = _own(
    "site_grid",
    "Local site grid, without a CRS",
    "choice",
    "The unit of a site's own coordinates.",
    choices=["m", "ft"],
    required=False,
)

_READING = "Read lab files"

# What a message has for the terminal, and the tool or table that stands for it in QGIS.
_PHRASES = {
    "`gwcube ingest`": _READING,
    "`gwcube check`": "Check the data",
    "`gwcube map`": "Map a cube",
    "`gwcube change`": "Map a change",
    "`gwcube zonal`": "Figures by district",
    "`gwcube export --rejected`": "set aside",
    "`gwcube export --duplicates`": "field duplicates",
}


class Tool(NamedTuple):
    """A tool. It runs the commands of `usual` in turn, and has those options of each outside the advanced ones."""

    name: str
    title: str
    about: str
    own: Sequence[Parameter]
    usual: Mapping[str, str]
    without: str = ""

    def described(self) -> dict[str, Any]:
        parameters = {one["name"]: one for one in self.own}
        for step, usual in self.usual.items():
            options = options_of(step)
            for name in dict.fromkeys([*usual.split(), *options]):
                if name in (*_LEFT_OUT, *self.without.split()):
                    continue
                if "flag" in parameters.get(name, ()):  # an earlier step has it too
                    parameters[name]["steps"].append(step)
                parameters.setdefault(name, _of_option(name, options[name], step, name in usual.split()))
        about = {"name": self.name, "title": self.title, "about": self.about, "steps": list(self.usual)}
        phrases = _PHRASES | self._words_for_flags(parameters)
        return about | {"parameters": list(parameters.values()), "phrases": phrases}

    def _words_for_flags(self, parameters: Mapping[str, Parameter]) -> dict[str, str]:
        """Say where the user finds those flags of `ingest` that none of the tool's parameters is passed on as."""
        passed_on = {one.get("flag") for one in parameters.values()}
        crs = flag("crs", options_of("ingest")["crs"])
        words = {f"{crs} local": _SITE_GRID["label"]}
        for name, option in options_of("ingest").items():
            if flag(name, option) not in passed_on:
                in_reading = f"{_READING} > {label_of(name)}"
                words[flag(name, option)] = parameters[name]["label"] if name in parameters else in_reading
        if "site_grid" in parameters and "crs" not in parameters:
            words[crs] = _SITE_GRID["label"]
        return words


_OF_MAP = "time standard threshold boundary resolution"
TOOLS = (
    Tool(
        "map",
        "Map a point layer",
        "Maps one field of a layer of wells or samples, with its uncertainty. Dates and wells' names are found by "
        "their fields' names, and text such as <0.5 is a non-detect.",
        [
            _own("input", "Wells or samples", "points", "A point layer. Only its selection is used, if you say so."),
            _own("field", "Field with the values", "field", "Numbers, or text with non-detects."),
            _own("analyte", "Analyte, if that field holds several", "text", "As the layer spells it.", required=False),
            _SITE_GRID,
        ],
        {"ingest": "unit", "map": _OF_MAP},
        "crs layout sheet wells wells_sheet encoding separator supersede corrections overwrite append",
    ),
    Tool(
        "ingest",
        _READING,
        "Reads lab files or a layer into a cube, which the other tools work on.",
        [
            _own("files", "Lab files", "files", "CSV, Excel, ODS, Parquet or vector files.", required=False),
            _own("input", "Or a layer", "layer", "A layer or table of samples.", required=False),
            _SITE_GRID,
        ],
        {"ingest": "wells crs unit period append overwrite"},
    ),
    Tool(
        "check",
        "Check the data",
        "Finds wells and values that deserve a look. Nothing is changed.",
        [_CUBE, {**_ANALYTES, "required": False}],
        {"check": ""},
    ),
    Tool(
        "map_cube",
        "Map a cube",
        "Maps analytes in each period, with their uncertainty.",
        [_CUBE, _ANALYTES],
        {"map": _OF_MAP},
    ),
    Tool(
        "change",
        "Map a change",
        "Maps the change between two periods, with its error.",
        [
            _CUBE,
            _ANALYTE,
            _period("start", "The earlier period, such as 2015."),
            _period("end", "The later period."),
        ],
        {"change": "season specific_yield boundary resolution"},
    ),
    Tool(
        "plume",
        "Measure a plume",
        "Gives a plume's outline, area and mass with intervals, and says whether it shrinks.",
        [_CUBE, _ANALYTE],
        {"plume": "standard threshold flow porosity thickness add"},
    ),
    Tool(
        "zonal",
        "Figures by district",
        "Gives each polygon's mean, and the share of it that exceeds the limit. Choose the polygons as “Boundary”.",
        [_CUBE, _ANALYTES],
        {"zonal": "boundary districts standard threshold time"},
    ),
    Tool(
        "plan",
        "Plan the monitoring",
        "Says which wells to keep, sample less or drop, and where to drill.",
        [_CUBE, _ANALYTES],
        {"plan": "standard keep add must_stay"},
    ),
    Tool(
        "run",
        "Run a project",
        "Runs a project file, from the lab's files to the maps and the report.",
        [_own("project", "Project file", "file", "As `gwcube init` writes it.")],
        {"run": "issue"},
    ),
)
