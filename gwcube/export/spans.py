"""When a raster's period begins and ends."""

from datetime import UTC, datetime

import numpy as np

from gwcube.cube.periods import read_span
from gwcube.cube.seasons import Season
from gwcube.errors import InputError
from gwcube.export.records import WrittenMaps


def _times(label: str, start: str) -> tuple[datetime, datetime]:
    """Give a period's first and last moment. A window's label is two periods joined by a dash."""
    for text in (
        label,
        *(f"{label[:at]}/{label[at + 1 :]}" for at, letter in enumerate(label) if letter == "-"),
    ):
        try:
            span = read_span(text)
        except InputError:
            continue
        if label != "all":
            return tuple(
                end.astype("datetime64[s]").item().replace(tzinfo=UTC)
                for end in (span.start, span.end - np.timedelta64(1, "s"))
            )
    return (datetime.fromisoformat(start).replace(tzinfo=UTC),) * 2


def _of_season(season: Season, first_year: int, last_year: int) -> tuple[datetime, datetime]:
    """Give a season's first moment in one year, and its last in another."""
    start, last_start = season.starts(np.array([first_year, last_year]) - 1970).astype("datetime64[M]")
    ends = np.array([start, last_start + season.length], "datetime64[s]") - np.array([0, 1], "timedelta64[s]")
    first, last = (moment.replace(tzinfo=UTC) for moment in ends.tolist())
    return first, last


def span_of(recipe: WrittenMaps, label: str, start: str = "1970-01-01") -> tuple[datetime, datetime]:
    """Give the first and the last moment of a period of some maps. Its `start` serves if its label says nothing."""
    first, last = _times(label, start)
    is_season = "season" in recipe and label != "all"
    return _of_season(Season.read(recipe["season"]), first.year, last.year) if is_season else (first, last)
