"""Options as flags: in the commands' signatures, and in the library's messages."""

import ast
import re
import shlex
from typing import Annotated, Any

import typer

from gwcube.options.kinds import Option

_FLAGS = {"output": "-o"}  # by option, filled as the commands are declared
_MENTION = re.compile(r"""`(\w+)(?:=((?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^`'"])+))?`""")


def flag(name: str, option: Option) -> str:
    """Give an option's flag, and remember it for messages."""
    return _FLAGS.setdefault(name, f"--{(option.flag or name).replace('_', '-')}")


def parameter_type(name: str, option: Option) -> Any:
    """Give the annotation by which typer parses a flag. Values stay text, since the library checks them."""
    kind: Any = str | None
    if option.words == 0:
        kind = bool
    elif option.words > 1:
        kind = tuple[(str,) * option.words] | None  # type: ignore[misc]
    elif option.repeatable:
        kind = list[str] | None
    metavar = option.metavar if option.words else None
    return Annotated[
        kind, typer.Option(flag(name, option), metavar=metavar, help=with_flags(option.description), show_default=False)
    ]


def _word(value: object) -> str:
    """Quote a value for a shell. Double quotes work in every one, unless it would expand something in them."""
    text = str(value)
    if re.fullmatch(r"[\w.,:/=@+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!%]', text) else f'"{text}"'


def _as_flag(mention: re.Match[str]) -> str:
    name, literal = mention.groups()
    if name not in _FLAGS:
        return mention[0]
    if literal is None:
        return _FLAGS[name]
    try:
        value = ast.literal_eval(literal)
    except (ValueError, SyntaxError):
        return mention[0]
    values = [f"{key}={item}" for key, item in value.items()] if isinstance(value, dict) else [value]
    return " ".join(f"{_FLAGS[name]} {_word(item)}" for item in values)


def with_flags(message: str) -> str:
    """Spell the options in a message of the library as flags."""
    return _MENTION.sub(_as_flag, message)
