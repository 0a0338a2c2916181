"""A well's course over time, and what follows from its trend line, in words."""

from collections.abc import Mapping
from typing import Any

from gwcube.analysis.facts.table import HEADING
from gwcube.report.content.words import confidence, is_number, number

_HORIZON = 100  # years


def _year(value: float, now: float) -> str:
    return f"{value // 1:.0f}" if abs(value - now) < _HORIZON else "never" if value > now else "long ago"


def reaching(facts: Mapping[str, Any], name: str) -> str:
    """State the year in which a well's trend line meets the limit, with its interval; empty if it never does."""
    now, year = facts["line_to_year"], facts[name]
    if not is_number(year):
        return ""
    if year - now >= _HORIZON:
        return f"after {now // 1 + _HORIZON:.0f}"
    lower, upper = (_year(facts[f"{name}_{end}"], now) for end in ("lower", "upper"))
    return _year(year, now) + ("" if lower == upper else f" ({lower} to {upper})")


def half_life(facts: Mapping[str, Any]) -> str:
    """State a well's half-life in years, with its interval; empty if it has none."""
    if not is_number(facts["half_life"]):
        return ""
    upper = f"to {number(facts['half_life_upper'], 2)}" if is_number(facts["half_life_upper"]) else "or more"
    return f"{number(facts['half_life'], 2)} ({number(facts['half_life_lower'], 2)} {upper})"


def arrow(course: str) -> str:
    """Give a course's arrow, which is slanted if the trend is only probable.

    >>> arrow("rebounding"), arrow("probably decreasing"), arrow("stable")
    ('↑', '↘', '')
    """
    up, down = "↗↘" if course.startswith("probably") else "↑↓"
    return {1: up, -1: down}.get(HEADING.get(course, 0), "")


def course_in_words(facts: Mapping[str, Any]) -> list[str]:
    """State what is new at a well, its course, and what follows from its trend line."""
    course, now = facts["course"], facts["line_to_year"]
    if course != facts["stability"] or course not in HEADING:
        parts = [course or facts["trend"]]
    else:
        parts = [f"{course} (confidence {confidence(facts['confidence'])})"]
    if facts["event"] and not course.startswith(facts["event"]):
        parts.insert(0, facts["event"])
    if life := half_life(facts):
        parts.append(f"half-life {life} years")
    for name in ("goal_year", "exceed_year"):
        if year := reaching(facts, name):
            parts.append(f"the line {'meets' if facts[name] > now else 'met'} the limit: {year}")
    return parts
