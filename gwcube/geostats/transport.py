"""What is known of how a contaminant spreads at a site."""

from typing import NamedTuple


class Release(NamedTuple):
    """A place where a release is known to have been. One that is an area has a `radius`."""

    x: float
    y: float
    radius: float = 0.0


class Transport(NamedTuple):
    """The site's mean flow, in degrees clockwise from the grid's north, and its known releases."""

    bearing: float
    releases: tuple[Release, ...] = ()
