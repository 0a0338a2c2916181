"""The steps of a project for one analyte."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple, cast

import xarray as xr

from gwcube.analysis.description import describe
from gwcube.analysis.flow.study import flow_among
from gwcube.analysis.options import CheckOptions, FlowOptions, LineOptions
from gwcube.analysis.plume.options import AquiferOptions, PlumeOptions, ZonalOptions
from gwcube.analysis.plume.study import plume
from gwcube.analysis.screening import check
from gwcube.analysis.section import section
from gwcube.analysis.validation import validate
from gwcube.analysis.variography import variogram
from gwcube.analysis.zonal import zonal
from gwcube.analysis.zone_study import compare_zones
from gwcube.cube.layout import analyte_record
from gwcube.cube.options import SelectionOptions, WhereOptions
from gwcube.export.maps import write_map_folder
from gwcube.export.options import FormatOptions, WriteOptions
from gwcube.geostats.methods.base import method_named
from gwcube.geostats.options import WeightOptions
from gwcube.geostats.registry import METHODS
from gwcube.mapping.changes import change
from gwcube.mapping.driver import make_maps
from gwcube.mapping.options import CellOptions, ChangeOptions
from gwcube.mapping.parts import of_group, parts_of
from gwcube.mapping.schedulers import Progress
from gwcube.modeling.cross_validation import judged
from gwcube.modeling.groups import Group, groups_of_all_wells
from gwcube.modeling.levels import could_be_head
from gwcube.modeling.model import Model
from gwcube.modeling.options import (
    LimitOptions,
    ModelOptions,
    RangeOptions,
    SliceOptions,
    ThresholdOptions,
    VelocityOptions,
)
from gwcube.modeling.preparation import prepare_for_layers, select_for
from gwcube.modeling.recipe import recipe_for
from gwcube.modeling.settings import gives_variogram, settled
from gwcube.modeling.simulation import can_simulate
from gwcube.modeling.thresholds import read_limits
from gwcube.network.design.study import design_network
from gwcube.network.information.entropy import entropy
from gwcube.network.monitoring.frequency import plan_frequency
from gwcube.network.options import AuxiliaryOptions
from gwcube.network.sampling.study import plan_sampling
from gwcube.notices import muted, tell
from gwcube.options.groups import declared, only, part, tell_of_no_effect
from gwcube.project.change import change_arguments
from gwcube.project.file import Project, Section
from gwcube.project.state import Written
from gwcube.project.watches import LIMIT_KEYS, limits_by
from gwcube.report.content.history import with_group
from gwcube.report.results import Result, write_into
from gwcube.storage.paths import safe_name
from gwcube.storage.reads import input_file


class Step(NamedTuple):
    """A step of a project. `work` may use no option but the `settings` it is called with, which make its key."""

    name: str
    work: Callable[[Section], Written]
    settings: Section
    needs_model: bool = False


@dataclass(eq=False)
class AnalyteSteps:
    """An analyte's settings, which of them each step takes, and how each step is done."""

    project: Project
    cube: xr.DataTree
    name: str
    own: Section
    progress: Progress
    group: Group = Group()  # noqa: RUF009 (immutable)

    @property
    def title(self) -> str:
        """The name of the analyte and its group in steps and in the report."""
        return with_group(self.name, str(self.group))

    def by_group(self) -> "list[AnalyteSteps]":
        """Split into the steps of each group. Without `by` there is one group."""
        options = self._whole_options
        if "by" not in options:
            return [self]
        groups = groups_of_all_wells(self.cube, self.name, {**part(options, WhereOptions)}, options["by"])
        return [replace(self, group=group) for group in groups]

    @cached_property
    def _options(self) -> Section:
        return self.group.narrowed(self._whole_options)

    @cached_property
    def _whole_options(self) -> Section:
        """The analyte's keys over the defaults. The project's standard holds wherever it can be applied."""
        top, defaults = self.project.options, self.project.tables["defaults"]
        if self.own.keys() & LIMIT_KEYS:
            defaults = only(defaults, defaults.keys() - LIMIT_KEYS)
        if not analyte_record(self.cube, self.name).from_zero or self.own.keys() & {"method", "model", "transform"}:
            defaults = only(defaults, defaults.keys() - {"flow", "source"})  # they are for the default model of a plume
        options = only(top, ("steps", "catalogs")) | defaults | self.own
        if options.keys() & LIMIT_KEYS:
            return options
        by_standard = options | only(top, ["standard"])
        return by_standard if limits_by(self.cube, self.name, by_standard)[0].given else options

    @property
    def wanted(self) -> Sequence[str]:
        """The names of the steps that are asked for."""
        return list(self._options["steps"])

    @property
    def watched(self) -> Section:
        """The options that give the analyte's wells and limits."""
        return self._of(WhereOptions, RangeOptions)

    def _of(self, *groups: type) -> Section:
        return only(self._options, declared(*groups))

    @property
    def _of_maps(self) -> Section:
        """The options that only its maps take. A porosity is a plume's too, and a conductivity is for heads alone."""
        own = self._of(CellOptions, FormatOptions, SliceOptions)
        has_velocity = "conductivity" in own and could_be_head(analyte_record(self.cube, self.name))
        return own if has_velocity else only(own, own.keys() - declared(VelocityOptions))

    @property
    def _model_path(self) -> Path:
        return self.project.output / "models" / f"{safe_name(f'{self.name} {self.group}'.strip())}.json"

    def _written(self, result: Result) -> Written:
        summary = {
            key: value for key, value in result.summary.items() if key not in ("model", "notices", "experimental")
        }
        scheduler = self.project.options.get("scheduler")
        folder = self.project.output / "analysis" / (safe_name(str(self.group)) if self.group.attribute else "")
        return summary, write_into(folder, result, catalog=False, options={"scheduler": scheduler})

    def _analysis(self, analysis: Callable[..., Result], settings: Section) -> Written:
        return self._written(analysis(self.cube, self.name, **settings))

    def _description(self, settings: Section) -> Written:
        summary, files = self._analysis(describe, settings)
        return {**summary, **only(settings, declared(SelectionOptions))}, files

    def _fit(self, settings: Section) -> Written:
        given = settled(settings)
        selection = select_for(self.cube, self.name, given)
        job = judged(prepare_for_layers(self.cube, selection, given, settings.get("block", False)))
        job.model.save(self._model_path)
        # Later steps read the file, so an edit of it must not outlast a run.
        return {key: value for key, value in recipe_for(job).items() if key != "model"}, [input_file(self._model_path)]

    def _written_maps(self, maps: xr.Dataset, formats: Section) -> Written:
        writing = part({**formats, **self.project.options}, WriteOptions)
        output, parts = self.project.output, [of_group(one, self.group) for one in parts_of(maps)]
        written = [write_map_folder(one, output / "maps", writing, self.progress, of_project=True) for one in parts]
        folder = Path(written[0]["folder"])
        summary = {"folder": folder.relative_to(output).as_posix(), **only(written[0], ("periods", "stem"))}
        return summary, [folder / name for one in written for name in (*one["files"], f"{one['stem']}.json")]

    def _maps(self, settings: Section) -> Written:
        formats = only(settings, declared(FormatOptions))
        maps = make_maps(self.cube, self.name, **only(settings, settings.keys() - formats))
        return self._written_maps(maps, {"formats": ["contours"], **formats})

    def _change(self, settings: Section) -> Written:
        if (arguments := change_arguments(self.cube, self.name, settings)) is None:
            return {}, []
        return self._written_maps(change(self.cube, self.name, **arguments), {})

    def _flow(self, settings: Section) -> Written:
        options = cast(FlowOptions, only(settings, settings.keys() - {"nests_where"}))
        return self._written(flow_among(settings["nests_where"], self.cube, self.name, options))

    def _level_steps(self, fitted: Section) -> Iterator[Step]:
        """Plan the flow, which heads get along with their maps, and the change, which may fit another season."""
        wanted, tables = self._options["steps"], self.project.tables
        first_depth = {name: own[:1] for name, own in self._of(SliceOptions).items()}
        if "flow" in wanted or ("maps" in wanted and analyte_record(self.cube, self.name).substance == "head"):
            own = self._of(VelocityOptions) | first_depth | {"nests_where": self._whole_options.get("where")}
            yield Step("flow", self._flow, fitted | own, True)
        if "change" in wanted:
            settings = (
                only(self._of(ModelOptions) | first_depth | tables["grid"], declared(ChangeOptions)) | tables["change"]
            )
            yield Step("change", self._change, settings, True)

    def _diagnostics(self, settings: Section) -> Written:
        """Study the variogram of a kriged analyte, or the sizes of an inclusion zone."""
        model = Model.load(settings["model"])
        with muted():
            wells = select_for(
                self.cube, self.name, settled(only(settings, declared(SelectionOptions)) | {"model": model})
            ).data
        if used := model.method.variography():
            # In a wide network, the default lags would hide a short range in their first class.
            reach = 4 * used.variogram.practical_range
            own = only(settings, declared(SelectionOptions, ThresholdOptions)) | {"model": model}
            if model.period != "window":  # the model was fitted to all periods
                own.pop("time", None)
            return self._analysis(variogram, own | {"cutoff": reach if 0 < reach < wells.extent / 3 else None})
        summary = model.summary()
        if summary.get("zone", "none") == "none":
            return {}, []
        own = only(summary, ("power", "nondetect", "min_wells")) | only(settings, settings.keys() - {"model", "power"})
        if model.heads:
            own |= {"heads": model.heads.source, "max_ratio": model.heads.max_ratio, "head_unit": model.heads.unit}
        return self._analysis(compare_zones, own)

    def _model_steps(self) -> Iterator[Step]:
        wanted, grid, scheme = self._options["steps"], self.project.tables["grid"], self.project.tables["validation"]
        fitted = self._of(SelectionOptions, LimitOptions) | {"model": self._model_path}
        yield Step("model", self._fit, self._of(ModelOptions) | only(self._options, ["block"]))
        yield Step("diagnostics", self._diagnostics, fitted | self._of(WeightOptions) | only(grid, ["boundary"]), True)
        if "maps" in wanted:
            yield Step("maps", self._maps, fitted | grid | self._of_maps, True)
        yield from self._level_steps(fitted)
        if "validation" in wanted:
            model = self._of(ModelOptions) if scheme.get("scheme") == "forecast" else fitted  # a forecast fits its own
            yield Step("validation", partial(self._analysis, validate), model | scheme, True)
        if "plume" in wanted:
            yield self._plume_step(fitted)
        if "zonal" in wanted:
            yield Step("zonal", self._zonal, self._summed(fitted) | self.project.tables["zonal"], True)
        if "line" in self._options:
            yield Step("section", partial(self._analysis, section), fitted | self._of(LineOptions), True)

    def _plume(self, settings: Section) -> Written:
        """Measure the plume, if some well is above the analyte's limit."""
        with muted():
            selection, model = select_for(self.cube, self.name, settled(settings)), Model.load(self._model_path)
            limits = read_limits(self.name, selection.record, part(settings, LimitOptions))
        if not limits.given:
            return {}, []
        if limits.lower is not None or not limits.broken(selection.data).any():
            why = "no well exceeds its limit" if limits.lower is None else "its limit has a lower end"
            tell(f"{self.name}: there is no plume to measure, since {why}.")
            return {}, []
        if not can_simulate(model.method):
            tell(f"{self.name}: the method {model.name} cannot be simulated, so its plume is not measured.")
            return {}, []
        scheduler = only(self.project.options, ["scheduler"])
        return self._written(plume(self.cube, self.name, **only(settings, declared(PlumeOptions)), **scheduler))

    def _zonal(self, settings: Section) -> Written:
        scheduler = only(self.project.options, ["scheduler"])
        return self._written(zonal(self.cube, self.name, **only(settings, declared(ZonalOptions)), **scheduler))

    def _summed(self, fitted: Section) -> Section:
        """Give the settings of a step that sums realizations. A saved model counts as fitted, unlike a given one."""
        model = self._of(ModelOptions) if gives_variogram(self._options) else fitted
        return model | {name: own[:1] for name, own in self._of(SliceOptions).items()} | self.project.tables["grid"]

    def _plume_step(self, fitted: Section) -> Step:
        own = self.project.tables["plume"]
        of_aquifer = self._of(AquiferOptions, VelocityOptions) if "transect" in own else self._of(AquiferOptions)
        return Step("plume", self._plume, self._summed(fitted) | own | of_aquifer, True)

    @property
    def auxiliary(self) -> Section:
        """The depth, domains, covariates and other analytes by which its wells are ranked. Of `at_depth`, the first."""
        return self._of(AuxiliaryOptions) | {name: own[:1] for name, own in self._of(SliceOptions).items()}

    @property
    def grouped_by(self) -> Section:
        """Its option `by`, if it has one."""
        return only(self._options, ["by"])

    def _kriging_for_network(self) -> Section:
        """Give the options that the ranking of wells can take over from the analyte's own model."""
        options, method = self._options, self._options.get("method", "auto")
        if method in METHODS and "transform" not in method_named(method).takes:
            return self.auxiliary
        # A whole variogram is one of residuals, or of another method. A family's name holds for any but the default
        # model, whose regression is the one that a ranking can use.
        whole = gives_variogram(options) or "model" in settled(options)
        family = [] if whole or options.keys() & {"covariate", "with_"} else ["variogram", "fit"]
        return only(options, ["transform", "nondetect", "anisotropy", *family]) | self.auxiliary

    def plan(self) -> Iterator[Step]:
        """Yield each step that is asked for."""
        tables, wanted = self.project.tables, self._options["steps"]
        values, grid = only(self._options, ("aggregate", "season", "where", "exclude")), tables["grid"]
        yield Step("description", self._description, values | self._of(RangeOptions))
        yield Step("check", partial(self._analysis, check), self._of(CheckOptions))
        if {"maps", "validation", "plume", "zonal", "change", "flow"} & set(wanted) or "line" in self._options:
            yield from self._model_steps()
        if "entropy" in wanted:
            yield Step("entropy", partial(self._analysis, entropy), tables["entropy"] | values | grid)
        saved = settled(self._options).get("model") if {"network", "plan"} & set(wanted) else None
        if isinstance(saved, Model) and (saved.depth or saved.domains or saved.covariates or saved.other_analytes):
            tell_of_no_effect(["model"], "on the ranking of wells and the plan, which fit a plain one")
        if "network" in wanted:
            settings = tables["network"] | values | grid | self._kriging_for_network() | self._of(RangeOptions)
            yield Step("network", partial(self._analysis, design_network), settings)
        if "frequency" in wanted:
            yield Step("frequency", partial(self._analysis, plan_frequency), tables["frequency"] | self.watched)
        if "sampling" in wanted:
            settings = tables["sampling"] | only(self._options, ("where", "exclude", "accuracy"))
            yield Step("sampling", partial(self._analysis, plan_sampling), settings)
        elif "accuracy" in self.own:
            tell_of_no_effect(["accuracy"], f'on {self.name}, which has no step "sampling"')
