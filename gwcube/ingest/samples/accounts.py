"""How a file was understood."""

from typing import TypedDict

from gwcube.ingest.roles.arrangement import Arrangement, ResultColumn
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.positions import Positions
from gwcube.ingest.tables.table import Column


class FileAccount(TypedDict):
    """How a file was understood. `columns` has each role's column, and `left_out` each other column's reason."""

    file: str
    rows: int
    layout: str
    remarks: list[str]
    columns: dict[str, str]
    result_columns: list[str]
    well_attributes: list[str]
    left_out: dict[str, str]


def _with_companions(series: ResultColumn) -> str:
    return series.values.name + "".join(
        f" with the {role}s in '{column.name}'" for role, own in series.companions.items() for column in own
    )


def account_of(
    roles: Roles,
    layout: str,
    positions: Positions | None,
    attributes: list[Column],
    arrangement: Arrangement | None = None,
) -> FileAccount:
    table = roles.table
    series = arrangement.series if arrangement else []
    used = {
        role: columns
        for role, columns in roles.columns.items()
        if columns and role not in ("x", "y", "longitude", "latitude", "position")
    }
    used |= {"x": [positions.columns[0]], "y": [positions.columns[1]]} if positions else {}
    taken = {
        *attributes,
        *(column for columns in used.values() for column in columns),
        *(column for one in series for column in one.columns),
    }
    of_positions = {column.name for column in positions.columns} if positions else set()
    passed_over = [column for column in table.columns if column not in taken and column.name not in of_positions]
    why = arrangement.left_out if arrangement else {}
    return {
        "file": table.name,
        "rows": int(table.rows.size + len(table.broken)),
        "layout": f"{layout} ({roles.layout.title})" if roles.layout else layout,
        "remarks": table.remarks,
        "columns": {role: ", ".join(column.name for column in columns) for role, columns in used.items()},
        "result_columns": [_with_companions(one) for one in series] if layout != "long" else [],
        "well_attributes": [column.name for column in attributes],
        "left_out": {column.name: why.get(column, "") for column in passed_over},
    }
