"""Telling the user what was dropped, converted, clipped or assumed.

Notices go to the `gwcube` logger, which Python prints on stderr unless it is set up otherwise, and
into the record of whatever is being made.
"""

import logging
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import SupportsInt

from gwcube.errors import counted

Wording = Callable[[Counter[str]], str]  # the notice about some counts; empty if they call for none

logger = logging.getLogger("gwcube")
_records: ContextVar[tuple[list[str], ...]] = ContextVar("records", default=())
_label: ContextVar[str] = ContextVar("label", default="")
_muted: ContextVar[bool] = ContextVar("muted", default=False)
_sums: ContextVar[dict[Hashable, tuple[Counter[str], Wording]] | None] = ContextVar("sums", default=None)


class Passing(str):
    """A notice about how a run went, and not about what it made. No stored record keeps it."""


class ToCheck(str):
    """A notice that the user should act on, or weigh before quoting a result.

    Attributes:
        gist: a clause that holds for every analyte that gets such a notice, so that a summary can say it once.
    """

    gist = ""

    def with_gist(self, gist: str) -> "ToCheck":
        self.gist = gist
        return self


def to_check(notices: Iterable[str]) -> list[str]:
    return [notice for notice in notices if isinstance(notice, ToCheck)]


def gists(notices: Iterable[str]) -> dict[str, str]:
    """Map each notice that has a gist to that gist, for a record that keeps notices as plain text."""
    return {notice: notice.gist for notice in notices if isinstance(notice, ToCheck) and notice.gist}


def lasting(notices: Iterable[str]) -> list[str]:
    """Keep the notices that belong in a stored record, each once."""
    return [notice for notice in dict.fromkeys(notices) if not isinstance(notice, Passing)]


def tell(message: str) -> None:
    """Give a notice, unless the work under way has given it already."""
    if label := _label.get():
        text = f"{label}, {message}" if message[:1].islower() else f"{label}: {message}"
        message = type(message)(text).with_gist(message.gist) if isinstance(message, ToCheck) else type(message)(text)
    records = _records.get()
    if not _muted.get() and not any(message in record for record in records):
        logger.warning("%s", message)
    for record in records:
        if message not in record:
            record.append(message)


def warn(message: str, gist: str = "") -> None:
    """Give a notice that needs a look. One that differs from analyte to analyte has a `gist`; see `ToCheck`."""
    tell(ToCheck(message).with_gist(gist))


def tell_tally(topic: Hashable, counts: Mapping[str, int], wording: Wording) -> None:
    """Give a notice about some counts, unless all are zero. Inside `summing`, a topic keeps its first wording."""
    if not (tally := +Counter(counts)):
        return
    if (sums := _sums.get()) is not None:
        sums.setdefault(topic, (Counter(), wording))[0].update(tally)
    elif message := wording(tally):
        tell(message)


def tell_count(count: SupportsInt, before: str, thing: str, after: str) -> None:
    """Give a notice with a number of things in it, if there are any."""
    topic = (before, thing, after)
    tell_tally(topic, {thing: int(count)}, lambda tally: f"{before}{counted(tally[thing], thing)}{after}")


@contextmanager
def summing() -> Iterator[None]:
    """Hold back a block's notices with counts, and give each once at its end with the sums over all batches."""
    sums: dict[Hashable, tuple[Counter[str], Wording]] = {}
    token = _sums.set(sums)
    try:
        yield
    finally:
        _sums.reset(token)
    for topic, (tally, wording) in sums.items():
        tell_tally(topic, tally, wording)


@contextmanager
def collect() -> Iterator[list[str]]:
    """Gather the notices given inside the block."""
    record: list[str] = []
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


@contextmanager
def muted() -> Iterator[None]:
    """Drop the notices of a trial whose result the user will not see."""
    records, silence, label = _records.set(()), _muted.set(True), _label.set("")
    try:
        yield
    finally:
        _records.reset(records)
        _muted.reset(silence)
        _label.reset(label)


@contextmanager
def labeled(label: str) -> Iterator[None]:
    """Begin each notice of a block with the part of the work that it is about."""
    outer = _label.get()
    token = _label.set(", ".join(dict.fromkeys(filter(None, [outer, label]))))
    try:
        yield
    finally:
        _label.reset(token)


@contextmanager
def without_notices_of(kind: type[str]) -> Iterator[None]:
    """Drop a block's notices of one kind, and give the others after it."""
    with muted(), collect() as notices:
        yield
    for notice in notices:
        if not isinstance(notice, kind):
            tell(notice)
