"""Reading the rates of pumping wells, and finding those that held when the heads were read."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gwcube.cube.layout import Cube
from gwcube.cube.periods import Times
from gwcube.cube.selection import Selection, selected_samples
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.geostats.pumps import Pumps
from gwcube.ingest.points import PlacedTable
from gwcube.kernels.arrays import Floats
from gwcube.modeling.levels import require_head
from gwcube.notices import tell, warn

_WELL_RADIUS = 0.3  # in meters: about that of a borehole with its gravel pack
_NEEDED = "well, x, y and rate, and perhaps date"


def _in_force(rows: pd.DataFrame, days: Times) -> Floats:
    """Give one pump's rate on some days. A rate holds from its date until the next, and is zero before the first."""
    rows = rows.sort_values("day")
    return np.asarray(np.r_[0.0, rows["rate"]][np.searchsorted(rows["day"].to_numpy("datetime64[D]"), days, "right")])


def _tell_of_unseen_rates(selection: Selection, totals: Floats) -> None:
    """Warn of periods without readings in which the pumping differs. Only wells can say how far its cones reach."""
    sampled = selection.data.sampled_periods
    usual = np.interp(selection.periods, sampled, totals[sampled])
    if (unseen := ~np.isclose(totals[selection.periods], usual, rtol=0.05)).any():
        warn(
            f"{selection.analyte}: no heads were read in {listing(np.array(selection.asked_labels)[unseen])}, and the "
            "pumping differs there. The cones have the right shape, but the whole map may lie too high or too low, "
            "beyond its band."
        )


def _rates_by_period(cube: Cube, selection: Selection, rows: pd.DataFrame, name: str) -> Floats:
    """Average each pump's rate over the days on which a period's heads were read; without any, take its first day."""
    samples, periods = selected_samples(cube, selection), len(selection.labels)
    if selection.period == "window":
        samples = samples[selection.within_time(samples["time"].to_numpy())].assign(period=0)
    if samples["time"].isna().any():
        raise OptionError(f"`pumping`: {name} has dates, and some heads have none. Leave out that column.", "pumping")
    read = samples[samples["period"] < periods].assign(day=samples["time"].dt.floor("D"))
    read = read.groupby(["period", "day"], as_index=False).size()
    unread = np.setdiff1d(np.arange(periods), read["period"])
    period, weight = np.r_[read["period"], unread], np.r_[read["size"], np.ones(unread.size)]
    days = np.r_[read["day"].to_numpy("datetime64[D]"), selection.starts[unread].astype("datetime64[D]")]
    if early := int(read["size"][read["day"] < rows["day"].min()].sum()):
        warn(f"{name} begins on {rows['day'].min():%Y-%m-%d}, so {counted(early, 'earlier head')} count as unpumped.")
    sums = [np.bincount(period, weight * _in_force(own, days)) for _, own in rows.groupby("pump")]
    rates = np.transpose(sums) / np.bincount(period, weight)[:, None]
    _tell_of_unseen_rates(selection, rates.sum(axis=1))
    return np.asarray(rates)


def read_pumps(cube: Cube, source: Any, selection: Selection) -> Pumps:
    """Read a table of pumps. The rates may be in any one unit, since the wells set the depth of the cones."""
    require_head(selection, "pumping")
    data, table = selection.data, PlacedTable.read(source, selection.crs, (selection.data.x, selection.data.y))
    rows = pd.DataFrame({"well": table.names, "x": table.x, "y": table.y, "rate": table.numbers("rate", _NEEDED)})
    rows["pump"], rows["day"] = rows.groupby(["well", "x", "y"]).ngroup(), table.days
    if (undated := rows["day"].isna()).any() and not undated.all():
        raise InputError(f"{table.name}, row {table.rows[undated][0]} has no date. Give the day when its rate began.")
    if (twice := rows.duplicated(["pump", "day"])).any():
        raise InputError(
            f"{table.name}, row {table.rows[twice][0]}: that pump has a rate already. Give it one for each date."
        )
    pumps = rows.drop_duplicates("pump").sort_values("pump")
    if rows["day"].isna().all():
        rates = np.tile(pumps["rate"].to_numpy(), (len(data.values), 1))
    else:
        rates = _rates_by_period(cube, selection, rows, table.name)
    radius = _WELL_RADIUS / selection.crs.axis_info[0].unit_conversion_factor
    nearest = KDTree(pumps[["x", "y"]]).query(np.column_stack([data.x, data.y]))[0]
    if not rates.any() or nearest.min() > 2 * data.extent:
        raise OptionError(f"`pumping`: no pump of {table.name} runs near the wells. Check x, y and rate.", "pumping")
    if (pumped := np.array(selection.names, object)[nearest <= radius]).size:
        warn(
            f"{selection.analyte}: {listing(pumped, 5)} lie at a pump. A level inside a pumping well is lower than "
            "the aquifer's, and deepens all cones. `exclude` leaves it out."
        )
    tell(f"{selection.analyte}: {counted(len(pumps), 'pump')} of {table.name}, with extraction counted as positive.")
    return Pumps(pumps["x"].to_numpy(), pumps["y"].to_numpy(), rates, radius, data.extent)
