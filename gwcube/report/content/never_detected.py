"""What a report says of the analytes that no sample has shown."""

from collections.abc import Mapping, Sequence
from typing import Any

from gwcube.errors import counted
from gwcube.report.content.findings import Finding
from gwcube.report.content.tables import ReportTable
from gwcube.report.content.words import joined, measured, number, whole

NEVER_DETECTED = "never detected"  # the project's step
Rows = Sequence[Mapping[str, Any]]  # those of its table


def never_detected_findings(rows: Rows) -> list[Finding]:
    """Name the analytes never detected, above all those whose reporting limit is too high to show compliance."""
    if not rows:
        return []
    names = [row["analyte"] for row in rows]
    headline = f"No sample has shown {joined(names, 4)}"
    undecided = [
        f"{row['analyte']} ({measured(row['limit'], row['unit'])}) at {counted(row['wells_undecided'], 'well')}"
        for row in rows
        if row["wells_undecided"]
    ]
    if not undecided:
        return [Finding(f"{headline}.")]
    details = f"The last result cannot tell whether the limit is met for {joined(undecided, len(undecided))}."
    return [Finding(f"{headline}, but some reporting limits are too high or missing.", details)]


def never_detected_table(rows: Rows) -> ReportTable:
    """Tabulate the analytes never detected, with those first whose last results cannot show compliance."""

    def reporting_limits(row: Mapping[str, Any]) -> str:
        if not row["highest_reporting_limit"]:
            return "not stated"
        ends = dict.fromkeys(number(row[f"{end}_reporting_limit"]) for end in ("lowest", "highest"))
        return f"{' to '.join(ends)} {row['unit']}".rstrip()

    texts = [
        {
            "Analyte": row["analyte"],
            "Samples": whole(row["samples"]),
            "Wells": whole(row["wells"]),
            "Reporting limit": reporting_limits(row),
            "Limit": "" if row["limit"] is None else measured(row["limit"], row["unit"]),
            "Wells that cannot tell": whole(row["wells_undecided"]) if row["wells_undecided"] else "",
        }
        for row in sorted(rows, key=lambda row: -row["wells_undecided"])
    ]
    caption = "These have no maps. A well cannot tell if its last reporting limit is missing, or exceeds the limit."
    return ReportTable.from_rows("Never detected", texts, caption)
