"""Later files that supersede earlier ones, and files that disagree. A sample is one well, day and analyte."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from gwcube.cube.merging import RESULT, SAMPLE, also_in, by_day, side_by_side
from gwcube.cube.replaced import as_reported, marked_replaced, none_replaced, sample_in_words, samples_of
from gwcube.cube.stored import Stored
from gwcube.errors import counted, listing
from gwcube.ingest.samples.harmony import SAMPLE_COLUMNS, sample_table
from gwcube.ingest.samples.ledger import BY_HAND, FLAGGED, REPLACED, SUPERSEDED
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.numbers import WITHDRAWN
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import constant, group_numbers, stack
from gwcube.notices import tell, warn

# A sample and its duplicates are taken at a few times, within an hour. More than that are a series of readings.
_MOST_TIMES, _LONGEST_VISIT = 3, pd.Timedelta(hours=1)
_VALUE = ["sample", "value", "censored"]
_EXAMPLES = 3


def _flagged(entries: pd.DataFrame) -> pd.DataFrame:
    """Give the results that their file flags as rejected, as samples of the kind `WITHDRAWN`."""
    flagged = samples_of(entries[entries["reason"] == FLAGGED])
    kind, unit = np.full(len(flagged), WITHDRAWN, np.int8), constant("", len(flagged))
    return flagged.assign(value=np.nan, censored=kind, unit=unit)[SAMPLE_COLUMNS]


def replaced_before(samples: Spool, stored: Stored, supersede: bool) -> pd.DataFrame:
    """Find the new results that the cube has replaced already, and that must not come back with an old file.

    With `supersede`, the user asks for them, so only those stay out that a person has corrected or withdrawn.
    """
    entries, identity = stored.records.set_aside, [*SAMPLE, "text"]
    past, found = samples_of(entries[entries["status"].isin(BY_HAND if supersede else REPLACED)]), [sample_table()]
    for batch in samples.batches() if len(past) else ():
        near = batch[batch["well"].isin(past["well"].unique()) & by_day(batch)["time"].isin(by_day(past)["time"])]
        written = near.assign(text=pd.Categorical(as_reported(near)))
        same_time, is_dated_only = also_in(written, past, identity), written["time"] == by_day(written)["time"]
        others = past[~also_in(past, written, identity)]
        same_day = also_in(by_day(written), others, identity) | (
            is_dated_only & also_in(written, by_day(others), identity)
        )
        found.append(near[same_time | same_day])
    if len(again := stack(found)):
        tell(
            f"{counted(len(again), 'result')} that the cube has replaced already, such as "
            f"{sample_in_words(again.iloc[0])}, will stay replaced."
        )
    return again


def _of_shared_samples(results: pd.DataFrame, supersede: bool) -> pd.DataFrame:
    """Keep the results of the samples that several sources speak of, and give each `sample` a number.

    The readings of a series are told apart by their times. So are any that all have a time of day, unless they are to
    be superseded: a reissue may correct that time too.
    """
    results = results.assign(day=group_numbers(by_day(results), SAMPLE))
    sources = results.groupby("day")["source"]
    results = results[sources.transform("min") < sources.transform("max")]
    midnight, times = by_day(results)["time"], results.groupby(["day", "source"])["time"]
    first, last = times.transform("min"), times.transform("max")
    is_logged = (times.transform("nunique") > _MOST_TIMES).groupby(results["day"]).transform("any")
    is_spread = (last - first > _LONGEST_VISIT).groupby(results["day"]).transform("any")
    all_have_times = (last > midnight).groupby(results["day"]).transform("all")
    by_time = is_logged | (all_have_times & (is_spread | (not supersede)))
    return results.assign(sample=group_numbers(results.assign(time=results["time"].where(by_time, midnight)), SAMPLE))


def with_flagged(samples: Spool, records: Records) -> Spool:
    """Add the results that the files of some records flag as rejected. They too speak of their samples."""
    flagged = _flagged(records.set_aside)
    return Spool(itertools.chain(samples.batches(), [flagged])) if len(flagged) else samples


def shared(earlier: Spool, later: Spool, files: Iterable[str], supersede: bool) -> Iterator[pd.DataFrame]:
    """Give `_of_shared_samples`, some days at a time. `source` counts the later `files` from 1; the cube is 0."""
    order = {name: number for number, name in enumerate(files, 1)}
    if earlier:
        pairs: Iterable[tuple[pd.DataFrame, pd.DataFrame]] = side_by_side(earlier.batches(), later.batches())
    else:
        pairs = ((batch[:0], batch) for batch in later.batches())
    for old, batch in pairs:
        if len(batch) and (len(old) or batch["file"].nunique() > 1):
            source = np.array([order.get(name, 0) for name in batch["file"].cat.categories])[batch["file"].cat.codes]
            yield _of_shared_samples(stack([old.assign(source=0), batch.assign(source=source)]), supersede)


def is_in(results: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Mark the results that are like any of some others, in some columns."""
    alike = group_numbers(stack([results[columns], others[columns]]), columns)
    return np.isin(alike[: len(results)], alike[len(results) :])


def _outdated(earlier: pd.DataFrame, last: pd.DataFrame) -> pd.DataFrame:
    """Find the earlier results that the last file does not have.

    If that only rejects some values of a sample, such as one of two duplicates, the sample's other results stay.
    """
    valid, flagged = last[last["censored"] != WITHDRAWN], last[last["censored"] == WITHDRAWN]
    is_rejected = is_in(earlier, flagged, ["sample", "reported"])
    is_passed_over = ~is_rejected & earlier["sample"].isin(set(earlier["sample"][is_rejected]) - set(valid["sample"]))
    outdated = earlier[~is_in(earlier, valid, _VALUE) & ~is_passed_over]
    successors = stack([valid, flagged]).drop_duplicates("sample").set_index("sample").loc[outdated["sample"]]
    places = zip(as_reported(successors), successors["file"], successors["row"], strict=True)
    return marked_replaced(
        outdated, SUPERSEDED, [f"given as {text} in {file}, row {row}" for text, file, row in places]
    )


def superseded(earlier: Spool, later: Spool, files: Iterable[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Find the results that the last file to speak of their sample replaces.

    Also give that file's results which only repeat an earlier one at another time of day.
    """
    replaced, repeated = [none_replaced()], [sample_table()]
    for results in shared(earlier, later, files, supersede=True):
        is_last = results["source"] == results.groupby("sample")["source"].transform("max")
        before, last = results[~is_last & (results["censored"] != WITHDRAWN)], results[is_last]
        replaced.append(_outdated(before, last))
        unmatched, others = last[~also_in(last, before, RESULT)], before[~also_in(before, last, RESULT)]
        repeated.append(unmatched[also_in(unmatched, others, _VALUE)][SAMPLE_COLUMNS])
    return stack(replaced), stack(repeated)


def warn_of_disagreements(earlier: Spool, later: Spool, files: Iterable[str]) -> None:
    """Warn of the samples of which no one source has all the different results."""
    count, examples = 0, list[str]()
    for results in shared(earlier, later, files, supersede=False):
        versions = pd.Series(group_numbers(results, _VALUE), results.index)
        in_all = versions.groupby(results["sample"]).transform("nunique")
        in_one = versions.groupby([results["sample"], results["source"]]).transform("nunique")
        disputed = results[in_all > in_one.groupby(results["sample"]).transform("max")]
        count += disputed["sample"].nunique()
        spans = disputed.groupby("sample")["value"].agg(["min", "max"])
        for number in (spans["min"] / spans["max"]).sort_values().index[: _EXAMPLES - len(examples)]:
            own = disputed[disputed["sample"] == number].drop_duplicates(["file", "value", "censored"])
            texts = (f"{text} in {file}" for text, file in zip(as_reported(own), own["file"], strict=True))
            examples.append(f"{sample_in_words(own.iloc[0])} ({listing(texts, 4)})")
    if count:
        warn(
            f"The files disagree on {counted(count, 'sample')}, such as {'; '.join(examples)}. Every value is kept, "
            "and repeats are pooled. If a later file corrects an earlier one, give `supersede`.",
            gist="The files disagree on some samples",
        )
