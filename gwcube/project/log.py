"""What a run has to tell: a few lines to act on, and a log with all the rest."""

from collections.abc import Mapping
from pathlib import Path

from gwcube.errors import as_in_toml, listing
from gwcube.report.content.chapters import AnalyteRun
from gwcube.storage.drafts import new_file
from gwcube.version import __version__

LOG = "run.log"
_NAMED = 4  # analytes in a line


def things_to_do(of_project: AnalyteRun, runs: Mapping[str, AnalyteRun]) -> list[str]:
    """Give one line for each kind of notice that needs a look, with the analytes that it is about.

    Those of the whole project come first, since a misread file bears on every result.
    """
    about: dict[str, dict[str, None]] = {}
    for name, run in (("", of_project), *runs.items()):
        for notice in run.to_check:
            gist = run.gists.get(notice) if name else None
            about.setdefault(gist or as_in_toml(notice), {}).update({name: None} if gist else {})
    return [f"{text}: {listing(names, _NAMED)}." if names else text for text, names in about.items()]


def write_log(path: Path, of_project: AnalyteRun, runs: Mapping[str, AnalyteRun]) -> None:
    """Write every notice and failure. Those of steps that did not have to be done again are there too."""
    every = [of_project, *runs.values()]
    urgent = dict.fromkeys(notice for run in every for notice in run.to_check)
    sections = {
        "Failed": [f"{name}: {step}: {why}" for name, run in runs.items() for step, why in run.failures.items()]
        + [f"{step}: {why}" for step, why in of_project.failures.items()],
        "Needs a look": list(urgent),
        "For the record": list(dict.fromkeys(text for run in every for text in run.notices if text not in urgent)),
    }
    lines = [f"gwcube {__version__}"]
    for title, texts in sections.items():
        lines += ["", title, *(f"- {' '.join(text.split())}" for text in texts)] if texts else []
    with new_file(path) as draft:
        draft.write_text(as_in_toml("\n".join(lines)) + "\n", "utf-8")
