"""Which wells must be watched, and how often each must be sampled."""
