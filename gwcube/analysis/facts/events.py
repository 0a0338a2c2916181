"""What is new at a well: an exceedance, a rebound, a first detection or a record high. docs/reports.md defines them."""

from typing import NamedTuple

import numpy as np

from gwcube.analysis.well_trends import trough_before_rebound
from gwcube.geostats.data import BELOW_LIMIT, Mask
from gwcube.kernels.arrays import Floats
from gwcube.modeling.thresholds import Limits

EVENTS = NEW_EXCEEDANCE, REBOUND, FIRST_DETECTION, RECORD_HIGH = (  # the gravest first
    "new exceedance",
    "rebound",
    "first detection",
    "record high",
)
RECORD_MARGIN = 0.2  # above all earlier detections. Duplicates of one sample may well differ by less.
NEGLIGIBLE = 0.1  # of the limit. Below that, as with tritium near zero, the lab's noise makes rebounds and records.
_FEWEST_BEFORE_RECORD = 3  # samples; of fewer, any other is a record by chance


class WellRecord(NamedTuple):
    """One well's visits in order of time. Those that are `new` are of its own last period, or of the last round."""

    year: Floats
    value: Floats
    censored: np.ndarray
    exceeds: Mask
    undecided: Mask
    new: Mask
    in_first_round: Mask
    stated: Floats
    time: np.ndarray

    @property
    def detected(self) -> Mask:
        return np.asarray(self.censored != BELOW_LIMIT)


class Event(NamedTuple):
    """An event, with the well's visit that shows it and the earlier one that it stands against, if there is any."""

    kind: str
    visit: int
    before: int | None


def new_exceedance(own: WellRecord) -> Event | None:
    """Find the start of the well's last run of exceedances, if that is new.

    In the first round, it is new only after a result within the limit.
    """
    if not own.exceeds.any():
        return None
    exceedances = np.flatnonzero(own.exceeds)
    within = np.flatnonzero(~own.exceeds[: exceedances[-1]] & ~own.undecided[: exceedances[-1]])
    start = int(exceedances[exceedances > within.max(initial=-1)][0])
    if not own.new[start] or (own.in_first_round[start] and not within.size):
        return None
    return Event(NEW_EXCEEDANCE, start, start - 1 if start else None)


def rebound(own: WellRecord) -> Event | None:
    trough = trough_before_rebound(own.year, own.value, own.detected)
    return None if trough is None else Event(REBOUND, own.value.size - 1, trough)


def first_detection(own: WellRecord) -> Event | None:
    first = int(own.detected.argmax())
    return Event(FIRST_DETECTION, first, first - 1) if first and own.new[first] else None


def record_high(own: WellRecord) -> Event | None:
    """Find the last new visit that is well above every detection before it."""
    detections = np.where(own.detected, own.value, -np.inf)
    for visit in np.flatnonzero(own.new)[::-1].tolist():
        if visit >= _FEWEST_BEFORE_RECORD and detections[visit] > (1 + RECORD_MARGIN) * detections[:visit].max() > 0:
            return Event(RECORD_HIGH, visit, int(detections[:visit].argmax()))
    return None


def gravest(own: WellRecord, limits: Limits, from_zero: bool) -> Event | None:
    """Give a well's gravest event. Unless only a rise can do harm, the only kind is a new exceedance."""
    if (event := new_exceedance(own)) or not from_zero or limits.lower is not None:
        return event

    def material(event: Event | None) -> Event | None:
        return event if event and own.value[event.visit] >= NEGLIGIBLE * (limits.threshold or 0) else None

    return material(rebound(own)) or first_detection(own) or material(record_high(own))
