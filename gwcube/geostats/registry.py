"""The methods by name. A method's file is imported when it is first used, so that listing them costs nothing."""

import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gwcube.geostats.methods.base import Method

# Options that are given without a method imply the first one here that takes them all.
METHODS: "dict[str, str | type[Method]]" = {
    "ordinary": "gwcube.geostats.methods.kriging:OrdinaryKriging",
    "universal": "gwcube.geostats.methods.kriging:UniversalKriging",
    "external": "gwcube.geostats.methods.kriging:ExternalDriftKriging",
    "indicator": "gwcube.geostats.methods.indicator:IndicatorKriging",
    "spacetime": "gwcube.geostats.methods.spacetime:SpaceTimeKriging",
    "idw": "gwcube.geostats.methods.idw:InverseDistance",
    "cokriging": "gwcube.geostats.methods.cokriging:CoKriging",
    "record": "gwcube.geostats.methods.record:Record",
    "event": "gwcube.geostats.methods.event:Event",
    "blend": "gwcube.geostats.blend.method:Blend",
}


def method_named(name: str) -> "type[Method]":
    """The class of a method."""
    entry = METHODS[name]
    return pkgutil.resolve_name(entry) if isinstance(entry, str) else entry
