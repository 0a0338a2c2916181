"""The methods by name, each as its class or as the import path of its class."""

# Options that are given without a method imply the first one here that takes them all.
METHODS: dict[str, str | type] = {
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
