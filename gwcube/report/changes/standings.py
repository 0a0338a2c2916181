"""The wells that stand otherwise to a limit than they did in an issue, and those with new free product."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gwcube.analysis.facts.visits import excess
from gwcube.cube.replaced import SIGNS
from gwcube.errors import counted
from gwcube.report.content.site_facts import SiteFacts
from gwcube.report.content.table import EXCEEDS, UNDECIDED, Finding, ReportTable, Row, TableCell
from gwcube.report.content.words import dated, day, joined, measured, product_in_words

Title = Callable[[str], str]  # gives an analyte's name as a sentence has it
Facts = dict[str, Any]  # one well's row for one analyte
_BEGAN, _IN_BETWEEN, _UNTOLD, _ENDED = "began", "in between", "untold", "ended"  # how a well can stand otherwise
_WORDS = {
    _BEGAN: "has {} that the issue did not have",
    _IN_BETWEEN: "adds {} from before a well's last result",
    _UNTOLD: "cannot tell of {} that the issue had",
    _ENDED: "no longer has {} that the issue had",
}
_CAPTION = (
    "Bold on red exceeds the limit. This compares with the issue; the findings say what is new in the last round."
)


def _last_result(facts: Facts | None) -> TableCell:
    if facts is None:
        return TableCell("no result")
    text = measured(facts["result"], facts["unit"], SIGNS.index(facts["qualifier"]))
    mark = EXCEEDS if facts["exceeds"] else UNDECIDED if facts["undecided"] else ""
    return TableCell(text, mark=mark, aside=day(facts["last_sampled"]))


def _why_otherwise(before: Facts | None, after: Facts | None) -> str:
    """Say why a well stands otherwise to its limit, if that is not for its results."""
    if after is None:
        return "the record no longer has it under this name"
    limits = [
        pd.Series([facts["limit"], facts["lower_limit"]], dtype=float).fillna(-1) for facts in (before or after, after)
    ]
    return "" if np.allclose(limits[0], limits[1], atol=0) else "the limit has changed"


def _way(before: Facts | None, after: Facts | None, has_new_exceedance: bool) -> str | None:
    """Say in which way a well stands otherwise to its limit, if it does."""
    did, does = (bool(facts and facts["exceeds"]) for facts in (before, after))
    if does:
        return None if did else _BEGAN
    if did:
        return _UNTOLD if after and after["undecided"] else _ENDED
    return _IN_BETWEEN if has_new_exceedance else None


def _is_among(wells: Any, times: "pd.Series[Any]", results: pd.DataFrame) -> np.ndarray:
    """Mark the pairs of a well and a day that some results have."""
    days = pd.MultiIndex.from_arrays([results["well"], results["time"].to_numpy("datetime64[D]")])
    return pd.MultiIndex.from_arrays([wells, times.to_numpy("datetime64[D]")]).isin(days)


def _worst_new(site: SiteFacts, added: pd.DataFrame) -> dict[tuple[str, str], str]:
    """State each well's worst exceedance among the `added` results, by its analyte and id."""
    found = {}
    for history in site.judged:
        analyte, visits = history.selection.analyte, history.visits[history.visits["exceeds"]]
        visits = visits.assign(id=history.selection.wells[visits["well"]])
        new = visits[_is_among(visits["id"], visits["time"], added[added["analyte"] == analyte])]
        for row in new.assign(excess=excess(new["value"], history.limits)).sort_values("excess").itertuples():
            found[analyte, row.id] = dated(measured(row.stated, history.unit, row.censored), row.time)
    return found


def standings(
    then: pd.DataFrame, now: pd.DataFrame, added: pd.DataFrame, site: SiteFacts, title: Title
) -> Iterator[Finding]:
    """Name the wells that exceed a limit and did not, that have done so in between, and that did and no longer do."""
    before, after = (table.set_index(["analyte", "well"]).to_dict("index") for table in (then, now))
    worst = _worst_new(site, added)
    ways = {key: _way(before.get(key), after.get(key), key in worst) for key in {**after, **before}}
    by_way = {way: [key for key in ways if ways[key] == way] for way in _WORDS}
    if not (keys := [key for own in by_way.values() for key in own]):
        return
    reasons = {key: _why_otherwise(before.get(key), after.get(key)) for key in keys}
    rows: list[Row] = [
        {
            "Well": (after.get(key) or before[key])["name"],
            "Analyte": title(key[0]),
            "Last result as issued": _last_result(before.get(key)),
            "Last result now": _last_result(after.get(key)),
            "Remark": f"it had {worst[key]}" if key in worst and ways[key] != _BEGAN else reasons[key],
        }
        for key in keys
    ]
    parts = [_WORDS[way].format(counted(len(own), "exceedance")) for way, own in by_way.items() if own]
    headline = ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    others = sum(map(bool, reasons.values()))
    details = f"For {others:,} of these, the reason is another limit or name, and no new result." if others else ""
    table = ReportTable.from_rows("Exceedances come and gone", rows, _CAPTION)
    yield Finding(
        f"This report {headline}.", details, is_grave=bool(by_way[_BEGAN] or worst.keys() & set(keys)), table=table
    )


def new_product(site: SiteFacts, added: pd.DataFrame) -> Iterator[Finding]:
    """Name the wells in which free product has been found since their last issued gauging, which had none."""
    for name, gaugings in site.products.items():
        is_new = _is_among(gaugings["well"], gaugings["day"], added[added["analyte"] == name])
        found = gaugings[is_new & (gaugings["thickness"] > 0)]
        issued = gaugings[~is_new].drop_duplicates("well", keep="last").set_index("well").reindex(found["well"])
        is_known = (issued["thickness"].to_numpy() > 0) | (found["day"].to_numpy() < issued["day"].to_numpy())
        found = found[~is_known]
        if wells := [
            f"{row['name']} ({product_in_words(row['thickness'], row['unit'])} on {day(row['day'])})"
            for row in found.drop_duplicates("well").to_dict("records")
        ]:
            headline = f"Free product has appeared in {counted(len(wells), 'well')}."
            yield Finding(headline, f"It stood in {joined(wells, 30)}.", is_grave=True)
