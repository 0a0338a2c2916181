"""Reading a formula into a tree. It is never run as Python.

formula = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = "-" signed | operand [unit] ["^" signed]
operand = number | name | name "(" formula {"," formula} ")" | "(" formula ")"
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from gwcube.errors import InputError

LONGEST, DEEPEST = 1000, 30  # letters; and parentheses, signs and powers within one another
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
        | (?P<name>\w+) | "(?P<quoted>[^"]+)" | '(?P<single_quoted>[^']+)'
        | \[(?P<unit>[^][]+)\]
        | (?P<symbol>\*\*|[-+*/^(),])
    )""",
    re.VERBOSE,
)


class FormulaError(InputError):
    """A formula cannot be read, or gives no value."""


class Name(NamedTuple):
    """An analyte, or a formula that the catalog knows."""

    text: str


class Call(NamedTuple):
    function: str
    arguments: "tuple[Node, ...]"


class InUnit(NamedTuple):
    """A number with its unit, or an analyte that is converted to one."""

    operand: "Node"
    unit: str


class Chain(NamedTuple):
    """Operations from left to right. They are no tree, so that a long sum is not a deep one."""

    first: "Node"
    steps: "tuple[tuple[str, Node], ...]"


Node = float | Name | Call | InUnit | Chain


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(formula: str) -> list[_Token]:
    tokens, position, formula = [], 0, formula.rstrip()
    while position < len(formula):
        if not (found := _TOKEN.match(formula, position)) or not (kind := found.lastgroup):
            rest = formula[position:].lstrip()
            raise FormulaError(f"{rest[:12]!r} has no meaning. Put a name with spaces or signs in quotation marks.")
        tokens.append(_Token("name" if kind.endswith("quoted") else kind, found[kind], found.start(kind) + 1))
        position = found.end()
    return [*tokens, _Token("end", "", position + 1)]


class _Parser:
    def __init__(self, formula: str) -> None:
        self.waiting, self.depth = _tokens(formula)[::-1], 0

    def take(self, kind: str, *texts: str) -> str | None:
        """Take the next token and give its text, if it is of a kind and has any of some `texts`."""
        is_wanted = self.waiting[-1].kind == kind and (not texts or self.waiting[-1].text in texts)
        return self.waiting.pop().text if is_wanted else None

    def lacks(self, wanted: str) -> FormulaError:
        token = self.waiting[-1]
        where = "at its end" if token.kind == "end" else f"before {token.text[:12]!r}, at letter {token.position}"
        return FormulaError(f"{wanted} is missing {where}.")

    def chain(self, operand: Callable[[], Node], *symbols: str) -> Node:
        first, steps = operand(), []
        while symbol := self.take("symbol", *symbols):
            steps.append((symbol, operand()))
        return Chain(first, tuple(steps)) if steps else first

    def formula(self) -> Node:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > DEEPEST:
            raise FormulaError(f"it is nested more than {DEEPEST} deep. Derive a part of it first.")
        node: Node
        if self.take("symbol", "-"):
            node = Chain(-1.0, (("*", self.signed()),))
        else:
            node = self.operand()
            node = InUnit(node, unit) if (unit := self.take("unit")) else node
            node = Chain(node, (("^", self.signed()),)) if self.take("symbol", "^", "**") else node
        self.depth -= 1
        return node

    def operand(self) -> Node:
        if number := self.take("number"):
            return float(number)
        name = self.take("name")
        if not self.take("symbol", "("):
            if name is None:
                raise self.lacks("a name or a number")
            return Name(name)
        inner = [self.formula()]
        while name and self.take("symbol", ","):
            inner.append(self.formula())
        if not self.take("symbol", ")"):
            raise self.lacks("')' or an operator")
        return Call(name.lower(), tuple(inner)) if name else inner[0]


def parse(formula: str) -> Node:
    """Read a formula, or raise a `FormulaError` whose message is a clause.

    >>> parse("Na / 2[mg/L]")
    Chain(first=Name(text='Na'), steps=(('/', InUnit(operand=2.0, unit='mg/L')),))
    """
    if len(formula) > LONGEST:
        raise FormulaError(f"it has over {LONGEST:,} letters. Derive a part of it first.")
    parser = _Parser(formula)
    tree = parser.formula()
    if parser.take("end") is None:
        raise parser.lacks("an operator")
    return tree
