"""What a report says about the network."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gwcube.cube.periods import MONTHS
from gwcube.errors import counted
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.words import number, percent, whole


def sampling_in_words(plan: Mapping[str, Any]) -> str:
    """State the cost and accuracy of a sampling program by cells, from its summary."""
    if plan["relative"]:
        now, proposed = (percent(plan[f"relative_accuracy_{when}"]) for when in ("now", "proposed"))
    else:
        now, proposed = (f"{number(plan[f'accuracy_{when}'])} {plan['unit']}".strip() for when in ("now", "proposed"))
    per = f" per {plan['period']}" if plan["period"] in MONTHS else ""
    said = (
        f"For {plan['analyte']}, today's {counted(plan['wells_now'], 'well')} cost {whole(plan['cost_now'])}{per}, and "
        f"give a cell's mean within {now}. The proposed {plan['wells_proposed']:,} cost "
        f"{whole(plan['cost_proposed'])}, and give it within {proposed}. "
        f"Those are root mean squares of the cells' own accuracies, each of which holds with a probability of "
        f"{'at least ' if plan['bound'] == 'chebyshev' else ''}{1 - plan['alpha']:.0%}; the worst proposed is "
        f"{number(plan['worst_accuracy_proposed'])} {plan['unit']}".rstrip()
        + "."
    )
    if plan["accuracy"] is None and plan["relative_accuracy"] is None:
        return said
    return f"{said} The accuracy asked for is reached in {plan['cells_reachable']} of {counted(plan['cells'], 'cell')}."


def _shared_information(chapter: Chapter) -> Iterator[str]:
    if study := next(iter(chapter.summary("entropy").get("analytes", {}).values()), None):
        reach = study["transinformation"]["L"]
        shared = f"wells closer than {number(reach)} {study['length_unit']} share information"
        yield f"For {chapter.subject}, {shared if reach else 'nearby wells are not seen to share information'}."


def other_programs(chapters: Sequence[Chapter]) -> Iterator[str]:
    """State each analyte's own ranking of wells, and its sampling program by cells."""
    for chapter in chapters:
        if network := chapter.summary("network"):
            without = " No limit was applied to it." if network["without_limit"] else ""
            needed = f"{network['keep']} of {network['candidates']} wells are needed"
            yield f"For {chapter.subject} alone, {needed}.{without}"
        if program := chapter.summary("sampling"):
            yield f"{sampling_in_words(program)} That is for means over cells, and protects no single well."


def network_in_words(chapters: Sequence[Chapter], has_plan: bool) -> list[str]:
    """Write a paragraph for each finding of the network steps. Beside a plan, no other program is proposed."""
    shared = [said for chapter in chapters for said in _shared_information(chapter)]
    return shared + ([] if has_plan else list(other_programs(chapters)))
