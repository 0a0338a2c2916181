"""One design or plan for each group of wells, over several analytes."""

from collections.abc import Callable, Sequence
from typing import cast

import pandas as pd

from gwcube.analysis.by_group import ByGroup, Study, for_groups
from gwcube.cube.layout import Cube
from gwcube.cube.options import SelectionOptions
from gwcube.errors import OptionError, listing
from gwcube.modeling.groups import Group, Options, select_groups, value_in_words
from gwcube.modeling.options import ModelOptions
from gwcube.network.design.candidates import asked_to_stay
from gwcube.network.monitoring.monitored import Monitored
from gwcube.notices import tell
from gwcube.options.groups import only, part


def _groups_with(cube: Cube, analyte: Monitored, by: str, with_unknown: bool) -> list[Group]:
    """Find the groups that have values of an analyte in the periods asked for."""
    options = cast(ModelOptions, part(analyte.options, SelectionOptions))
    groups = select_groups(cube, analyte.name, options, by, in_time=True, with_unknown=with_unknown)[1]
    selection = analyte.selection
    values = selection.attributes.loc[selection.wells, groups[0].attribute]
    sampled = {value_in_words(value).casefold() for value in values}
    return [group for group in groups if group.value.casefold() in sampled] or groups


def study_groups(
    cube: Cube,
    analytes: Sequence[Monitored],
    options: Options,
    study: Callable[[list[Monitored], Options], Study],
    with_unknown: bool = False,
) -> ByGroup[Study]:
    """Study each group of the option `by` that has any of the analytes. Each analyte keeps its own limits.

    `with_unknown`, the wells without a group make one of their own. A plan must have an action for every well.
    """
    must_stay = asked_to_stay(options, [one.selection for one in analytes])
    members: dict[str, list[Monitored]] = {}

    def groups() -> list[Group]:
        found: dict[str, Group] = {}
        for one in analytes:
            for group in _groups_with(cube, one, options["by"], with_unknown):
                found.setdefault(group.value.casefold(), group)
                members.setdefault(group.value.casefold(), []).append(one)
        by = next(iter(found.values())).attribute
        of_wells = pd.concat([one.selection.attributes[by] for one in analytes]).map(value_in_words)
        if not with_unknown and (lost := [well for well in must_stay if well in of_wells.index[of_wells == ""]]):
            raise OptionError(f"`must_stay` names {listing(lost)}, with no {by}, so no group can keep it.", "must_stay")
        for name in ("keep", "add"):
            if options.get(name):
                tell(f"`{name}` holds for each group, and not for all together.")
        return [found[key] for key in sorted(found)]

    def study_group(group: Group) -> Study:
        present = members[group.value.casefold()]
        if lacking := [one.name for one in analytes if one not in present]:
            tell(f"No well has {listing(lacking)}, so only the other analytes count.")
        own = [Monitored.from_cube(cube, one.name, group.narrowed(one.options), one.limits) for one in present]
        staying = [well for well in must_stay if any(well in one.selection.wells for one in own)]
        given = only(options, options.keys() - {"by", "must_stay"}) | ({"must_stay": staying} if staying else {})
        if not group.value:  # these counts are meant for real groups
            given = only(given, given.keys() - {"keep"}) | {"add": 0}
        return study(own, cast(Options, given))

    return for_groups(groups, study_group)
