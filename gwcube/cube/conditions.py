"""The grammar of `where`:

    any        = all ("or" all)*
    all        = negation ("and" negation)*
    negation   = "not" negation | "(" any ")" | comparison
    comparison = name ("=" | "!=" | "<" | "<=" | ">" | ">=") values | name ["not"] "in" "(" values ")"

`&`, `|`, `!` and `~` stand for and, or and not. Names and values may hold spaces, and a closed pair of brackets
after their first word. A value may start with < or >, as in screen=<50 m. Any other sign needs quotation marks.
Inside those, the same mark is written twice. What does not fit is refused, never guessed at.
"""

import re
from dataclasses import dataclass

from gwcube.errors import OptionError, setting

_END = r"(?=[\s(\[]|$)"
_OR, _AND = re.compile(rf"\s*(\|\|?|or{_END})", re.IGNORECASE), re.compile(rf"\s*(&&?|and{_END})", re.IGNORECASE)
_NOT = re.compile(rf"\s*([!~](?!=)|not{_END})", re.IGNORECASE)
_IN = re.compile(rf"\s*(not\s+)?in{_END}", re.IGNORECASE)
_SYMBOL = re.compile(r"\s*(<=|>=|==|!=|~=|<>|=|<|>)")
_OPEN, _CLOSE, _COMMA = re.compile(r"\s*\("), re.compile(r"\s*\)"), re.compile(r"\s*,")
_OPEN_LIST, _CLOSE_LIST = re.compile(r"\s*[(\[]"), re.compile(r"\s*[)\]]")
_QUOTED = re.compile(r"""\s*((?:'[^']*')+|(?:"[^"]*")+|(?:`[^`]*`)+)""")

# A word of a name or a value. An apostrophe may stand inside it, and an ampersand inside a value, as in R&D.
_LETTER = r"""[^\s()\[\],=<>!~&|'"`]"""
_WORD = rf"{_LETTER}(?:{_LETTER}|'|&(?={_LETTER}+\s*(?:[,)\]]|$|\s(?:and|or)\s)))*"
_BRACKETS = r"\([^()=<>]*\)|\[[^\[\]=<>]*\]"
_NAME = re.compile(rf"\s*({_WORD}(?:\s*(?!(?:not\s+)?in{_END})(?<=[\s)\]]){_WORD}|\s*(?:{_BRACKETS}))*)", re.IGNORECASE)
_VALUE = re.compile(
    rf"\s*(?!(?:and|or)\s)([<>]?{_WORD}(?:\s*(?!(?:and|or){_END})(?<=[\s)\]]){_WORD}|\s*(?:{_BRACKETS}))*)",
    re.IGNORECASE,
)
_SAME_SYMBOL = {"==": "=", "~=": "!=", "<>": "!="}
_DEEPEST = 50


@dataclass(frozen=True)
class Comparison:
    """A comparison of an attribute with some values, any of which will do. `written` is their text."""

    name: str
    symbol: str
    values: tuple[str, ...]
    written: str = ""


@dataclass(frozen=True)
class Not:
    part: "Condition"


@dataclass(frozen=True)
class AllOf:
    """Conditions joined by `and`."""

    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class AnyOf:
    """Conditions joined by `or`."""

    parts: tuple["Condition", ...]


Condition = Comparison | Not | AllOf | AnyOf


class _Parser:
    """A parser with one method per rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.at)
        self.at = match.end() if match else self.at
        return match

    def refusal(self, expected: str) -> OptionError:
        rest = self.text[self.at :].strip()
        place = f"at '{rest}'" if rest else "at its end"
        return OptionError(
            f"{setting('where', self.text)} cannot be read: {expected} is needed {place}. Write it like "
            "aquifer=upper and not (depth<50 or type in (dug, spring)), with other signs in quotation marks.",
            "where",
        )

    def any_of(self, depth: int) -> Condition:
        parts = [self.all_of(depth)]
        while self.take(_OR):
            parts.append(self.all_of(depth))
        return AnyOf(tuple(parts)) if len(parts) > 1 else parts[0]

    def all_of(self, depth: int) -> Condition:
        parts = [self.negation(depth)]
        while self.take(_AND):
            parts.append(self.negation(depth))
        return AllOf(tuple(parts)) if len(parts) > 1 else parts[0]

    def negation(self, depth: int) -> Condition:
        if depth > _DEEPEST:
            raise self.refusal("less nesting")
        if self.take(_NOT):
            return Not(self.negation(depth + 1))
        if not self.take(_OPEN):
            return self.comparison()
        inner = self.any_of(depth + 1)
        if not self.take(_CLOSE):
            raise self.refusal("'and', 'or' or ')'")
        return inner

    def comparison(self) -> Comparison:
        name = self.phrase(_NAME)
        if name is None:
            raise self.refusal("the name of an attribute")
        if within := self.take(_IN):
            symbol = "!=" if within[1] else "="
        elif sign := self.take(_SYMBOL):
            symbol = _SAME_SYMBOL.get(sign[1], sign[1])
        else:
            raise self.refusal("one of =, !=, <, <=, >, >= and in")
        bracketed = within and self.take(_OPEN_LIST)
        start, first = self.at, self.phrase(_VALUE)
        values = [first or ""]  # `aquifer=` asks for the wells that have none
        while first is not None and self.take(_COMMA):
            if (value := self.phrase(_VALUE)) is None:
                raise self.refusal("a value")
            values.append(value)
        written = self.text[start : self.at].strip()
        if bracketed and not self.take(_CLOSE_LIST):
            raise self.refusal("',' or ')'")
        return Comparison(name, symbol, tuple(values), written)

    def phrase(self, unquoted: re.Pattern[str]) -> str | None:
        if quoted := self.take(_QUOTED):
            mark = quoted[1][0]
            return quoted[1][1:-1].replace(2 * mark, mark)
        match = self.take(unquoted)
        return match[1] if match else None


def parse_condition(text: str) -> Condition:
    """Read the condition that a text states.

    >>> parse_condition("not depth (m) < 50")
    Not(part=Comparison(name='depth (m)', symbol='<', values=('50',), written='50'))
    """
    parser = _Parser(text)
    condition = parser.any_of(0)
    if text[parser.at :].strip():
        raise parser.refusal("'and' or 'or'")
    return condition


def quoted(text: str) -> str:
    """Put a name or a value in quotation marks, if a condition needs them."""
    if re.fullmatch(r"\w[\w.-]*", text) and text.lower() not in ("and", "or", "not", "in"):
        return text
    mark = '"' if "'" in text and '"' not in text else "'"
    return mark + text.replace(mark, 2 * mark) + mark
