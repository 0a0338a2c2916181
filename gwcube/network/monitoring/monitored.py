"""An analyte as a network follows it: its wells' recent samples, and the limits that they are watched for."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcube.analysis.facts.events import NEGLIGIBLE
from gwcube.analysis.facts.visits import judged_visits, with_medians
from gwcube.catalog.entries import LEVELS
from gwcube.cube.analytes import all_analytes, analytes_meant, find_analyte
from gwcube.cube.layout import Cube, analyte_record
from gwcube.cube.narrowing import known_before
from gwcube.cube.options import SelectionOptions
from gwcube.cube.selecting import select_sampled
from gwcube.cube.selection import Selection
from gwcube.cube.where import MixedAquifers
from gwcube.errors import InputError, OptionError, listing
from gwcube.geostats.data import BELOW_LIMIT, Mask
from gwcube.geostats.transforms import Arcsinh, natural_scale
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.covariates import sources_meant
from gwcube.modeling.depth import with_depth
from gwcube.modeling.options import DepthOptions, LimitOptions
from gwcube.modeling.thresholds import Limits, read_limits
from gwcube.network.monitoring.thinning import ErrorScale, WellHistory, sampling_rate
from gwcube.network.options import AuxiliaryOptions
from gwcube.notices import muted, tell, warn, without_notices_of
from gwcube.options.groups import declared, only, part, several
from gwcube.options.kinds import Number
from gwcube.spatial.domains import Domains

_YEARS = 12  # of each well's record: the longest interval can be tested twice, and older samples tell of other times
_DILUTED = 2  # times a well's usual result
_SILENT_YEARS, _SILENT_INTERVALS = 1.25, 2.5  # after both of which a well is no longer sampled


def _last_years(visits: pd.DataFrame) -> pd.DataFrame:
    """Keep each well's last years, with each day's median as its value."""
    visits = with_medians(visits).fillna({"year": 0})
    return visits[visits["year"] > visits.groupby("well")["year"].transform("max") - _YEARS]


class Strata(NamedTuple):
    """Each well's stretched depth, or NaN without one, and the number of its domain."""

    z: Floats
    domain: Integers

    @classmethod
    def from_options(cls, cube: Cube, selection: Selection, options: Mapping[str, Any]) -> "Strata":
        """Place the wells as a model would. That model tells of the wells that lack a depth."""
        data = selection.data
        z, domain = np.full(data.x.size, np.nan), np.zeros(data.x.size, int)
        with muted():
            if "domains" in options:
                domain = Domains.read(options["domains"], selection.crs).locate(data.x, data.y)
            if depth := with_depth(cube, selection, part(options, DepthOptions), ())[0].depth:
                z = depth.stretch.z(selection.depths(depth))
        return cls(z, domain)


class WellVisits(NamedTuple):
    """Some columns of one well's visits, in order of time."""

    year: Floats
    value: Floats
    censored: np.ndarray
    exceeds: Mask
    undecided: Mask


@dataclass(frozen=True, eq=False)
class Monitored:
    """An analyte with its limits and visits. Wells are indices into the selection, which has only the periods asked.

    Attributes:
        record: its `judged_visits`.
        visits: those of each well's last twelve years, with each day's median.
        options: those that made the selection, and the analyte's own `AuxiliaryOptions`.
        today: the year up to which the network is known to have been sampled, if for other analytes.
        known_duties: what `duties` has found for each set of wells. Copies with the same visits share it.
    """

    selection: Selection
    limits: Limits
    record: pd.DataFrame
    visits: pd.DataFrame
    options: Mapping[str, Any]
    strata: Strata
    today: float = 0.0
    known_duties: dict[tuple[int, ...], dict[int, Any]] = field(default_factory=dict)

    @classmethod
    def from_cube(
        cls, cube: Cube, analyte: str, options: Mapping[str, Any], limits: Limits, with_unplaced: bool = False
    ) -> "Monitored":
        """Select an analyte's values and visits, in the periods that `time` picks."""
        with without_notices_of(MixedAquifers) if options.keys() & {"by", "depth", "domains"} else nullcontext():
            selection = select_sampled(cube, analyte, part(options, SelectionOptions), with_unplaced)
        selection = selection.with_values(selection.data.in_periods(selection.periods))
        record = judged_visits(cube, selection, limits)
        record = record[record["period"].isin(selection.periods)]
        strata = Strata.from_options(cube, selection, options)
        return cls(selection, limits, record, _last_years(record), options, strata)

    def before(self, cube: Cube, moment: np.datetime64) -> "Monitored":
        """Give the analyte as it was known before the period that starts then."""
        with muted():
            return Monitored.from_cube(known_before(cube, moment), self.name, self.options, self.limits)

    def extended(self, periods: int) -> "Monitored":
        """Add empty periods at the end, to line up with other analytes."""
        if periods == len(self.selection.labels):
            return self
        return replace(self, selection=self.selection.extended(periods))

    @property
    def name(self) -> str:
        return self.selection.analyte

    @cached_property
    def error_scale(self) -> ErrorScale:
        """The scale of errors. For concentrations they are ratios, down to the lowest values or a tenth of the limit.

        Errors in a level are shares of a usual well's range, or of half the distance between two limits.
        """
        data, (upper, _, _, lower) = self.selection.data, self.limits
        if isinstance(scale := natural_scale(data), Arcsinh):
            return ErrorScale(max(scale.knee, NEGLIGIBLE * (lower or upper or 0)))
        by_well = self.visits.groupby("well")["value"]
        usual_range = float((by_well.quantile(0.95) - by_well.quantile(0.05)).median())
        half_band = 0 if upper is None or lower is None else (upper - lower) / 2
        return ErrorScale(max(usual_range, half_band) or 1.0, by_ratio=False)

    @cached_property
    def by_well(self) -> dict[int, WellVisits]:
        """The visits of each well."""
        columns, rows_of = (
            [self.visits[name].to_numpy() for name in WellVisits._fields],
            self.visits.groupby("well").indices,
        )
        return {int(well): WellVisits(*(column[rows] for column in columns)) for well, rows in rows_of.items()}

    @cached_property
    def rates(self) -> "pd.Series[float]":
        """Samples per year, by well: 0 if it is no longer sampled, and the network's usual rate if it is too new."""
        rates = pd.Series({well: sampling_rate(own.year) for well, own in self.by_well.items()})
        if rates.isna().all():
            raise InputError(
                f"No well has samples of {self.name} that span most of a year, so there is no frequency to judge. "
                "`gwcube network` ranks the wells of one survey."
            )
        silent = max(self.visits["year"].max(), self.today) - self.visits.groupby("well")["year"].max()
        lately = rates[silent <= _SILENT_YEARS].dropna()
        rates = rates.fillna((lately if len(lately) else rates.dropna()).quantile(0.5, "lower"))
        return rates.where(silent <= np.maximum(_SILENT_YEARS, _SILENT_INTERVALS / rates), 0)

    def history(self, well: int) -> WellHistory:
        """Give a well's history without diluted non-detects. The others count alike, so a new limit is no change."""
        years, values, censored, exceeds, _ = self.by_well[well]
        below = censored == BELOW_LIMIT
        if not below.any():
            return WellHistory(years, values, exceeds, self.error_scale)
        telling = ~below | (values <= _DILUTED * np.median(values))
        if self.selection.data.from_zero:
            values = np.where(below, values[below].min() / 2, values)
        return WellHistory(years[telling], values[telling], exceeds[telling], self.error_scale)


def _own_thresholds(cube: Cube, names: Sequence[str], given: Mapping[str, str]) -> dict[str, float]:
    own = {find_analyte(cube, name): Number("").checked("limit", value) for name, value in given.items()}
    if foreign := [name for name in own if name not in names]:
        raise OptionError(f"`limit` is given for {listing(foreign)}, which is not among {listing(names)}.", "limit")
    return own


def _limits(cube: Cube, names: Sequence[str], options: Mapping[str, Any]) -> dict[str, Limits]:
    """Give each analyte's limits. A `threshold` has a unit, so it is the first one's; a standard holds for all."""
    own, found = _own_thresholds(cube, names, options.get("limit", {})), {}
    for name in names:
        given = part(options if name == names[0] else only(options, ("standard", "catalogs")), LimitOptions)
        try:
            found[name] = read_limits(
                name, analyte_record(cube, name), {"threshold": own[name]} if name in own else given
            )
        except InputError as error:
            if isinstance(error, OptionError) or len(names) == 1:
                raise
            tell(str(error))
            found[name] = Limits()
    if len(names) > 1 and options.keys() & {"threshold", "lower_limit"}:
        tell(f"The limit that is given holds for {names[0]} alone. Give the others theirs with `limit`.")
    return found


def _without_itself(cube: Cube, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Take an analyte out of the covariates and other analytes that several share."""
    given = {
        "covariate": sources_meant(cube, options.get("covariate") or []),
        "with_": analytes_meant(cube, several(options.get("with_"))),
    }
    others = {key: [one for one in own if not (isinstance(one, str) and one == name)] for key, own in given.items()}
    return only(options, options.keys() - given.keys()) | {key: own for key, own in others.items() if own}


def monitored(
    cube: Cube, analytes: str | Sequence[str], options: Mapping[str, Any], with_unplaced: bool = False
) -> list[Monitored]:
    """Select some analytes under the same options, each with its own limits."""
    if not (names := analytes_meant(cube, several(analytes))):
        raise InputError("Name an analyte.")
    limits, shared = _limits(cube, names, options), only(options, ["by", *declared(SelectionOptions, AuxiliaryOptions)])
    return [
        Monitored.from_cube(
            cube, name, _without_itself(cube, name, shared) if names[1:] else shared, limits[name], with_unplaced
        )
        for name in names
    ]


def up_to_the_same_day(analytes: Sequence[Monitored]) -> list[Monitored]:
    """Give all analytes the same last day, so that one which was given up long ago does not count as sampled."""
    today = max(one.visits["year"].max() for one in analytes)
    return [one if one.today == today else replace(one, today=today) for one in analytes]


def tell_of_blind_spots(cube: Cube, analytes: Sequence[Monitored]) -> None:
    """Tell the user what advice on these analytes cannot have allowed for."""
    if without := [one.name for one in analytes if not one.limits.given]:
        warn(
            f"No limit was applied to {listing(without)}, so the advice may give up a well that exceeds one. "
            "Give `standard` or `threshold`."
        )
    seen = {one.name for one in analytes}
    chemistry = [name for name in all_analytes(cube) if analyte_record(cube, name).substance not in LEVELS]
    if others := [name for name in chemistry if name not in seen]:
        tell(f"The advice does not look at {listing(others)}. A well may be needed for those.")
