"""Results that replace others, and files that disagree on a sample. A sample is one well, day and analyte."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from gwcube.cube.merging import RESULT, SAMPLE, also_in, side_by_side, stored_near
from gwcube.cube.stored import Stored
from gwcube.errors import counted, listing
from gwcube.ingest.samples.harmony import SAMPLE_COLUMNS, sample_table
from gwcube.ingest.samples.ledger import BY_HAND, FLAGGED, REPLACED, SUPERSEDED, Ledger
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.numbers import WITHDRAWN
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import constant, group_numbers, stack
from gwcube.kernels.arrays import Integers
from gwcube.notices import tell, warn

_MOST_TIMES_OF_SAMPLE = 3  # in a day, for a sample and its duplicates; more are a logger's readings
_SIGNS = np.array(["", "<", ">"])
_SUCCESSOR = ["value", "censored", "file", "row", "column"]
_EXAMPLES = 3


def as_reported(results: pd.DataFrame) -> list[str]:
    """Write results as their files gave them, such as `<0.5 ug/L`. A withdrawn one is `rejected`."""
    return [
        "rejected"
        if kind == WITHDRAWN
        else f"{_SIGNS[kind]}{'' if np.isnan(value) else f'{value:.15g}'} {unit}".strip()
        for kind, value, unit in zip(results["censored"], results["reported"], results["unit"], strict=True)
    ]


def places(results: pd.DataFrame) -> list[str]:
    """Name the file and the row of each result."""
    return [f"{file}, row {row}" for file, row in zip(results["file"], results["row"], strict=True)]


def sample_in_words(result: pd.Series) -> str:
    day = "" if pd.isna(result["time"]) else f" on {result['time']:%Y-%m-%d}"
    return f"{result['analyte']} at {result['well']}{day}"


def replaced_by(
    results: pd.DataFrame, successors: pd.DataFrame, status: Iterable[str], reasons: Iterable[str]
) -> pd.DataFrame:
    """Mark some results as replaced, each by the successor in its row. Those are kept as `new_value` and so on."""
    new = {f"new_{name}": successors[name].to_numpy(object) for name in _SUCCESSOR}
    return sample_table(results).assign(
        status=np.array(list(status), object), reason=np.array(list(reasons), object), **new
    )


def as_entries(replaced: pd.DataFrame) -> pd.DataFrame:
    """Make the ledger's entries for some replaced results."""
    ledger = Ledger()
    for status, own in replaced.groupby("status"):
        ledger.set_aside(own.assign(text=as_reported(own)), np.ones(len(own), bool), own["reason"], status)
    return ledger.table()


def samples_of(entries: pd.DataFrame) -> pd.DataFrame:
    """Give the ledger's entries their times as dates, and their values as `text`."""
    times = pd.to_datetime(entries["time"].astype(object), format="ISO8601", errors="coerce", utc=True)
    return entries.assign(time=times.dt.tz_localize(None).astype("datetime64[s]"), text=entries["value"])


def _flagged(entries: pd.DataFrame) -> pd.DataFrame:
    """Give the results that their file flags as rejected, as samples of the kind `WITHDRAWN`."""
    flagged = samples_of(entries[entries["reason"] == FLAGGED])
    kind, unit = np.full(len(flagged), WITHDRAWN, np.int8), constant("", len(flagged))
    return flagged.assign(value=np.nan, censored=kind, reported=np.nan, unit=unit)[SAMPLE_COLUMNS]


def without(samples: Spool, replaced: pd.DataFrame) -> Spool:
    return samples.map(lambda batch: less(batch, replaced)) if len(replaced) else samples


def less(samples: pd.DataFrame, replaced: pd.DataFrame) -> pd.DataFrame:
    """Take replaced results out of some samples."""
    return samples[~also_in(samples, replaced, RESULT)] if len(replaced) and len(samples) else samples


def replaced_before(samples: Spool, stored: Stored, supersede: bool) -> pd.DataFrame:
    """Find the new results that the cube has replaced already, and that must not come back with an old file.

    With `supersede`, the user asks for them, so only those stay out that a person has corrected or withdrawn.
    """
    entries = stored.records.set_aside
    past, found = samples_of(entries[entries["status"].isin(BY_HAND if supersede else REPLACED)]), []
    for batch in samples.batches() if len(past) else ():
        near = batch[batch["well"].isin(past["well"].unique()) & batch["time"].isin(past["time"])]
        found.append(near[also_in(near.assign(text=pd.Categorical(as_reported(near))), past, [*SAMPLE, "text"])])
    again = stack(found) if found else pd.DataFrame()
    if len(again):
        tell(
            f"{counted(len(again), 'result')} that the cube has replaced already, such as "
            f"{sample_in_words(again.iloc[0])}, will stay replaced."
        )
    return again


def _per_group(values: np.ndarray, groups: Integers, how: str) -> np.ndarray:
    return np.asarray(pd.Series(values).groupby(groups).transform(how))


def _of_shared_samples(results: pd.DataFrame, supersede: bool) -> pd.DataFrame:
    """Keep the results of the samples that several sources speak of, and give each `sample` a number.

    A logger's readings are told apart by their times. So are any with a time of day, unless they are to be superseded.
    """
    day = results["time"].dt.floor("D")
    by_day, source = group_numbers(results.assign(time=day), SAMPLE), results["source"].to_numpy()
    is_shared = _per_group(source, by_day, "min") < _per_group(source, by_day, "max")
    results, day, by_day = results[is_shared], day[is_shared], by_day[is_shared]
    of_source = group_numbers(results.assign(time=day), [*SAMPLE, "source"])
    by_clock = (
        _per_group(_per_group(results["time"].to_numpy(), of_source, "nunique"), by_day, "max") > _MOST_TIMES_OF_SAMPLE
    )
    if not supersede:
        by_clock |= _per_group(_per_group((results["time"] > day).to_numpy(), of_source, "any"), by_day, "all")
    return results.assign(sample=group_numbers(results.assign(time=results["time"].where(by_clock, day)), SAMPLE))


def _shared(stored: Stored | None, new: Records, supersede: bool) -> Iterator[pd.DataFrame]:
    """Give `_of_shared_samples`, some days at a time. `source` counts the new files from 1, and is 0 for the cube."""
    samples, order = new.samples, {name: number for number, name in enumerate(new.sources, 1)}
    if len(flagged := _flagged(new.set_aside)):
        samples = Spool(itertools.chain(samples.batches(), [flagged]))
    if stored is None:
        pairs: Iterable[tuple[pd.DataFrame, pd.DataFrame]] = ((batch[:0], batch) for batch in samples.batches())
    else:
        earlier = itertools.chain(stored_near(samples, stored), [_flagged(stored.records.set_aside)])
        pairs = side_by_side(earlier, samples.batches())
    for old, batch in pairs:
        if len(batch) and (len(old) or batch["file"].nunique() > 1):
            source = np.array([order.get(name, 0) for name in batch["file"].cat.categories])[batch["file"].cat.codes]
            yield _of_shared_samples(stack([old.assign(source=0), batch.assign(source=source)]), supersede)


def superseded(stored: Stored | None, new: Records) -> pd.DataFrame:
    """Find the results that the last file to speak of their sample does not have, as `replaced_by` gives them."""
    found = []
    for results in _shared(stored, new, supersede=True):
        is_last = results["source"] == results.groupby("sample")["source"].transform("max")
        still_stands = _per_group(is_last.to_numpy(), group_numbers(results, ["sample", "value", "censored"]), "any")
        outdated = results[~still_stands & (results["censored"] != WITHDRAWN)]
        last = results[is_last].sort_values("censored", key=lambda kind: kind == WITHDRAWN, kind="stable")
        successors = last.drop_duplicates("sample").set_index("sample").loc[outdated["sample"]]
        reasons = [
            f"{text} in {place}" for text, place in zip(as_reported(successors), places(successors), strict=True)
        ]
        found.append(
            replaced_by(outdated, successors, [SUPERSEDED] * len(reasons), (f"given as {why}" for why in reasons))
        )
    return stack(found) if found else pd.DataFrame()


def warn_of_disagreements(stored: Stored | None, new: Records) -> None:
    """Warn of the samples of which no one source has all the different results."""
    count, examples = 0, list[str]()
    for results in _shared(stored, new, supersede=False):
        sample, distinct = results["sample"].to_numpy(), group_numbers(results, ["sample", "value", "censored"])
        of_source = _per_group(distinct, group_numbers(results, ["sample", "source"]), "nunique")
        disputed = results[_per_group(distinct, sample, "nunique") > _per_group(of_source, sample, "max")]
        count += disputed["sample"].nunique()
        spans = disputed.groupby("sample")["value"].agg(["min", "max"])
        for number in (spans["min"] / spans["max"]).sort_values().index[: _EXAMPLES - len(examples)]:
            own = disputed[disputed["sample"] == number].drop_duplicates(["file", "value", "censored"])
            versions = (f"{text} in {file}" for text, file in zip(as_reported(own), own["file"], strict=True))
            examples.append(f"{sample_in_words(own.iloc[0])} ({listing(versions, 4)})")
    if count:
        warn(
            f"The files disagree on {counted(count, 'sample')}, such as {'; '.join(examples)}. Every value is kept, "
            "and repeats are pooled. If a later file corrects an earlier one, give `supersede`.",
            gist="The files disagree on some samples",
        )
