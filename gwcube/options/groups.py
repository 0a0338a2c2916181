"""Groups of options, and the public functions that take them."""

import functools
import inspect
import keyword
import textwrap
import typing
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar, cast

from gwcube.errors import OptionError, suggestion
from gwcube.notices import warn
from gwcube.options.kinds import Option

Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group")


def declared(*groups: type, without: Collection[str] = ()) -> dict[str, Option]:
    """Collect the options that some `TypedDict`s declare, by name."""
    annotations = {name: annotation for group in groups for name, annotation in group.__annotations__.items()}
    return {name: annotation.__metadata__[0] for name, annotation in annotations.items() if name not in without}


def part(options: Mapping[str, Any], group: type[Group]) -> Group:
    """Pick the options that belong to a group."""
    return cast(Group, only(options, group.__annotations__))


def only(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def several(texts: str | Iterable[str] | None) -> list[str]:
    """Make a list of texts that may be given once, several times or not at all."""
    if texts is None:
        return []
    return [texts] if isinstance(texts, str) else list(texts)


def python_name(name: str) -> str:
    """Add an underscore to a name that is a keyword of Python, such as `with`."""
    return f"{name}_" if keyword.iskeyword(name) else name


def checked(given: Mapping[str, Any], known: Mapping[str, Option]) -> dict[str, Any]:
    """Check the options that were given, and convert them to what the library uses."""
    options = {}
    for name, value in given.items():
        name = python_name(name)
        if name not in known:
            raise OptionError(f"The option '{name}' is not known. {suggestion(name, known)}", name)
        if known[name].is_given(value):
            options[name] = known[name].checked(name, value)
    return options


def defaults(known: Mapping[str, Option]) -> dict[str, Any]:
    return {name: option.default for name, option in known.items() if option.default is not None}


def tell_of_no_effect(names: Iterable[str], circumstance: str) -> None:
    """Warn that some options were given in vain."""
    for name in names:
        warn(f"`{name}` has no effect {circumstance}.")


def _completed(given: Mapping[str, Any], known: Mapping[str, Option]) -> dict[str, Any]:
    """Check the given options, and add the defaults of the others."""
    options = checked(given, known)
    for name, value in options.items():
        needed = known[name].needs
        if needed and needed not in options and value != known[name].default:
            tell_of_no_effect([name], f"without `{needed}`")
    return defaults(known) | options


def _parameter(name: str, annotation: Any) -> inspect.Parameter:
    kind, option = typing.get_args(annotation)
    shown = kind.__forward_arg__ if isinstance(kind, typing.ForwardRef) else kind
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=shown)


def _documentation(function: Callable[..., Any], known: Mapping[str, Option]) -> str:
    entries = (f"{name}: {option.description}" for name, option in known.items())
    lines = (textwrap.fill(entry, 100, initial_indent=" " * 4, subsequent_indent=" " * 8) for entry in entries)
    return "\n".join([inspect.getdoc(function) or "", "", "Options:", *lines])


def takes_options(tolerates: type | None = None) -> Callable[[Function], Function]:
    """Check a public function's `**options: Unpack[Group]` at the door, and list them in its signature and help.

    The options of the group `tolerates` that are not its own get a notice instead of a refusal, so that one set
    of options can be passed to every function. The signature shows them only as `**ignored`.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        (group,) = typing.get_args(rest.annotation)
        known, own_names = declared(group), [parameter.name for parameter in own]
        tolerated = declared(tolerates, without=known) if tolerates else {}

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            tell_of_no_effect(checked(only(keywords, tolerated), tolerated), f"on {function.__name__}")
            given = {name: value for name, value in keywords.items() if name not in own_names and name not in tolerated}
            return function(*arguments, **only(keywords, own_names), **_completed(given, known))

        listed = [_parameter(name, annotation) for name, annotation in group.__annotations__.items()]
        if tolerates:
            listed.append(rest.replace(name="ignored", annotation=typing.Unpack[tolerates]))
        call.__signature__ = signature.replace(parameters=[*own, *listed])  # type: ignore[attr-defined]
        call.__doc__ = _documentation(function, known)
        return cast(Function, call)

    return decorate
