"""Which wells to keep, and where to drill new ones."""
