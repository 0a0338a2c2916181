"""The kinds of option. Each checks a value from Python, from a project file or from the command line."""

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeVar, dataclass_transform

from gwcube.errors import OptionError, listing, suggestion

Kind = TypeVar("Kind")


@dataclass_transform(field_specifiers=(field,))
def _kind(kw_only: bool = False) -> Callable[[type[Kind]], type[Kind]]:
    """Make a dataclass with only a constructor. Generating the other methods would slow every start by a tenth."""
    return dataclass(kw_only=kw_only, eq=False, repr=False)


@_kind()
class Option:
    """The declaration of an option, and the base of all its kinds.

    Attributes:
        help: what the option does, in one or two sentences.
        metavar: what stands for the value in the command line's help.
        default: the value when it is not given. None leaves the choice to gwcube.
        flag: the name on the command line, if it differs from Python's.
        needs: another option, without which it has no effect.
        repeatable: whether its flag can be given several times.
        words: how many words follow its flag.
    """

    help: str
    metavar: str = "TEXT"
    _: KW_ONLY
    default: Any = None
    flag: str = ""
    needs: str = ""
    repeatable: bool = False
    words: int = 1

    @property
    def description(self) -> str:
        if self.default is None or self.words == 0:
            return self.help
        return f"{self.help} Default: {' '.join(map(str, _items(self.default)))}."

    def is_given(self, value: Any) -> bool:
        """Tell whether a value sets the option. None does not, and False does only for a switch."""
        return value is not None and (value is not False or self.words == 0)

    def checked(self, name: str, value: Any) -> Any:
        """Refuse a value that the option cannot take, and convert any other to what the library uses."""
        return value


def _refusal(name: str, wanted: str, value: object) -> OptionError:
    shown = listing(value) if isinstance(value, list | tuple) else value
    return OptionError(f"`{name}` must be {wanted}, but is '{shown}'.", name)


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]


def _text(name: str, value: object) -> str:
    if isinstance(value, bool | Mapping | list | tuple | set):
        raise _refusal(name, "text", value)
    return str(value)


@_kind(kw_only=True)
class Switch(Option):
    """An option that is on or off. Words such as `yes` count too, since a project file may have them."""

    default: bool | None = False
    words: int = 0

    def checked(self, name: str, value: Any) -> bool:
        word = str(value).lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise _refusal(name, "true or false", value)
        return word in ("true", "yes", "on", "1")


@_kind(kw_only=True)
class Text(Option):
    """An option of free text. With `objects`, it also takes a Python object in its place, such as a CRS."""

    objects: bool = False

    def checked(self, name: str, value: Any) -> Any:
        return value if self.objects and not isinstance(value, bool | list) else _text(name, value)


@_kind(kw_only=True)
class Choice(Option):
    """An option that is one of some words, in any case."""

    choices: Collection[str]
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def description(self) -> str:
        words = (f"{word} (default)" if word == self.default else word for word in self.choices)
        return f"{self.help} One of: {', '.join(words)}."

    def is_given(self, value: Any) -> bool:
        return super().is_given(value) and not (isinstance(value, str) and value == "")

    def checked(self, name: str, value: Any) -> str:
        word = value if isinstance(value, str) and value in self.aliases else _text(name, value).strip().lower()
        word = self.aliases.get(word, word)
        if word not in self.choices:
            raise OptionError(f"`{name}` '{value}' is not known. {suggestion(word, self.choices)}", name)
        return word


@_kind(kw_only=True)
class Number(Option):
    """An option that is a finite number within limits, or a `word` in its place."""

    whole: bool = False
    least: float = -math.inf
    most: float = math.inf
    above: float = -math.inf
    below: float = math.inf
    word: str = ""

    @property
    def wanted(self) -> str:
        """The allowed values in words, for a message."""
        limits = {"at least": self.least, "above": self.above, "at most": self.most, "below": self.below}
        stated = [f"{side} {f'{limit:,g}' if limit else 'zero'}" for side, limit in limits.items() if abs(limit) < 1e99]
        text = "a whole number" if self.whole else "a number"
        if stated:
            text += f" that is {' and '.join(stated)}"
        return f"{text}, or {self.word}" if self.word else text

    def checked(self, name: str, value: Any) -> Any:
        if self.word and isinstance(value, str) and value == self.word:
            return value
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        within = self.least <= number <= self.most and self.above < number < self.below
        if isinstance(value, bool) or not within or (self.whole and not number.is_integer()):
            raise _refusal(name, self.wanted, value)
        return int(number) if self.whole else number


@_kind(kw_only=True)
class Numbers(Number):
    """An option of several numbers: any count with commas between them, or exactly as many as its flag has `words`."""

    def checked(self, name: str, value: Any) -> tuple[float, ...]:
        items = value.split(",") if isinstance(value, str) else _items(value)
        if self.words > 1 and len(items) != self.words:
            raise _refusal(name, f"{self.words} numbers", value)
        try:
            return tuple(Number.checked(self, name, item) for item in items)
        except OptionError:
            wanted = f"{self.words} numbers" if self.words > 1 else "numbers with commas between them"
            raise _refusal(name, f"{wanted}, each {self.wanted}", value) from None


@_kind(kw_only=True)
class NumberOrPercent(Number):
    """An option that is a number, or a percentage such as `20%`, which stays text. The limits apply to both."""

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and value.strip().endswith("%"):
            return f"{super().checked(name, value.strip().removesuffix('%'))}%"
        return super().checked(name, value)


@_kind(kw_only=True)
class Share(Number):
    """An option that is a share, written as 0.2 or as `20%`."""

    def checked(self, name: str, value: Any) -> Any:
        percent = re.fullmatch(r"\s*(\d+\.?\d*)\s*%\s*", value) if isinstance(value, str) else None
        return super().checked(name, float(percent[1]) / 100 if percent else value)


@_kind(kw_only=True)
class Texts(Option):
    """An option of one text or several."""

    repeatable: bool = True

    def checked(self, name: str, value: Any) -> list[str]:
        return [_text(name, item) for item in _items(value)]


@_kind(kw_only=True)
class Names(Texts):
    """An option of distinct words, in a list or with commas between them, and among the `choices` if it has any."""

    choices: Collection[str] = ()

    def checked(self, name: str, value: Any) -> list[str]:
        words = [word.strip() for text in super().checked(name, value) for word in text.split(",")]
        if self.choices:
            words = [Choice("", choices=self.choices).checked(name, word) for word in words]
        return list(dict.fromkeys(words))


@_kind(kw_only=True)
class Pairs(Option):
    """An option of texts by name: a mapping, or a list of `name=text`. With `for_all`, a bare text has the name ''."""

    repeatable: bool = True
    for_all: bool = False

    def checked(self, name: str, value: Any) -> dict[str, str]:
        if isinstance(value, Mapping):
            return {str(key): _text(name, text) for key, text in value.items()}
        texts = [_text(name, item) for item in _items(value)]
        if not self.for_all and not all("=" in text for text in texts):
            raise _refusal(name, f"given as {self.metavar}", value)
        split: Callable[[str, str], tuple[str, str, str]] = str.rpartition if self.for_all else str.partition
        return {key: text for key, _, text in (split(text, "=") for text in texts)}


@_kind()
class File(Option):
    """An option that is a path, or an object in a file's place, such as a data frame.

    A project's paths start at its folder. The content is checked by the function that reads it.
    """

    metavar: str = "FILE"

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, int | float | Mapping | list | tuple) and not hasattr(value, "dims"):
            raise _refusal(name, "the name of a file", value)
        return value


@_kind()
class AnalyteOrRaster(File):
    """An option that names an analyte of the cube, or a raster."""

    metavar: str = "ANALYTE|RASTER"


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping) and not hasattr(value, "dims")


@_kind()
class AnalytesOrRasters(AnalyteOrRaster):
    repeatable: bool = field(default=True, kw_only=True)

    def checked(self, name: str, value: Any) -> list[Any]:
        return [File.checked(self, name, item) for item in (value if _is_several(value) else [value])]


@_kind(kw_only=True)
class NumberOrRaster(Number):
    """An option that is one number for everywhere, or a raster. Whatever does not read as a number names a raster."""

    def checked(self, name: str, value: Any) -> Any:
        is_number = isinstance(value, int | float) or re.fullmatch(
            r"[\d\s.,%+-]+(e[+-]?\d+|m|ft)?|nan|inf", str(value)[:40]
        )
        return super().checked(name, value) if is_number or isinstance(value, list | Mapping) else value


@_kind(kw_only=True)
class NumbersOrRasters(NumberOrRaster):
    """An option of several numbers or rasters, in a list or with commas between them."""

    def checked(self, name: str, value: Any) -> list[Any]:
        items = value.split(",") if isinstance(value, str) else list(value) if _is_several(value) else [value]
        return [NumberOrRaster.checked(self, name, item) for item in items]


@_kind(kw_only=True)
class NumbersOrFile(Numbers):
    """An option of numbers, which may be in pairs; or else a file, or an object in a file's place."""

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and re.fullmatch(r"[\d\s.,;eE+-]+", value):
            return super().checked(name, re.split(r"[\s,;]+", value.strip()))
        if isinstance(value, list | tuple):
            return super().checked(name, [number for item in value for number in _items(item)])
        return value


@_kind()
class Files(File):
    repeatable: bool = field(default=True, kw_only=True)

    def checked(self, name: str, value: Any) -> list[Any]:
        paths = _items(value)
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise _refusal(name, "the names of files", value)
        return paths
