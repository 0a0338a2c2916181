"""What the user can say about a model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from gwcube.catalog.options import CatalogOptions
from gwcube.cube.options import SelectionOptions
from gwcube.geostats.methods.options import MethodOptions
from gwcube.options.kinds import File, Number, Numbers, Text

if TYPE_CHECKING:
    from gwcube.modeling.model import Model
    from gwcube.storage.paths import PathLike


class SavedModelOptions(TypedDict, total=False):
    """A model that was fitted earlier."""

    model: Annotated["Model | PathLike | None", File("A saved model, in place of `method` and its options.")]


class ThresholdOptions(CatalogOptions, total=False):
    """The limit that values are compared with."""

    threshold: Annotated[float | None, Number("A limit in the analyte's unit, for exceedance and classes.", "VALUE")]
    standard: Annotated[
        str | None, Text("who, epa, eu or one of your catalog: take the threshold from that standard.", "NAME")
    ]


class RangeOptions(ThresholdOptions, total=False):
    """The limits on either side."""

    lower_limit: Annotated[
        float | None,
        Number("A value under this counts as an exceedance too, as for pH, oxygen or a water level.", "VALUE"),
    ]


class LimitOptions(RangeOptions, total=False):
    """The limits, and the classes of values."""

    brackets: Annotated[
        Sequence[float] | None,
        Numbers("Upper ends of the classes. Default: 0, the threshold, and three times it.", "A,B,.."),
    ]


class ModelOptions(SelectionOptions, SavedModelOptions, MethodOptions, LimitOptions, total=False):
    """Which values to use, and how to interpolate them. What is left out is chosen from the data."""
