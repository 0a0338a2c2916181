"""Finding gwcube, and running it as a separate program with its progress and notices shown in QGIS."""

from __future__ import annotations

import os
import queue
import re
import subprocess
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

SETTING, SETTING_TITLE = "GWCUBE_ENVIRONMENT", "Environment (its folder, its Python or its gwcube)"
_WHERE = "under Settings, Options, Processing, Providers, gwcube"
_OF_QGIS = ("PYTHON", "PROJ_", "GDAL_", "GEOTIFF_", "QT_")  # variables that would lead gwcube to QGIS's libraries
_PROGRESS = re.compile(r"Progress: (\d+)/(\d+) (.*)")
_HEADS_A_WARNING = re.compile(r"Needs a look|.+: [\d,]+ suspects? at ")  # the indented lines below belong to it
_PATIENCE = 0.2  # seconds between two looks at the Cancel button


class CanceledError(Exception):
    """The user has canceled the tool."""


def _command(default: str) -> list[str]:
    named = Path(str(ProcessingConfig.getSetting(SETTING) or default).strip().strip('"')).expanduser()
    inside = (named / own for own in ("bin/python", "Scripts/python.exe", "python.exe"))
    path = next(filter(Path.is_file, inside), named)
    return [str(path), "-P", "-m", "gwcube"] if path.name.lower().startswith("python") else [str(path)]


def _start(command: Sequence[str], notices: int = subprocess.PIPE, tables: Path | None = None) -> subprocess.Popen[str]:
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_OF_QGIS)}
    return subprocess.Popen(
        command,
        env={**environment, "PYTHONUTF8": "1", "GWCUBE_PROGRESS": "1", "GWCUBE_TYPED_COPIES": str(tables or "")},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=notices,
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _pass_on(stream: IO[str], lines: queue.Queue[Any], is_json: bool) -> None:
    with stream:
        for line in stream:
            lines.put((line.rstrip(), is_json))
    lines.put(None)


class Outcome(NamedTuple):
    """The JSON that a command has `printed`, if it was asked for any, and its `errors`."""

    printed: str
    errors: list[str]

    def require_success(self) -> None:
        if self.errors:
            raise QgsProcessingException("\n".join(self.errors))


class Wording(NamedTuple):
    """What the dialog calls things: the `labels` of flags and commands, and the layers whose `copies` were read."""

    labels: Mapping[str, str]
    copies: Mapping[str, str]

    def in_dialogs_words(self, line: str) -> str:
        layers = {own: name for path, name in self.copies.items() for own in (path, Path(path).name)}
        names = {**self.labels, **layers}
        longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        return re.sub(rf"({longest_first})(?![\w-])", lambda found: f"“{names[found[1]]}”", line)


class Program:
    """The gwcube of the right `version`."""

    def __init__(self, version: str, python: str, wording: Wording, feedback: QgsProcessingFeedback) -> None:
        self.command, self.wording, self.feedback = _command(python), wording, feedback
        self._errors: list[str] = []
        self._needs_a_look = False
        try:
            found = _start([*self.command, "--version"]).communicate()[0].strip()
        except OSError:
            found = ""
        if not found.startswith("gwcube "):
            raise QgsProcessingException(
                f"gwcube was not found at {self.command[0]}. Install gwcube {version} outside QGIS, as its README "
                f"says. Then name the folder of that environment {_WHERE}."
            )
        if found != f"gwcube {version}":
            raise QgsProcessingException(
                f"This plugin is for gwcube {version}, but {self.command[0]} has {found}. Run “gwcube qgis-plugin” "
                f"there and install the zip that it writes, or name another environment {_WHERE}."
            )

    def _show(self, line: str) -> None:
        if progress := _PROGRESS.fullmatch(line):
            done, steps = int(progress[1]), int(progress[2])
            if not done:
                self.feedback.setProgressText(progress[3])
            self.feedback.setProgress(100 * done / steps if steps else 0)
            return
        line = self.wording.in_dialogs_words(line)
        if not line.startswith(" "):
            self._needs_a_look = bool(_HEADS_A_WARNING.match(line))
        if line.startswith("Error: "):
            self._errors.append(line.removeprefix("Error: "))
        elif self._needs_a_look:
            self.feedback.pushWarning(line)
        else:
            self.feedback.pushInfo(line)

    def run(self, words: Sequence[str], tables: Path | None = None) -> Outcome:
        """Run a command. Unless it prints JSON, its two streams are one, so that the log keeps their order.

        The folder `tables` gets a copy of each CSV as a GeoPackage, which tells QGIS what is text and what a number.
        """
        has_json = "--json" in words
        process = _start([*self.command, *words], subprocess.PIPE if has_json else subprocess.STDOUT, tables)
        printed, self._errors = [], []
        lines: queue.Queue[Any] = queue.Queue()
        streams = [stream for stream in (process.stdout, process.stderr) if stream]
        for stream in streams:
            is_json = has_json and stream is process.stdout
            threading.Thread(target=_pass_on, args=(stream, lines, is_json), daemon=True).start()
        open_streams = len(streams)
        while open_streams:
            if self.feedback.isCanceled():
                process.kill()
                process.wait()
                raise CanceledError
            try:
                entry = lines.get(timeout=_PATIENCE)
            except queue.Empty:
                continue
            if entry is None:
                open_streams -= 1
            elif entry[1]:
                printed.append(entry[0])
            else:
                self._show(entry[0])
        if process.wait() and not self._errors:
            self._errors.append(f"gwcube ended with status {process.returncode}. The log has what it said.")
        return Outcome("\n".join(printed), self._errors)
