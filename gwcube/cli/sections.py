"""A long help, with its options under headings."""

from typing import Any

from typer.core import TyperCommand

from gwcube.cube.options import SelectionOptions
from gwcube.export.options import FormatOptions
from gwcube.geostats.options import (
    CoKrigingOptions,
    CommonOptions,
    DriftOptions,
    InTimeOptions,
    KrigingOptions,
    ZoneOptions,
)
from gwcube.mapping.options import CanvasOptions, CellOptions, SchedulerOptions
from gwcube.modeling.options import GroupOptions, LimitOptions, SavedModelOptions, SliceOptions, SpaceOptions
from gwcube.options.groups import declared

_OWN, _SHORT = "Options", 12  # a help with so few options needs no headings
_SECTIONS: dict[str, tuple[type, ...]] = {
    "Which values": (SelectionOptions,),
    "Limits": (LimitOptions,),
    "Grid": (CanvasOptions,),
    "What is written": (CellOptions, FormatOptions),
    "Method (chosen from the data unless given)": (SavedModelOptions, CommonOptions),
    "Depth, domains and groups": (SpaceOptions, SliceOptions, GroupOptions),
    "Other analytes": (CoKrigingOptions,),
    "Kriging": (KrigingOptions, DriftOptions),
    "Space-time kriging": (InTimeOptions,),
    "Inverse distance and zones": (ZoneOptions,),
    "Running": (SchedulerOptions,),
}


def _section_of(name: str) -> str:
    if name == "method":
        return "Method (chosen from the data unless given)"
    return next((title for title, groups in _SECTIONS.items() if name in declared(*groups)), _OWN)


class SectionedCommand(TyperCommand):
    """An option stands under the first heading that has its group."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, and then the options."""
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
