"""What a report says about the network."""

from collections.abc import Sequence

import pandas as pd

from gwcube.report.content.chapters import Chapter
from gwcube.report.content.words import joined, number, percent


def dispensable_wells(rankings: Sequence[pd.DataFrame], polluted: set[str]) -> list[str]:
    """The wells that no ranked analyte needs and that exceed no limit, the least useful first."""
    ranked = pd.concat(ranking.assign(place=ranking["rank"] / len(ranking)) for ranking in rankings)
    wells = ranked.groupby("well").agg(kept=("kept", "any"), place=("place", "min"))
    spare = wells[~wells["kept"] & ~wells.index.isin(polluted)]
    return list(spare.sort_values("place", ascending=False, kind="stable").index)


def _of_analyte(chapter: Chapter) -> list[str]:
    said = []
    if study := chapter.summary("entropy").get("analytes", {}).get(chapter.name):
        reach = study["transinformation"]["L"]
        shared = f"wells closer than {number(reach)} {study['length_unit']} share information"
        said.append(f"For {chapter.name}, {shared if reach else 'nearby wells are not seen to share information'}.")
    if network := chapter.summary("network"):
        said.append(
            f"For {chapter.name}, {network['keep']} of {network['candidates']} wells predict "
            f"{network['held_out'] or 'the other wells'} with an RMSE of {number(network['rmse'])} on the kriged "
            f"scale. All wells give {number(network['rmse_all_wells'])}, and as many at random "
            f"{number(network['rmse_random'])}."
        )
        if sites := network["new_sites"]:
            doubt = "doubt about exceeding the limit" if sites["goal"] == "threshold" else "mean kriging variance"
            said.append(f"{sites['count']} new wells would cut the {doubt} by {percent(sites['share_cut'])}.")
    if plan := chapter.summary("sampling"):
        said.append(
            f"For {chapter.name}, the wells can give the mean as accurately as asked in {plan['cells_reachable']} of "
            f"{plan['cells']} cells. The program of each cell is in `analysis`."
        )
    return said


def network_in_words(chapters: Sequence[Chapter]) -> list[str]:
    """A paragraph for each thing that the network's steps have found."""
    said = [sentence for chapter in chapters for sentence in _of_analyte(chapter)]
    rankings = [table for chapter in chapters if (table := chapter.table("network", "ranking")) is not None]
    histories = [chapter.history for chapter in chapters if chapter.history]
    polluted = {well for one in histories for well in one.selection.wells[one.latest.index[one.latest["exceeds"]]]}
    if rankings and (spare := dispensable_wells(rankings, polluted)):
        said.append(f"No ranked analyte needs {joined(spare, 200)}. Check other duties before dropping any.")
    return said
