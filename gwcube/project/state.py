"""What an earlier run did, so that the next one does only what has changed.

A step is done again if its settings differ, if anything that it read does, or if anything that it wrote does. What it
read is not listed by hand: it is recorded while the step runs (see `storage.reads`).
"""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gwcube.errors import InputError, counted, listing
from gwcube.notices import Passing, collect, gists, lasting, tell, to_check
from gwcube.report.content.chapters import StepRecord
from gwcube.storage.drafts import new_file, remove
from gwcube.storage.paths import shown_path, users_copy
from gwcube.storage.reads import (
    FILE,
    VARIABLE,
    content_digest,
    digest_of,
    file_digest,
    recording,
    url_digest,
    variable_digest,
)
from gwcube.storage.text import to_json
from gwcube.storage.urls import Url
from gwcube.version import program_digest

FORMAT = 1
Written = tuple[Mapping[str, Any], Iterable[Path]]  # a step's summary, and the files that it wrote


def digest(*settings: Any) -> str:
    """Hash some settings together with gwcube itself. A path counts by its name in the project."""
    return digest_of(program_digest(), json.dumps(settings, sort_keys=True, default=shown_path))


class State:
    """The record `run.json` in a project's output folder.

    Attributes:
        written: the digest of each file that a step or the report has written, by its name in the folder.
        digests: for each kind of read, what gives today's digest of a name.
        outcomes: `done` or `unchanged`, for each step of this run.
    """

    def __init__(self, folder: Path, home: Path) -> None:
        self.folder, self.path = folder, folder / "run.json"
        try:
            content = json.loads(self.path.read_bytes())
            ours = content["gwcube_kind"] == "run"
        except (OSError, ValueError, KeyError, TypeError):
            content, ours = {}, False
        if not ours and folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise InputError(
                f"{folder} exists and was not made by `gwcube run`, or has lost its run.json, so it is left alone. "
                "Move it away, or name another folder as `output`."
            )
        self.steps: dict[str, StepRecord] = content["steps"] if ours and content["gwcube_format"] == FORMAT else {}
        self.report_key: str | None = content.get("report_key") if self.steps else None
        self.findings: list[str] = content.get("findings", [])
        self.changes: list[str] = content.get("changes", [])
        self.to_do: list[str] = content.get("to_do", [])
        self.written: dict[str, str] = content.get("written", {})
        self.report_files: dict[str, str] = content.get("report_files", {})  # their digests, by name
        self.digests: dict[str, Callable[[str], str]] = {
            FILE: lambda name: url_digest(url) if (url := Url.parse(name)) else file_digest(home / name),
            VARIABLE: variable_digest,
        }
        self.outcomes: dict[str, str] = {}

    def _save(self) -> None:
        content: dict[str, object] = {"gwcube_kind": "run", "gwcube_format": FORMAT, "report_key": self.report_key}
        content |= {"findings": self.findings, "changes": self.changes, "to_do": self.to_do}
        content |= {
            "report_files": self.report_files,
            "steps": self.steps,
            "written": dict(sorted(self.written.items())),
        }
        with new_file(self.path) as draft:
            draft.write_text(json.dumps(content), "utf-8")

    def _remove(self, names: Iterable[str]) -> None:
        """Remove files of earlier runs that no step still owns, and the folders that this leaves empty."""
        owned = {name for step in self.steps.values() for name in step["files"]}
        for name in sorted(set(names) - owned):
            path = self.folder / name
            self.written.pop(name, None)
            if self.folder.resolve() in path.resolve().parents:
                remove(path)
                with suppress(OSError):
                    os.removedirs(path.parent)  # it stops at the output folder, which holds run.json

    def note_written(self, paths: Iterable[Path]) -> list[str]:
        """Record the content of some files that were just written, and give their names in the folder."""
        names = sorted({path.relative_to(self.folder).as_posix() for path in paths})
        self.written |= {name: content_digest(self.folder / name) for name in names}
        return names

    def is_as_written(self, names: Iterable[str]) -> bool:
        """Say whether some files are still as gwcube left them, and tell of those that someone has changed."""
        others = [name for name in names if content_digest(self.folder / name) != self.written.get(name)]
        if changed := [name for name in others if name in self.written and (self.folder / name).exists()]:
            tell(Passing(f"Changed since gwcube wrote them, and so made again: {listing(changed, 3)}."))
        return not others

    def _is_current(self, record: StepRecord, key: str) -> bool:
        if record["key"] != key:
            return False
        try:
            reads = ((kind, name, then) for kind, names in record["reads"].items() for name, then in names.items())
            has_same_inputs = all(self.digests[kind](name) == then for kind, name, then in reads)
        except InputError:  # an analyte is gone
            return False
        return has_same_inputs and self.is_as_written(record["files"])

    def forget_keys(self) -> None:
        """Make every step be done again."""
        for record in self.steps.values():
            record["key"] = None
        self._save()

    def step(self, name: str, settings: object, work: Callable[[], Written]) -> StepRecord:
        """Give a step's record: the earlier one if that is still current, else that of doing the step."""
        key = digest(settings)
        earlier = self.steps.get(name) or StepRecord(key=None, reads={}, summary={}, files=[], notices=[])
        if self._is_current(earlier, key):
            self.outcomes[name] = "unchanged"
            return earlier
        self.steps[name] = earlier | {"key": None}  # from here on, its files may be of either run
        # A step without a key claims nothing on disk. But a new folder needs run.json, or the next run refuses it.
        if earlier["key"] is not None or not self.path.exists():
            self._save()
        with collect() as notices, recording(self.digests) as reads:
            summary, files = work()
        self.steps[name] = StepRecord(
            key=key,
            reads=reads,
            summary=json.loads(to_json(summary)),  # as a later run will find it
            files=self.note_written(files),
            notices=lasting(notices),
            to_check=to_check(notices),
            gists=gists(notices),
        )
        self.outcomes[name] = "done"
        self._remove(earlier["files"])
        self._save()
        return self.steps[name]

    def renew(self, name: str, write: Callable[[Path], None] | None) -> None:
        """Write a file of the report anew, or remove it. One that the user has made or changed is kept."""
        path = self.folder / name
        is_ours = path.exists() and self.report_files.pop(name, None) == digest_of(path.read_bytes())
        if write is None:
            self.written.pop(name, None)
            if is_ours:
                remove(path)
            return
        if path.exists() and not is_ours:
            with new_file(copy := users_copy(path)) as draft:
                draft.write_bytes(path.read_bytes())
            tell(Passing(f"{name} was not as gwcube had left it, so it is kept as {copy.name}."))
        write(path)
        self.report_files[name] = digest_of(path.read_bytes())

    def reported(self, key: str, findings: list[str], changes: list[str], to_do: list[str]) -> None:
        """Note what the report was made from, its headlines, and what needs a look."""
        self.report_key, self.findings, self.changes, self.to_do = key, findings, changes, to_do
        self._save()

    def drop_the_rest(self) -> None:
        """Remove the results of steps that failed, or are no longer asked for: they would pass for current ones."""
        gone = {name: self.steps.pop(name) for name in list(self.steps) if name not in self.outcomes}
        self._remove(file for step in gone.values() for file in step["files"])
        if names := [f"'{name}'" for name, step in gone.items() if step["files"]]:
            tell(Passing(f"Removed the earlier results of {counted(len(names), 'step')}: {listing(names, 4)}."))
        self._save()
