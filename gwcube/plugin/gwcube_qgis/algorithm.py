"""One tool of the toolbox: it turns its parameters into commands, runs them, and loads what they wrote."""

from __future__ import annotations

import html
import json
import tempfile
import time
from pathlib import Path
from typing import Any

from qgis import core

from .loading import load
from .parameters import Described, Values, parameter
from .program import CanceledError, Program

OUTPUT, LOAD, CUBE = "OUTPUT", "LOAD", "cube.zarr"


class Algorithm(core.QgsProcessingAlgorithm):
    """The `tool` that the manifest describes. `python` is that of the gwcube which made the plugin."""

    def __init__(self, tool: Described, version: str, python: str) -> None:
        super().__init__()
        self.tool, self.version, self.python = tool, version, python
        self.described = {one["name"]: one for one in tool["parameters"]}
        self.to_load: tuple[Path | None, list[Path]] | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self.tool, self.version, self.python)

    def name(self) -> str:
        return str(self.tool["name"])

    def displayName(self) -> str:
        return str(self.tool["title"])

    def shortHelpString(self) -> str:
        usual = (one for one in self.described.values() if not one.get("advanced"))
        entries = (f"<b>{html.escape(one['label'])}</b>: {html.escape(one['help'])}" for one in usual)
        return "\n".join([html.escape(self.tool["about"]), *entries, "Point at an advanced parameter for its help."])

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for described in self.described.values():
            self.addParameter(parameter(described))
        self.addParameter(core.QgsProcessingParameterBoolean(LOAD, "Load the results", True))
        if self.name() == "run":
            self.addOutput(core.QgsProcessingOutputFolder(OUTPUT, "Results"))
            self.addOutput(core.QgsProcessingOutputHtml("REPORT", "Report"))
        else:
            self.addParameter(core.QgsProcessingParameterFolderDestination(OUTPUT, "Folder for the results"))

    def _texts(self, values: Values, *names: str) -> list[str]:
        return [text for name in names if name in self.described for text in values.texts(self.described[name])]

    def _flags(self, values: Values, step: str) -> list[str]:
        return [word for one in self.described.values() if one.get("step") == step for word in values.flags(one)]

    def _ingest(self, program: Program, values: Values, cube: Path) -> list[str]:
        """Make a cube of the files or the layer. For a map in one step, give the analyte to map."""
        words = ["ingest", f"--output={cube}", *self._flags(values, "ingest")]
        words += [f"--crs=local:{unit}" for unit in self._texts(values, "site_grid")]
        field, analyte = (self._texts(values, name) if self.name() == "map" else [] for name in ("field", "analyte"))
        if field:
            words += ["--overwrite", f"--column=value={field[0]}", *([] if analyte else [f"--analyte={field[0]}"])]
        if not (sources := self._texts(values, "files", "input")):
            raise core.QgsProcessingException("Choose some lab files, or a layer.")
        program.run([*words, "--", *sources])
        return analyte or field

    def _study(self, program: Program, values: Values, folder: Path) -> None:
        """Run the commands that write into a folder."""
        step = self.tool["steps"][-1]
        if "ingest" in self.tool["steps"]:
            cube, analytes = folder / CUBE, self._ingest(program, values, folder / CUBE)
        else:
            cube, analytes = Path(self._texts(values, "cube")[0]), self._texts(values, "analytes")
            cube = cube / CUBE if (cube / CUBE).is_dir() else cube
        if step == "ingest":  # without positions there is no layer, and that is no failure
            program.run(["export", f"--output={folder / 'samples.gpkg'}", "--", str(cube)], may_fail=True)
        else:
            contours = ["--format=contours"] if step in ("map", "change") else []
            program.run([step, f"--output={folder}", *contours, *self._flags(values, step), "--", str(cube), *analytes])

    def _run_project(self, program: Program, values: Values) -> dict[str, Any]:
        words = ["run", "--json", *self._flags(values, "run"), "--", *self._texts(values, "project")]
        printed, errors = program.run(words, may_fail=True)
        if not printed:
            raise core.QgsProcessingException("\n".join(errors))
        summary = json.loads(printed)
        for line in (*summary["changes"], *summary["findings"]):
            program.feedback.pushInfo(line)
        for line in summary["to_do"]:
            program.feedback.pushWarning(line)
        for line in errors:  # of some steps; the others have their results
            program.feedback.reportError(line)
        self.to_load = Path(summary["output"], "maps.qgz"), []
        return {OUTPUT: summary["output"], "REPORT": summary["report"]}

    def processAlgorithm(self, given: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        labels = {one["flag"]: one["label"] for one in self.described.values() if "flag" in one}
        program, start = Program(self.version, self.python, labels, feedback), time.time()
        with tempfile.TemporaryDirectory(prefix="gwcube-") as scratch:
            values = Values(self, given, context, Path(scratch))
            try:
                if self.name() == "run":
                    results = self._run_project(program, values)
                else:
                    folder = Path(self.parameterAsFileOutput(given, OUTPUT, context)).absolute()
                    self._study(program, values, folder)
                    has_layers = (
                        self.name() != "check"
                        and not program.run(["qgis-project", "--", str(folder)], may_fail=True)[1]
                    )
                    tables = [path for path in sorted(folder.glob("*.csv")) if path.stat().st_mtime >= start - 2]
                    self.to_load, results = (folder / "maps.qgz" if has_layers else None, tables), {OUTPUT: str(folder)}
            except CanceledError:
                feedback.pushInfo("Canceled. Earlier results are unchanged, and a second run goes on from here.")
                return {}
        if not self.parameterAsBoolean(given, LOAD, context):
            self.to_load = None
        return results

    def postProcessAlgorithm(self, context: Any, _feedback: Any) -> dict[str, Any]:
        """Load the results. QGIS calls this on its main thread, and keeps the earlier results if it gives none."""
        if self.to_load and context.project():
            load(self.displayName(), *self.to_load, context.project())
        return {}
