"""The folders of a project's issued reports. Each is written once, and never again."""

import json
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gwcube.errors import InputError, OptionError
from gwcube.export.tables import write_table
from gwcube.options.groups import only
from gwcube.project.file import Project
from gwcube.report.changes.record import Issue, Record
from gwcube.storage.drafts import new_folder
from gwcube.storage.paths import shown_path
from gwcube.storage.reads import digest_of
from gwcube.version import __version__

FORMAT = 1
ISSUED, _ABOUT = "issued", "issue.json"
# A folder's name on every system: Windows drops a last dot, and keeps some names for its devices.
_LABEL = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .+-]{0,58}\w)?", re.IGNORECASE)


def require_new_label(output: Path, label: str) -> None:
    """Refuse a label that cannot name a folder, or that has been issued."""
    if not _LABEL.fullmatch(label):
        raise OptionError(
            f"`issue`: '{label}' cannot name a folder. Use up to 60 letters and digits, with any spaces, dots or "
            "hyphens between them, such as 2024-Q2.",
            "issue",
        )
    for folder in (output / ISSUED).glob("*"):
        if folder.name.casefold() == label.casefold():
            raise OptionError(
                f"`issue`: {shown_path(folder)} has been issued, and is never written again. Choose another label, "
                f"such as '{label}-rev1'.",
                "issue",
            )


def settings_digest(project: Project) -> str:
    """Hash the settings that bear on the report's figures: not the inputs, and not the author's text."""
    tables = only(project.tables, project.tables.keys() - {"report"})
    tables |= {"derived": project.derived} if project.derived else {}
    analytes = {name: only(own, own.keys() - {"notes"}) for name, own in project.analytes.items()}
    settings = only(project.options, ("standard", "steps", "catalogs")), tables, analytes
    return digest_of(json.dumps(settings, sort_keys=True, default=shown_path))


def _about(path: Path) -> dict[str, Any]:
    try:
        about = json.loads(path.read_bytes())
        if about["gwcube_format"] <= FORMAT:
            return {name: about[name] for name in ("label", "number", "version", "settings")}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{shown_path(path)} is damaged. Restore it, or move its folder away.") from None
    raise InputError(f"{shown_path(path)} is in format {about['gwcube_format']}, from a newer gwcube. Upgrade gwcube.")


def last_issue(output: Path) -> Issue | None:
    """Find the issue that was made last, whatever its label. A hidden folder is the draft of one that was cut short."""
    issues = [Issue(path.parent, **_about(path)) for path in sorted((output / ISSUED).glob(f"[!.]*/{_ABOUT}"))]
    return max(issues, key=lambda issue: issue.number, default=None)


def keep_issue(project: Project, label: str, record: Record, files: Sequence[Path], earlier: Issue | None) -> None:
    """Make an issue's folder, all or not at all, from copies of some `files` and the `record` of the report."""
    about = {"label": label, "number": earlier.number + 1 if earlier else 1, "version": __version__}
    about |= {"settings": settings_digest(project), "gwcube_kind": "issue", "gwcube_format": FORMAT}
    with new_folder(project.output / ISSUED / label) as draft:
        draft.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, draft / file.name)
        write_table(record.figures, draft / "figures.csv")
        record.write(draft)
        (draft / _ABOUT).write_text(json.dumps(about, indent=1), "utf-8")
