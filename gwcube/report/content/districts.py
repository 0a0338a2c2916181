"""The figures by polygon, in a sentence and a table."""

import pandas as pd

from gwcube.analysis.facts.table import last_round
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.plume import in_period
from gwcube.report.content.table import ReportTable
from gwcube.report.content.words import is_number, joined, number, whole


def last_round_of(table: pd.DataFrame) -> str:
    """Give the period of the last round, among the rows of `zonal`."""
    wells = table.groupby("period", sort=False)["wells"].sum()
    return str(wells.index[last_round(wells.to_numpy())])


def _last_rows(chapter: Chapter) -> pd.DataFrame:
    """Give the polygons that have a value in the last round, the worst first."""
    if (table := pd.DataFrame(chapter.summary("zonal").get("polygons", []))).empty:
        return table
    table = table[(table["period"] == last_round_of(table)) & table["mean"].notna()]
    return table.sort_values(["share", "mean"], ascending=False)


def districts_in_words(chapter: Chapter) -> list[str]:
    """Name the polygons of which most lies beyond the limit."""
    if (rows := _last_rows(chapter)).empty or rows["share"].isna().all():
        return []
    worst = [f"{row.polygon} ({row.share:.0%})" for row in rows[rows["share"] >= 0.01].head(3).itertuples()]
    when = in_period(rows["period"].iloc[0])
    return (
        [f"By polygon, the share of the area beyond the limit{when} is greatest in {joined(worst)}."]
        if worst[1:]
        else []
    )


def districts_table(chapter: Chapter) -> ReportTable:
    rows, unit = _last_rows(chapter), chapter.summary("zonal").get("unit")
    mean = f"Mean, {unit}" if unit else "Mean"
    cells = [
        {
            "Polygon": row.polygon,
            "Wells": whole(row.wells),
            "Wells beyond the limit": whole(row.wells_above) if is_number(row.wells_above) else "",
            mean: f"{number(row.mean)} ({number(row.mean_lower)} to {number(row.mean_upper)})",
            "Area beyond the limit": f"{row.share:.0%} ({row.share_lower:.0%} to {row.share_upper:.0%})"
            if is_number(row.share)
            else "",
        }
        for row in rows.itertuples()
    ]
    title = f"{chapter.title} by polygon{in_period(rows['period'].iloc[0]) if cells else ''}"
    return ReportTable.from_rows(title, cells, "Medians of many simulated fields, with their 90% intervals.")
