"""Help under headings: the commands by their task, and a command's options by their subject."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from gwcube.cube.options import SelectionOptions
from gwcube.export.options import FormatOptions
from gwcube.geostats.options import (
    CoKrigingOptions,
    CommonOptions,
    DriftOptions,
    InTimeOptions,
    KrigingOptions,
    RecordOptions,
    ZoneOptions,
)
from gwcube.mapping.options import CanvasOptions, CellOptions, ModelGridOptions, SchedulerOptions
from gwcube.modeling.options import (
    ContaminationOptions,
    GroupOptions,
    LimitOptions,
    SavedModelOptions,
    SiteOptions,
    SliceOptions,
    SpaceOptions,
)
from gwcube.options.groups import declared

TASKS = {
    "From lab files to a report": ("demo", "init", "run"),
    "Read and store data": ("ingest", "derive", "info", "export"),
    "Look at the data": ("check", "describe", "variogram", "plot"),
    "Map and predict": ("map", "predict", "section", "fill", "change", "flow"),
    "Judge a model": ("validate", "zones"),
    "Measure a plume or districts, or simulate": ("plume", "zonal", "simulate"),
    "Improve the monitoring network": ("plan", "network", "frequency", "sampling", "entropy"),
    "Work in QGIS": ("qgis-project", "qgis-plugin"),
}
_METHOD = "Method"
_OWN, _SHORT = "Options", 12  # a help with so few options needs no headings
_SECTIONS: dict[str, tuple[type, ...]] = {
    "Which values": (SelectionOptions,),
    "Limits": (LimitOptions,),
    "Grid": (CanvasOptions,),
    "What is written": (CellOptions, FormatOptions),
    "A MODFLOW grid": (ModelGridOptions,),
    _METHOD: (SavedModelOptions, RecordOptions, CommonOptions),
    "Depth, domains and groups": (SpaceOptions, SliceOptions, GroupOptions),
    "Plumes and free product": (ContaminationOptions,),
    "The ground, controls and pumping": (SiteOptions,),
    "Other analytes": (CoKrigingOptions,),
    "Kriging": (KrigingOptions, DriftOptions),
    "Space-time kriging": (InTimeOptions,),
    "Inverse distance and zones": (ZoneOptions,),
    "Running": (SchedulerOptions,),
}


def _section_of(name: str) -> str:
    if name == "method":
        return _METHOD
    return next((title for title, groups in _SECTIONS.items() if name in declared(*groups)), _OWN)


class SectionedCommand(TyperCommand):
    """A command whose help lists each option under the first heading that has its group."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", _OWN, *_SECTIONS)}
        for parameter in parameters:
            title = _section_of(parameter.name or "") if len(parameters) > _SHORT else _OWN
            if record := parameter.get_help_record(ctx):
                sections["Arguments" if parameter.param_type_name == "argument" else title].append(record)
        filled = {title: records for title, records in sections.items() if records}
        for title, records in filled.items():
            with formatter.section(title):
                formatter.write_dl(records)


class GroupedProgram(TyperGroup):
    """The program, whose help lists its commands under the headings of `TASKS`."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in names])
