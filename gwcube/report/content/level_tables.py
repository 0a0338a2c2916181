"""The report's tables of water levels: storage, the flow of each round, and vertical gradients."""

from gwcube.report.content.chapters import Chapter
from gwcube.report.content.flow import with_interval
from gwcube.report.content.storage import VolumeUnit, level_in_words, yield_in_words
from gwcube.report.content.table import ReportTable
from gwcube.report.content.words import is_number, number, percent, whole


def _storage(chapter: Chapter, unit: str) -> ReportTable:
    if not chapter.change or not (rows := chapter.change.recipe.get("storage")):
        return ReportTable.from_rows("", [])
    volume, first = VolumeUnit.for_rows(rows), rows[0]["period"]
    cells = [
        {
            "Period": row["period"],
            "Polygon": row["polygon"],
            "Wells read": whole(row["wells"]),
            f"Mean change in {level_in_words(chapter.change.recipe)}, {unit}": number(row["change"]),
            f"Storage, {volume.name}": number(row["storage"] / volume.size),
            "90% interval": volume.interval(row),
        }
        for row in sorted(rows, key=lambda row: row["period"], reverse=True)
        if row["period"] != first and is_number(row["storage"])
    ]
    caption = f"At {yield_in_words(chapter.change.recipe)}. The intervals take that as known."
    return ReportTable.from_rows(f"The change in storage since {first}", cells, caption)


def _rounds(chapter: Chapter) -> ReportTable:
    cells = [
        {
            "Period": "" if row["period"] == "all" else row["period"],
            "Domain": row.get("domain", ""),
            "Wells": whole(row["wells"]),
            "Gradient": with_interval(row, "gradient"),
            "Toward": with_interval(row, "direction"),
            "Velocity, m/d": with_interval(row, "velocity"),
            "Explained": percent(row["r2"]),
        }
        for row in sorted(chapter.summary("flow").get("rounds", ()), key=lambda row: row["period"], reverse=True)
    ]
    caption = "Of a plane through the heads, with 90% intervals. Directions are clockwise from the grid's north."
    return ReportTable.from_rows("The mean flow in each round", cells, caption)


def _nests(chapter: Chapter, unit: str) -> ReportTable:
    table = chapter.table("flow", "vertical_gradients")
    last = () if table is None else table.drop_duplicates(["upper", "lower"], keep="last").itertuples()
    cells = [
        {
            "Upper well": row.upper,
            "Lower well": row.lower,
            "Period": "" if row.period == "all" else row.period,
            f"Apart in depth, {unit}": number(row.separation),
            f"Head difference, {unit}": number(row.head_difference),
            "Gradient": f"{number(abs(row.gradient), 2)} {row.direction}".removesuffix(" none"),
        }
        for row in sorted(last, key=lambda row: -abs(row.gradient))
    ]
    return ReportTable.from_rows(
        "Vertical gradients at nested wells", cells, "Each pair when it was last read together."
    )


def level_tables(chapter: Chapter, most: int) -> list[ReportTable]:
    """Tabulate what a chapter's steps have found of flow and storage, in at most so many rows each."""
    unit = (chapter.history and chapter.history.unit) or "as measured"
    return [
        table.first(most) for table in (_storage(chapter, unit), _rounds(chapter), _nests(chapter, unit)) if table.rows
    ]
