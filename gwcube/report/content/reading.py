"""The paragraphs on how to read a report."""

from gwcube.report.content.report import Report

_OF_WELLS = (
    "Every well is held against the limit by its last sample, whether a map uses it or not. Of one day's repeats, the "
    "worst counts. A non-detect counts as below its reporting limit, and no more: if that is above the limit, it "
    "cannot tell.",
    "An exceedance is new if it began in the last round or in the well's own last, within a year. "
    "A well rebounds if its last sample, and some "
    "earlier one, are over three times all those of a year between them. A record high is over 20% above all of three "
    "or more earlier samples. Neither is listed under a tenth of the limit. A well stands under the gravest of these.",
    "A well is increasing or decreasing if a Mann-Kendall test has over 95% confidence, and probably so from 90%. "
    "Without that, it is stable if it does not rise and its samples vary by less than their mean. Where seasons "
    "matter, only like seasons are compared. It is increasing or decreasing lately if its "
    "last eight samples or two years, or the "
    "last third of its record, clearly take another way than the whole. It is up again if a falling well has a new "
    "exceedance or a record high, and down again if a rising one has newly fallen under a lower limit.",
)
_OF_MAPS = (
    "A map shows the median: a new well is as likely to be above it as below. A well on a map has its value of the "
    "period, which may be made of several samples. The findings and the latest round have single samples.",
    "A map is sound if it predicts wells that are left out with at least 25% less error than the network's median "
    "does, and weak if with 5% less. The gain must also be more than chance would give.",
)
_OF_PLUMES = (
    "A plume's figures come from many simulated fields that agree with the wells. Its trends are judged as if every "
    "well had been sampled in every period. It is closed if clean wells surround it."
)
_OF_LEVELS = (
    "A well's level is increasing or decreasing if a Mann-Kendall test has over 95% confidence, and probably so from "
    "90%. Where seasons matter, only like seasons are compared. A record under two years gets no trend."
)
_OF_CHANGE = (
    "The map of the trend has the slope of a straight line through each place's levels. That is clearly a fall or a "
    "rise if its 90% interval leaves out zero. It says how the water table moved, and is no forecast.",
    "The change in storage is the change in level times the specific yield, summed over the area. It holds for an "
    "unconfined aquifer. Its interval counts what the wells cannot show, but no error in the specific yield.",
)


def how_to_read(report: Report) -> list[str]:
    """Define the report's words, as far as it uses them."""
    chapters = report.chapters
    return [
        *([_OF_LEVELS] if report.of_levels else _OF_WELLS),
        *(_OF_MAPS if any(chapter.scene for chapter in chapters) else ()),
        *([_OF_PLUMES] if any(chapter.summary("plume") for chapter in chapters) else ()),
        *(_OF_CHANGE if any(chapter.change for chapter in chapters) else ()),
    ]
