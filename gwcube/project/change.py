"""The settings of a project's step `change`, of which most have a default."""

from dataclasses import replace

import numpy as np

from gwcube.analysis.facts.table import ROUND_SHARE, last_round
from gwcube.catalog.entries import LEVELS
from gwcube.cube.layout import Cube
from gwcube.cube.options import SelectionOptions
from gwcube.cube.periods import MONTHS
from gwcube.cube.seasons import Season
from gwcube.cube.selecting import select
from gwcube.cube.selection import Selection
from gwcube.modeling.unlike_seasons import unlike_seasons
from gwcube.notices import muted, tell, warn
from gwcube.options.groups import part
from gwcube.project.file import Section

_YEARS = 10  # back from the last round, as year books compare
_USUAL_YIELD = 0.1  # about that of a mixed alluvium


def _ends(selection: Selection, settings: Section) -> tuple[str, str] | None:
    """Give the periods to compare: the last round, and the earliest of the same season in the ten years before."""
    labels, wells = selection.labels, selection.data.present.sum(axis=1)
    end = settings.get("end", labels[last_round(wells)])
    if "start" in settings or end not in labels:
        return settings.get("start", labels[0]), end
    step, last = 12 // MONTHS.get(selection.period, 12), labels.index(end)
    earlier = np.arange(last - _YEARS * step, last, step)
    rounds = [period for period in earlier[earlier >= 0] if wells[period] >= max(ROUND_SHARE * wells[last], 1)]
    return (labels[rounds[0]], end) if rounds else None


def _common_season(cube: Cube, selection: Selection, start: str, end: str) -> Season | None:
    """Give a season to keep to, if any period from the start to the end was read in other seasons than usual."""
    between = [period for period, label in enumerate(selection.labels) if start <= label <= end]
    found = unlike_seasons(cube, replace(selection, periods=between))
    return found.common if found else None


def change_arguments(cube: Cube, analyte: str, settings: Section) -> Section | None:
    """Give the arguments of `change`; or None, if no season has been read twice."""
    with muted():
        selection = select(cube, analyte, part(settings, SelectionOptions))
    if (ends := _ends(selection, settings)) is None:
        tell(f"{analyte}: no change is mapped, since the last round has none of its season before it.")
        return None
    if "season" not in settings and (season := _common_season(cube, selection, *ends)):
        tell(
            f"{analyte}: the wells were not read in the same seasons each year, so the change is of {season.in_words}."
        )
        years = {end: str(settings[end])[:4] for end in ("start", "end") if end in settings}
        return change_arguments(cube, analyte, settings | years | {"season": str(season)})
    arguments = settings | {"start": ends[0], "end": ends[1], "layers": "all"}
    if selection.record.substance not in LEVELS:
        arguments.pop("specific_yield", None)
    elif "specific_yield" not in settings:
        warn(f"The storage assumes a specific yield of {_USUAL_YIELD}. Set `specific_yield` under [change].")
        arguments["specific_yield"] = _USUAL_YIELD
    return arguments
