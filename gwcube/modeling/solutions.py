"""The default model's own solutions, for what no other method can give."""

from gwcube.errors import OptionError, setting
from gwcube.geostats.record.solution import Solution
from gwcube.modeling.job import Job, Shared


def solutions_by_domain(job: Job, shared: Shared, purpose: str) -> dict[int, Solution]:
    """Give the solution of each domain by its number, or refuse another method."""
    found: dict[int, Solution] = shared.own if job.model.domains else {0: shared.own}
    if not all(isinstance(own, Solution) for own in found.values()):
        raise OptionError(
            f"{purpose} needs the default model, which {setting('method', job.model.name)} is not. Leave out `method`, "
            "and the options that only it has.",
            "method",
        )
    return found
