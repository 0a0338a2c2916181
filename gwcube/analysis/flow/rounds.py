"""Each round's mean gradient and direction: those of a plane through the heads at the wells."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gwcube.errors import listing
from gwcube.geostats.anomalies import sites
from gwcube.geostats.data import MEASURED, Mask
from gwcube.geostats.plane import MeanFlow, mean_flow
from gwcube.kernels.arrays import Floats
from gwcube.modeling.covariates import carried_values, predict_at_wells
from gwcube.modeling.job import Job
from gwcube.modeling.seepage import Seepage
from gwcube.notices import tell

_FEWEST_SITES = 3


def _rows(job: Job, heads: Floats, wells: Mask, seepage: Seepage) -> Iterator[dict[str, Any]]:
    """Fit a plane in each period. A nest counts once, and a carried well adds nothing to the plane's certainty."""
    data = replace(job.data.take(wells=wells), z=None)
    site, per_gradient = sites(data), pd.Series(seepage.speed_per_gradient(data.x, data.y))
    speed = float(np.exp(np.log(per_gradient[per_gradient > 0]).mean()))
    is_read = data.present & (data.censored == MEASURED)
    for period, label in zip(job.selection.periods, job.labels, strict=True):
        at_wells = pd.DataFrame({"x": data.x, "y": data.y, "head": heads[period, wells] * seepage.to_length}).dropna()
        at_sites, read = at_wells.groupby(site[at_wells.index]).mean(), np.unique(site[is_read[period]]).size
        if read < _FEWEST_SITES:
            continue
        if found := mean_flow(at_sites[["x", "y"]].to_numpy(), at_sites["head"].to_numpy(), len(at_sites) / read):
            row = {"period": label, "wells": int(is_read[period].sum()), **found._asdict()}
            yield row | {f"velocity{end}": speed * row[f"gradient{end}"] for end in ("", "_lower", "_upper")}


def _heads_at_wells(job: Job) -> Floats:
    """Give the heads as (periods, wells). In place of a bound, as of a dry well, stands the model's median, if any."""
    heads, data = carried_values(job), job.data
    if not (is_bound := data.in_periods(job.selection.periods) & (data.censored != MEASURED)).any():
        return heads
    heads[is_bound] = np.nan
    if (modeled := is_bound & job.method.carried(data.only(~is_bound))).any():
        period, well, distribution = predict_at_wells(job, modeled)
        heads[period, well] = distribution.quantile(0.5)[0]
    return heads


def flow_by_round(job: Job, seepage: Seepage) -> pd.DataFrame:
    """Give a row for each period in which three sites were read; with domains, for each of those.

    A well that was not read counts with the value that the model carries it at, so that a gap turns no flow.
    """
    heads, domains, rows = _heads_at_wells(job), job.model.domains, []
    for number in job.method.by_domain:
        wells = job.near_slice & (np.equal(np.asarray(job.data.domain), number) if domains else True)
        named = {"domain": domains.names[number]} if domains else {}
        rows += [named | row for row in (_rows(job, heads, wells, seepage) if wells.any() else ())]
    sampled = [job.selection.labels[one] for one in job.selection.periods if job.data.present[one].any()]
    if lacking := [label for label in sampled if label not in {row["period"] for row in rows}]:
        tell(f"{job.selection.analyte}: no flow in {listing(lacking)}, for lack of three wells that are not on a line.")
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["period", "wells", *MeanFlow._fields])
    return table if seepage.conductivity is not None else table.filter(regex="^(?!velocity)")
