"""Volumes of stored water as a report gives them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gwcube.mapping.stored_water import ACRE_FOOT, AROUND_THE_WELLS
from gwcube.report.content.words import is_number, number

_MOST_NAMED = 4


class VolumeUnit(NamedTuple):
    """A unit of volume, and its size in cubic meters."""

    name: str
    size: float

    @classmethod
    def for_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "VolumeUnit":
        """Choose acre-feet where the rows of `storage_change` have those, and a multiple that keeps numbers short."""
        name, size = ("acre-feet", ACRE_FOOT) if "storage_acre_feet" in rows[0] else ("m³", 1.0)
        most = max((abs(row["storage"]) for row in rows if is_number(row["storage"])), default=0) / size
        word, factor = ("million ", 1e6) if most >= 2e6 else ("thousand ", 1e3) if most >= 1e4 else ("", 1.0)
        return cls(word + name, size * factor)

    def interval(self, row: Mapping[str, Any]) -> str:
        """Write the ends of a row's 90% interval, without the unit."""
        return " to ".join(number(row[end] and row[end] / self.size) for end in ("storage_lower", "storage_upper"))


def storage_in_words(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """State the change in storage from the first period to the last, in a sentence for each of the largest polygons."""
    first, last, unit = rows[0]["period"], rows[-1]["period"], VolumeUnit.for_rows(rows)
    ends, said = [row for row in rows if row["period"] == last and is_number(row["storage"])], []
    for row in sorted(ends, key=lambda row: -row["area"])[:_MOST_NAMED]:
        name = row["polygon"]
        where = name if name == AROUND_THE_WELLS else f"in polygon {name}" if name.isdigit() else f"in {name}"
        moved = f"{'fell' if row['storage'] < 0 else 'rose'} by {number(abs(row['storage']) / unit.size)} {unit.name}"
        doubt = ", so it may not have changed" if row["storage_lower"] <= 0 <= row["storage_upper"] else ""
        interval = f"(90% interval of the change: {unit.interval(row)})"
        said.append(f"From {first} to {last}, the storage {where} {moved} {interval}{doubt}.")
    return said + [f"The table has {len(ends) - _MOST_NAMED:,} more polygons."] * (len(ends) > _MOST_NAMED)


def yield_in_words(recipe: Mapping[str, Any]) -> str:
    """Name the specific yield that a storage rests on."""
    given = recipe["specific_yield"]
    return f"the specific yields of {Path(given).name}" if isinstance(given, str) else f"a specific yield of {given:g}"


def level_in_words(recipe: Mapping[str, Any]) -> str:
    """Name what the column `change` is the change of."""
    return "depth to water" if recipe.get("level") == "depth_to_water" else "level"
