"""The errors that bad input raises, and help in wording them.

A message names an option in backticks, as Python has it: `to_crs`, or `method='idw'`. Only the command line
spells those as flags.
"""

import difflib
import re
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """Input that gwcube cannot use. The message names the input, what was found, and the repair."""


class OptionError(InputError):
    """An option that is unknown, has a value that it cannot take, or does not go with the others.

    Attributes:
        option: the option's name, as in Python and in a project file.
    """

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


def setting(option: str, value: object) -> str:
    """Spell an option with its value, for a message.

    >>> setting("method", "idw")
    "`method='idw'`"
    """
    return f"`{option}={value!r}`"


def as_in_toml(message: str) -> str:
    """Spell the options in a message as a project file has them, which differs from Python only in a table.

    >>> as_in_toml(f"Give {setting('columns', {'x': 'East', 'y': 'North'})}.")
    "Give `columns={'x' = 'East', 'y' = 'North'}`."
    """
    return re.sub(r"`\w+=\{.*?\}`", lambda table: re.sub(r"""(?<=['"]): (?=['"])""", " = ", table[0]), message)


def column_setting(role: str, name: str = "NAME") -> str:
    """Spell the option that gives a column its role, for a message."""
    return setting("columns", {role: name})


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, and count those beyond the first `most`."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(number: int, noun: str) -> str:
    """Put a count before a regular noun.

    >>> counted(1, "well"), counted(1200, "well")
    ('1 well', '1,200 wells')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(found: str, known: Iterable[str]) -> str:
    """Name the known word nearest to a mistyped one, and list the choices."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(found.lower(), by_lower, n=1)
    guess = f"Did you mean '{by_lower[near[0]]}'? " if near else ""
    return f"{guess}Choose from: {listing(by_lower.values(), 20)}."


def require_choice(what: str, found: str, known: Collection[str]) -> None:
    if found not in known:
        raise InputError(f"{what} '{found}' is not known. {suggestion(str(found), known)}")
