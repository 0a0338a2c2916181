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
    """A dataclass with only its constructor. Making the other methods would slow every start by a tenth."""
    return dataclass(kw_only=kw_only, eq=False, repr=False)


@_kind()
class Option:
    """What all options declare.

    Attributes:
        help: one or two sentences.
        metavar: what stands for the value in the command line's help.
        default: None leaves the choice to gwcube.
        flag: its name on the command line, if that is another.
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
        """The help, with the default."""
        if self.default is None or self.words == 0:
            return self.help
        return f"{self.help} Default: {' '.join(map(str, _items(self.default)))}."

    def is_given(self, value: Any) -> bool:
        """None leaves an option open, and so does False unless it is a switch."""
        return value is not None and (value is not False or self.words == 0)

    def checked(self, name: str, value: Any) -> Any:
        """The value as the library uses it."""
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
    """On or off."""

    default: bool | None = False
    words: int = 0

    def checked(self, name: str, value: Any) -> bool:
        """Words count too, as a project file may have them."""
        word = str(value).lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise _refusal(name, "true or false", value)
        return word in ("true", "yes", "on", "1")


@_kind(kw_only=True)
class Text(Option):
    """Free text; or with `objects`, also what Python has for it, such as a CRS."""

    objects: bool = False

    def checked(self, name: str, value: Any) -> Any:
        """A number, such as a year, counts as its text."""
        return value if self.objects and not isinstance(value, bool | list) else _text(name, value)


@_kind(kw_only=True)
class Choice(Option):
    """One of some words."""

    choices: Collection[str]
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def description(self) -> str:
        """The help, with the choices and the default."""
        words = (f"{word} (default)" if word == self.default else word for word in self.choices)
        return f"{self.help} One of: {', '.join(words)}."

    def is_given(self, value: Any) -> bool:
        """An empty text is no choice."""
        return super().is_given(value) and not (isinstance(value, str) and value == "")

    def checked(self, name: str, value: Any) -> str:
        """Case does not matter."""
        word = _text(name, value).strip().lower()
        word = self.aliases.get(word, word)
        if word not in self.choices:
            raise OptionError(f"`{name}` '{value}' is not known. {suggestion(word, self.choices)}", name)
        return word


@_kind(kw_only=True)
class Number(Option):
    """A finite number within limits, or a `word` in its place."""

    whole: bool = False
    least: float = -math.inf
    most: float = math.inf
    above: float = -math.inf
    below: float = math.inf
    word: str = ""

    @property
    def wanted(self) -> str:
        """The limits in words."""
        limits = {"at least": self.least, "above": self.above, "at most": self.most, "below": self.below}
        stated = [f"{side} {f'{limit:,g}' if limit else 'zero'}" for side, limit in limits.items() if abs(limit) < 1e99]
        text = "a whole number" if self.whole else "a number"
        if stated:
            text += f" that is {' and '.join(stated)}"
        return f"{text}, or {self.word}" if self.word else text

    def checked(self, name: str, value: Any) -> Any:
        """Text that reads as a number counts too."""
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
    """Several such numbers: any count with commas between them, or exactly as many as its flag has `words`."""

    def checked(self, name: str, value: Any) -> tuple[float, ...]:
        """As a tuple."""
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
    """A number, or a percentage such as `20%`, which stays text."""

    def checked(self, name: str, value: Any) -> Any:
        """The limits hold for the number before the sign."""
        if isinstance(value, str) and value.strip().endswith("%"):
            return f"{super().checked(name, value.strip().removesuffix('%'))}%"
        return super().checked(name, value)


@_kind(kw_only=True)
class Share(Number):
    """A share, as 0.2 or as `20%`."""

    def checked(self, name: str, value: Any) -> Any:
        """As a number."""
        percent = re.fullmatch(r"\s*(\d+\.?\d*)\s*%\s*", value) if isinstance(value, str) else None
        return super().checked(name, float(percent[1]) / 100 if percent else value)


@_kind(kw_only=True)
class Texts(Option):
    """One text, or several."""

    repeatable: bool = True

    def checked(self, name: str, value: Any) -> list[str]:
        """As a list."""
        return [_text(name, item) for item in _items(value)]


@_kind(kw_only=True)
class Names(Texts):
    """Words in a list, or with commas between them; of some `choices`, if those are known beforehand."""

    choices: Collection[str] = ()

    def checked(self, name: str, value: Any) -> list[str]:
        """Each once."""
        words = [word.strip() for text in super().checked(name, value) for word in text.split(",")]
        if self.choices:
            words = [Choice("", choices=self.choices).checked(name, word) for word in words]
        return list(dict.fromkeys(words))


@_kind(kw_only=True)
class Pairs(Option):
    """Texts by name: a mapping, or a list of `name=text`. With `for_all`, a bare text has the name ''."""

    repeatable: bool = True
    for_all: bool = False

    def checked(self, name: str, value: Any) -> dict[str, str]:
        """As a dict."""
        if isinstance(value, Mapping):
            return {str(key): _text(name, text) for key, text in value.items()}
        texts = [_text(name, item) for item in _items(value)]
        if not self.for_all and not all("=" in text for text in texts):
            raise _refusal(name, f"given as {self.metavar}", value)
        split: Callable[[str, str], tuple[str, str, str]] = str.rpartition if self.for_all else str.partition
        return {key: text for key, _, text in (split(text, "=") for text in texts)}


@_kind()
class File(Option):
    """A path, or what Python has in a file's place, such as a data frame. A project's paths start at its folder."""

    metavar: str = "FILE"

    def checked(self, name: str, value: Any) -> Any:
        """Whoever reads it says what is wrong with its content."""
        if isinstance(value, int | float | Mapping | list | tuple) and not hasattr(value, "dims"):
            raise _refusal(name, "the name of a file", value)
        return value


@_kind()
class AnalyteOrRaster(File):
    """An analyte of the cube, or a raster."""

    metavar: str = "ANALYTE|RASTER"


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping) and not hasattr(value, "dims")


@_kind()
class AnalytesOrRasters(AnalyteOrRaster):
    """One of those, or several."""

    repeatable: bool = field(default=True, kw_only=True)

    def checked(self, name: str, value: Any) -> list[Any]:
        """As a list."""
        return [File.checked(self, name, item) for item in (value if _is_several(value) else [value])]


@_kind(kw_only=True)
class NumberOrRaster(Number):
    """One number for everywhere, or a raster of them."""

    def checked(self, name: str, value: Any) -> Any:
        """Whatever does not read as a number names a raster."""
        is_number = isinstance(value, int | float) or re.fullmatch(
            r"[\d\s.,%+-]+(e[+-]?\d+|m|ft)?|nan|inf", str(value)[:40]
        )
        return super().checked(name, value) if is_number or isinstance(value, list | Mapping) else value


@_kind(kw_only=True)
class NumbersOrRasters(NumberOrRaster):
    """Several of those, in a list or with commas between them."""

    def checked(self, name: str, value: Any) -> list[Any]:
        """As a list, with each number once."""
        items = value.split(",") if isinstance(value, str) else list(value) if _is_several(value) else [value]
        found = [NumberOrRaster.checked(self, name, item) for item in items]
        return list({item if isinstance(item, float | str) else id(item): item for item in found}.values())


@_kind(kw_only=True)
class NumbersOrFile(Numbers):
    """Some numbers, which may be in pairs; or else a file, or what Python has in its place."""

    def checked(self, name: str, value: Any) -> Any:
        """Numbers become a tuple."""
        if isinstance(value, str) and re.fullmatch(r"[\d\s.,;eE+-]+", value):
            return super().checked(name, re.split(r"[\s,;]+", value.strip()))
        if isinstance(value, list | tuple):
            return super().checked(name, [number for item in value for number in _items(item)])
        return value


@_kind()
class Files(File):
    """One path, or several."""

    repeatable: bool = field(default=True, kw_only=True)

    def checked(self, name: str, value: Any) -> list[Any]:
        """As a list."""
        paths = _items(value)
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise _refusal(name, "the names of files", value)
        return paths
