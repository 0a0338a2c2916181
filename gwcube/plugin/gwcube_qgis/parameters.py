"""From the manifest's descriptions to QGIS's parameters, and from their values to the words of a command."""

from __future__ import annotations

import html
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis import core

Described = Mapping[str, Any]


def _definition(kind: str, name: str, label: str, choices: list[str]) -> core.QgsProcessingParameterDefinition:
    if kind == "switch":
        return core.QgsProcessingParameterBoolean(name, label, False)
    if kind == "choice":
        return core.QgsProcessingParameterEnum(name, label, choices, optional=True, usesStaticStrings=True)
    if kind in ("number", "integer"):
        number = core.QgsProcessingParameterNumber
        return number(name, label, number.Integer if kind == "integer" else number.Double, optional=True)
    if kind in ("points", "layer"):
        wanted = core.QgsProcessing.TypeVectorPoint if kind == "points" else core.QgsProcessing.TypeVector
        return core.QgsProcessingParameterFeatureSource(name, label, [wanted])
    if kind in ("file", "folder"):
        file = core.QgsProcessingParameterFile
        return file(name, label, file.Folder if kind == "folder" else file.File)
    if kind == "files":
        return core.QgsProcessingParameterMultipleLayers(name, label, core.QgsProcessing.TypeFile)
    if kind == "field":
        return core.QgsProcessingParameterField(name, label, parentLayerParameterName="input")
    if kind == "raster":
        return core.QgsProcessingParameterRasterLayer(name, label)
    if kind == "crs":
        return core.QgsProcessingParameterCrs(name, label)
    return core.QgsProcessingParameterString(name, label, multiLine=kind == "lines")


def parameter(described: Described) -> core.QgsProcessingParameterDefinition:
    made = _definition(described["kind"], described["name"], described["label"], described.get("choices", []))
    if not described.get("required") and described["kind"] != "switch":
        made.setFlags(made.flags() | core.QgsProcessingParameterDefinition.FlagOptional)
    if described.get("advanced"):
        made.setFlags(made.flags() | core.QgsProcessingParameterDefinition.FlagAdvanced)
    made.setHelp(html.escape(described["help"]))
    return made


class Values:
    """What the user has entered for an `algorithm`. Layers are copied into the folder `scratch`."""

    def __init__(self, algorithm: Any, given: dict[str, Any], context: Any, scratch: Path) -> None:
        self.algorithm, self.given, self.context, self.scratch = algorithm, given, context, scratch
        self.copies: dict[str, str] = {}  # the name of each layer, by the path of its copy

    def _read(self, how: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{how}")(self.given, name, self.context)

    def _copied(self, name: str) -> str:
        """Copy a layer with its selection, its filter and its unsaved edits, whatever its format."""
        if (source := self._read("Source", name)) is None:
            raise core.QgsProcessingException(self.algorithm.invalidSourceError(self.given, name))
        stem = re.sub(r"[^\w -]+", "_", source.sourceName())[:60] or name
        path = str(Path(tempfile.mkdtemp(dir=self.scratch), f"{stem}.gpkg"))
        options = core.QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", "layer"
        options.layerOptions = ["FID=gwcube_fid", "GEOMETRY_NAME=gwcube_geometry"]  # names that no field has
        writer = core.QgsVectorFileWriter.create(
            path, source.fields(), source.wkbType(), source.sourceCrs(), self.context.transformContext(), options
        )
        features = source.getFeatures(
            core.QgsFeatureRequest(), core.QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
        )
        if writer.hasError() or not writer.addFeatures(features):
            raise core.QgsProcessingException(f"{source.sourceName()} could not be copied: {writer.errorMessage()}")
        self.copies[path] = source.sourceName()
        return path  # the file is closed with its writer

    def _raster_or_text(self, text: str) -> str:
        """Put the file of the project's raster layer in place of its name."""
        layers = self.context.project().mapLayersByName(text) if self.context.project() else []
        return next((layer.source() for layer in layers if isinstance(layer, core.QgsRasterLayer)), text)

    def folder(self, name: str) -> Path:
        return Path(self._read("FileOutput", name)).absolute()

    def has_crs(self, name: str) -> bool:
        return bool(self._read("Source", name).sourceCrs().isValid())

    def texts(self, name: str) -> list[str]:
        """Give a parameter's values as the command line takes them; none if it is not set."""
        described = self.algorithm.described[name]
        kind = described["kind"]
        if (value := self.given.get(name)) is None or value in ("", [], core.NULL):
            return []
        if kind in ("points", "layer"):
            return [self._copied(name)]
        if kind == "crs":
            crs = self._read("Crs", name)
            return (
                [crs.authid() if crs.authid().startswith("EPSG") else crs.toWkt(crs.WKT_PREFERRED)]
                if crs.isValid()
                else []
            )
        if kind == "raster":
            return [self._read("RasterLayer", name).source()]
        if kind == "files":
            return list(self._read("FileList", name))
        if kind in ("number", "integer"):
            return [repr(self._read("Int" if kind == "integer" else "Double", name))]
        text = self._read("String", name)
        parts = text.replace(",", " ").split() if kind == "words" else text.splitlines() if kind == "lines" else [text]
        parts = parts if kind == "field" else [part.strip() for part in parts if part.strip()]
        return [self._raster_or_text(part) for part in parts] if described.get("takes_raster") else parts

    def _flag(self, described: Described) -> list[str]:
        flag = described["flag"]
        if described["kind"] == "switch":
            return [flag] if self._read("Boolean", described["name"]) else []
        texts = self.texts(described["name"])
        return [flag, *texts] if texts and described["kind"] == "words" else [f"{flag}={text}" for text in texts]

    def flags(self, step: str) -> list[str]:
        """Give the flags of all that is set for one command."""
        of_step = (one for one in self.algorithm.described.values() if step in one.get("steps", ()))
        return [word for described in of_step for word in self._flag(described)]
