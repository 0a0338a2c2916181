"""Indicator kriging, which kriges 1 where a value exceeds the threshold and 0 where it does not."""

from dataclasses import dataclass, replace

import numpy as np

from gwcube.errors import InputError, OptionError, counted
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, Observations
from gwcube.geostats.distributions import Normal
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.methods.base import Fitted
from gwcube.geostats.methods.kriging import OrdinaryKriging
from gwcube.geostats.transforms import Indicator
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell


class KrigedIndicator(Normal):
    """A kriged indicator. Its mean is the probability of exceeding the one threshold that it knows."""

    def above(self, value: Floats | float) -> Floats:
        return self.mean


def _threshold(request: Request) -> float:
    if request.lower_limit is not None:
        raise OptionError("`method='indicator'` knows only an upper limit. Give `threshold` alone.", "method")
    if request.threshold is None:
        raise OptionError("`method='indicator'` needs `threshold` or `standard`.", "threshold")
    return request.threshold


@dataclass(frozen=True)
class IndicatorKriging(OrdinaryKriging):
    """Kriging that assumes no shape of distribution, and so gives only the probability of exceeding the threshold."""

    name = "indicator"
    takes = OrdinaryKriging.takes - {"block", "transform"} | {"trend"}
    gives = frozenset({"exceedance"})

    @classmethod
    def usable(cls, request: Request) -> Observations:
        """Drop the censored values whose limit does not tell on which side of the threshold they are."""
        data, threshold = request.data, _threshold(request)
        below, above = data.censored == BELOW_LIMIT, data.censored == ABOVE_LIMIT
        undecided = (below & (data.values > threshold)) | (above & (data.values < threshold))
        if undecided.any():
            tell(
                f"{request.analyte}: {counted(int(undecided.sum()), 'censored value')} left out, since the limit "
                f"does not tell on which side of {threshold:g} the value is."
            )
        data = replace(data, values=np.where(above, np.nextafter(data.values, np.inf), data.values)).only(~undecided)
        if not data.in_periods(request.periods).any():
            raise InputError(
                f"No value of {request.analyte} tells whether it is above {threshold:g}. Give a higher `threshold`."
            )
        return data

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        return cls.fit_with(request, request.options.get("trend") or "none", Indicator(_threshold(request)))

    def distribution(self, center: Floats, spread: Floats, within_cell: float = 0.0) -> KrigedIndicator:
        return KrigedIndicator(center, spread, self.transform)

    @property
    def own_threshold(self) -> float | None:
        return self.transform.threshold if isinstance(self.transform, Indicator) else None

    def observed(self, data: Observations) -> Floats:
        """Give the indicator of each value: 1 or 0."""
        treated = self.treated(data)
        return np.where(treated.censored == BELOW_LIMIT, 0.0, self.transform.forward(treated.values))

    def on_own_scale(self, data: Observations) -> Floats:
        return self.observed(data)
