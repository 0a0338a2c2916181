"""What is new at a well: an exceedance, a rebound, a first detection or a record high. docs/reports.md defines them."""

from typing import NamedTuple

import numpy as np

from gwcube.analysis.well_trends import trough_before_rebound
from gwcube.geostats.data import BELOW_LIMIT, Mask
from gwcube.kernels.arrays import Floats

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
    """One well's visits in order of time. Those that are `new` are its last, or of the last round."""

    year: Floats
    value: Floats
    censored: np.ndarray
    exceeds: Mask
    undecided: Mask
    new: Mask

    @property
    def detected(self) -> Mask:
        return np.asarray(self.censored != BELOW_LIMIT)


class Event(NamedTuple):
    """An event, with the well's visit that shows it and the earlier one that it stands against, if there is any."""

    kind: str
    visit: int
    before: int | None


def new_exceedance(own: WellRecord, is_first_round: bool) -> Event | None:
    """Find a run of exceedances that began with a new visit, and lasts. In a network's first round, none is new."""
    if not own.exceeds[-1]:
        return None
    within = np.flatnonzero(~own.exceeds & ~own.undecided)
    before = int(within[-1]) if within.size else None
    since = (before or 0) + int(own.exceeds[before or 0 :].argmax())
    if not own.new[since] or (before is None and is_first_round):
        return None
    return Event(NEW_EXCEEDANCE, own.value.size - 1, since - 1 if before is None and since else before)


def rebound(own: WellRecord) -> Event | None:
    trough = trough_before_rebound(own.year, own.value, own.detected)
    return None if trough is None else Event(REBOUND, own.value.size - 1, trough)


def first_detection(own: WellRecord) -> Event | None:
    first = int(own.detected.argmax())
    return Event(FIRST_DETECTION, first, first - 1) if first and own.new[first] else None


def record_high(own: WellRecord) -> Event | None:
    detections, first_new = np.where(own.detected, own.value, -np.inf), int(own.new.argmax())
    if first_new < _FEWEST_BEFORE_RECORD:
        return None
    highest, before = int(detections.argmax()), int(detections[:first_new].argmax())
    is_record = detections[highest] > (1 + RECORD_MARGIN) * detections[before] > 0
    return Event(RECORD_HIGH, highest, before) if is_record else None
