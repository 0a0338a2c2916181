"""The commands that each kind of tool runs."""

from __future__ import annotations

import itertools
import json
from pathlib import Path

from qgis import core

from .algorithm import OUTPUT, Algorithm, ToLoad
from .parameters import Values
from .program import Outcome, Program

CUBE, TABLES = "cube.zarr", "tables"


def _ingest(program: Program, values: Values, cube: Path, words: list[str], sources: list[str]) -> Outcome:
    site_grid = [f"--crs=local:{unit}" for unit in values.texts("site_grid")]
    return program.run(["ingest", f"--output={cube}", *values.flags("ingest"), *site_grid, *words, "--", *sources])


def _typed_copy(table: Path, folder: Path) -> Path:
    return folder / TABLES / f"{table.stem}.gpkg"


def _unused(folder: Path, name: str) -> Path:
    """Give a folder if it is empty, or else a new one in it. So no run changes layers that QGIS has open."""
    if not folder.exists() or not any(folder.iterdir()):
        return folder
    return next(path for number in itertools.count(2) if not (path := folder / f"{name}_{number}").exists())


class Ingest(Algorithm):
    def work(self, program: Program, values: Values) -> tuple[dict[str, str], ToLoad]:
        folder = values.folder(OUTPUT)
        if not (sources := [*values.texts("files"), *values.texts("input")]):
            raise core.QgsProcessingException("Choose some lab files, or a layer.")
        _ingest(program, values, folder / CUBE, [], sources).require_success()
        exported = _unused(folder / "samples", "round")
        tables = {exported / "samples.gpkg": [], exported / "set aside.csv": ["--rejected"]}
        tables[exported / "field duplicates.csv"] = ["--duplicates"]
        with_rows = []
        for path, flags in tables.items():
            words = ["export", "--json", f"--output={path}", *flags, "--", str(folder / CUBE)]
            outcome = program.run(words, exported / TABLES)
            for line in outcome.errors:  # without positions there is no layer, and that is no failure
                program.feedback.pushWarning(line)
            if not outcome.errors and json.loads(outcome.printed)["rows"]:
                with_rows.append(_typed_copy(path, exported) if path.suffix == ".csv" else path)
        return {OUTPUT: str(folder)}, (None, with_rows)


class Study(Algorithm):
    """A tool that runs one command on a cube."""

    def cube_and_analytes(self, _program: Program, values: Values, _folder: Path) -> tuple[Path, list[str]]:
        cube = Path(values.texts("cube")[0])
        return cube / CUBE if (cube / CUBE).is_dir() else cube, values.texts("analytes")

    def work(self, program: Program, values: Values) -> tuple[dict[str, str], ToLoad]:
        folder, step = _unused(values.folder(OUTPUT), self.name()), self.tool["steps"][-1]
        cube, analytes = self.cube_and_analytes(program, values, folder)
        contours = ["--format=contours"] if "formats" in self.described else []
        words = [step, f"--output={folder}", *contours, *values.flags(step), "--", str(cube), *analytes]
        outcome = program.run(words, folder / TABLES)
        has_layers = any(folder.glob("*.gpkg")) or any(folder.glob("*/*.tif"))
        if has_layers:
            program.run(["qgis-project", "--", str(folder)]).require_success()
            for line in outcome.errors:  # of some analytes; the others have their maps
                program.feedback.reportError(line)
        else:
            outcome.require_success()
        tables = [_typed_copy(table, folder) for table in sorted([*folder.glob("*.csv"), *folder.glob("*/*.csv")])]
        return {OUTPUT: str(folder)}, (folder / "maps.qgz" if has_layers else None, tables)


class MapOfLayer(Study):
    """The tool that first makes a cube of one field of a layer."""

    def cube_and_analytes(self, program: Program, values: Values, folder: Path) -> tuple[Path, list[str]]:
        if not values.has_crs("input") and not values.texts("site_grid"):
            label = self.described["site_grid"]["label"]
            raise core.QgsProcessingException(f"The layer has no CRS. Set it in its properties, or choose “{label}”.")
        (field,), analyte = values.texts("field"), values.texts("analyte")
        label = self.described["analyte"]["label"]  # which messages have in place of --analyte
        words, sources = [f"--column=value={field}"], values.texts("input")
        outcome = _ingest(program, values, folder / CUBE, words, sources)
        asks_for_analyte = any(label in line for line in outcome.errors)
        if asks_for_analyte:  # a field called "value" or the like names none
            outcome = _ingest(program, values, folder / CUBE, [*words, f"--analyte={(analyte or [field])[0]}"], sources)
        outcome.require_success()
        found = list(json.loads(program.run(["info", "--json", "--", str(folder / CUBE)]).printed)["analytes"])
        if not analyte and len(found) > 1:
            raise core.QgsProcessingException(f"That field gives {', '.join(found)}. Name one as “{label}”.")
        return folder / CUBE, analyte or found


class Run(Algorithm):
    def add_outputs(self) -> None:
        self.addOutput(core.QgsProcessingOutputFolder(OUTPUT, "Results"))
        self.addOutput(core.QgsProcessingOutputHtml("REPORT", "Report"))
        self.addOutput(core.QgsProcessingOutputHtml("CHECKS", "Checks"))

    def work(self, program: Program, values: Values) -> tuple[dict[str, str], ToLoad]:
        outcome = program.run(["run", "--json", *values.flags("run"), "--", *values.texts("project")])
        if not outcome.printed:
            outcome.require_success()
        summary = json.loads(outcome.printed)
        for line in (*summary["changes"], *summary["findings"]):
            program.feedback.pushInfo(line)
        for line in summary["to_do"]:
            program.feedback.pushWarning(line)
        program.feedback.pushInfo(
            f"“Checks” in the Results Viewer has in full what needs a look: {summary['checks']}. "
            "Any suspect wells are among the layers, unchecked."
        )
        for line in outcome.errors:  # of some steps; the others have their results
            program.feedback.reportError(line)
        outputs = {OUTPUT: summary["output"], "REPORT": summary["report"], "CHECKS": summary["checks"]}
        return outputs, (Path(summary["output"], "maps.qgz"), [])


KINDS: dict[str, type[Algorithm]] = {"ingest": Ingest, "map": MapOfLayer, "run": Run}  # any other tool is a `Study`
