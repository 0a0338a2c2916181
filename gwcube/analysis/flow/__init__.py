"""Where the groundwater flows: in each round, and between the wells of a nest."""
