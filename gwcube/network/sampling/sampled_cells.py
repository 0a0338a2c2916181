"""From a cube to the cells of a sampling program: their samples, their scatter and the wells that are available."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gwcube.cube.binning import visits
from gwcube.cube.layout import Cube
from gwcube.cube.periods import MONTHS, read_span
from gwcube.cube.selection import Selection, selected_samples
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.geostats.transforms import Arcsinh, natural_scale
from gwcube.ingest.files.sources import Source
from gwcube.ingest.points import read_places
from gwcube.kernels.arrays import Integers
from gwcube.network.options import YEAR, SamplingOptions
from gwcube.network.sampling.cell_programs import SampledCell
from gwcube.network.sampling.cells import SamplingCells
from gwcube.network.sampling.history import Pooled, scatters, well_means
from gwcube.network.sampling.programs import Terms
from gwcube.notices import tell, warn

_RECENT_PERIODS = 3  # a well that was sampled in one of them is available
_YEARS, _INCOMPLETE = 10, 0.7


def _visits(cube: Cube, selection: Selection) -> pd.DataFrame:
    """Give one value per well and day, in that order, from the last ten years unless `time` says otherwise."""
    samples = selected_samples(cube, selection)
    if selection.period == "window":
        samples = samples[read_span(selection.time).holds(samples["time"].to_numpy())]
    samples = samples[samples["period"].isin(selection.periods)]
    if selection.time is None and selection.period in MONTHS:
        first = samples["period"].max() + 1 - _YEARS * 12 // MONTHS[selection.period]
        if samples["period"].min() < first:
            tell(f"The scatter is that of the years from {selection.labels[first]} on. Choose others with `time`.")
            samples = samples[samples["period"] >= first]
    count = len(selection.labels)
    key = (samples["well"] * count + samples["period"]).to_numpy(np.int64)
    time, value, censored = (samples[name].to_numpy() for name in ("time", "value", "censored"))
    from_zero = selection.data.from_zero
    days, day = visits(key, time, value, censored, "mean", from_zero)
    if from_zero and (nondetects := int(np.sum(censored == BELOW_LIMIT))):
        tell(f"{selection.analyte}: {counted(nondetects, 'non-detect')}, counted as half the limit.")
    halved = (days.censored == BELOW_LIMIT) & (days.values > 0) & from_zero
    well, period = np.divmod(days.groups, count)
    table = pd.DataFrame(
        {"well": well, "period": period, "day": day, "value": np.where(halved, days.values / 2, days.values)}
    )
    return table.assign(x=selection.data.x[well], y=selection.data.y[well])


def _still_sampled(history: pd.DataFrame, selection: Selection) -> Integers:
    """Find the wells of the last three periods."""
    counts = history.groupby("period").size()
    active = np.unique(history.loc[history["period"].isin(counts.index[-_RECENT_PERIODS:]), "well"])
    if idle := history["well"].nunique() - active.size:
        tell(
            f"{counted(idle, 'well')} not sampled in the last three periods: they inform the variances, "
            "but are not proposed."
        )
    if len(counts) > 1 and counts.iloc[-1] < _INCOMPLETE * (usual := counts.iloc[-4:-1].median()):
        warn(
            f"Today's program is that of {selection.labels[counts.index[-1]]}, which has {counts.iloc[-1]:,} samples "
            f"against {usual:,.0f} before. If it is not complete, end `time` earlier."
        )
    return active


def _available_wells(selection: Selection, active: Integers, candidates: Source | None) -> pd.DataFrame:
    """List the wells that were sampled lately, and the user's candidates."""
    data = selection.data
    places = pd.DataFrame(
        {"well": selection.wells[active], "x": data.x[active], "y": data.y[active], "candidate": False}
    )
    if candidates is None:
        return places
    more = read_places(candidates, selection.crs, (data.x, data.y)).assign(candidate=True)
    if (again := more["well"].isin(places["well"])).any():
        tell(f"{counted(int(again.sum()), 'candidate')} among the wells that are sampled already, and counted once.")
    return pd.concat([places, more[~again]], ignore_index=True)


def _tell_of_places_left_out(
    layout: SamplingCells, history: pd.DataFrame, places: pd.DataFrame, available: pd.DataFrame
) -> None:
    if history.empty:
        raise InputError("No well lies in a cell. Check `bounds` and `cells`.")
    outside = places.drop(available.index)
    for count, kind in (((~outside["candidate"]).sum(), "well"), (outside["candidate"].sum(), "candidate")):
        if count:
            warn(f"{counted(int(count), kind)} in no cell that has samples, left out.")
    if layout.names and (empty := np.delete(layout.names, np.unique(history["cell"])).tolist()):
        warn(f"No well was sampled in {listing(empty)}, so there is no program for that.")


def share_asked(options: SamplingOptions) -> float | None:
    """Give the accuracy as a share of the mean, if it was given in percent."""
    accuracy = options.get("accuracy")
    return float(accuracy.removesuffix("%")) / 100 if isinstance(accuracy, str) else None


def _floor(selection: Selection, is_relative: bool) -> float | None:
    """Give the concentration from which on errors count as shares."""
    if isinstance(scale := natural_scale(selection.data), Arcsinh):
        return scale.knee
    if is_relative:
        raise OptionError(
            f"{selection.analyte} has no true zero, so a share of it means nothing. Give `accuracy` in its unit.",
            "accuracy",
        )
    return None


def cells_with_wells(
    cube: Cube, selection: Selection, terms: Terms, options: SamplingOptions
) -> tuple[SamplingCells, pd.DataFrame, dict[int, SampledCell], Pooled]:
    """Give the cells, the available wells with their `cell`, each cell that has samples, and the pooled scatter."""
    history = _visits(cube, selection)
    active = _still_sampled(history, selection)
    layout = SamplingCells.from_options(selection, active, options)
    places = _available_wells(selection, active, options.get("candidates"))
    history, available = layout.from_centers(history), layout.from_centers(places)
    available = available[available["cell"].isin(history["cell"])]
    _tell_of_places_left_out(layout, history, places, available)

    days = MONTHS.get(selection.period, 0) * YEAR / 12 or max(float(np.ptp(history["day"])), 1.0)
    share, means = share_asked(options), well_means(history)
    floor = _floor(selection, share is not None or options["relative"])
    found, pooled = scatters(means, options, days, floor)
    cells = {}
    for number, own in means.groupby("cell"):
        own_terms, wells = replace(terms, freedom=found[number].freedom), available[available["cell"] == number]
        cell = SampledCell(own_terms, found[number], own, wells, floor, selection.signed)
        cells[number] = cell if share is None else cell.asking(share)
    return layout, places.loc[available.index].assign(cell=available["cell"]), cells, pooled
