"""What to tell of a plume's figures: where they are bounds, or rest on little."""

import pandas as pd

from gwcube.analysis.plume.site import Site
from gwcube.analysis.plume.sums import Totals
from gwcube.errors import counted, listing
from gwcube.modeling.job import Job
from gwcube.notices import tell, warn

FEWEST_CELLS, _WIDEST = 25, 100  # of a plume; and its mass's upper end over its median
_MOSTLY_NEAR = 0.2  # the share of a plume that may lie far from the wells without a notice
_LARGEST_PLUME = 500e6  # m2, beyond which no single source is the cause. It decides only whether advice is given.


def _tell_of_openings(name: str, table: pd.DataFrame) -> None:
    if (unclosed := table[~table["closed"] & table["area"].notna()]).empty:
        return
    last = unclosed.iloc[-1]
    ways = [f"no clean well lies beyond it ({last['no_clean_well_to']})"] if last["no_clean_well_to"] else []
    ways += [f"it reaches the edge of the counted area ({last['at_edge_to']})"] if last["at_edge_to"] else []
    warn(
        f"{name}: the plume is not closed in {len(unclosed)} of {counted(len(table), 'period')}, so its area and mass "
        f"there are lower bounds. In {last['period']}, {', and '.join(ways)}.",
        gist="The plume is not always closed, so its size is a lower bound",
    )


def _tell_of_high_limits(job: Job, table: pd.DataFrame) -> None:
    name, blind = job.selection.analyte, job.under_high_limits[job.selection.periods].sum(axis=1)
    if len(undecided := table["period"][table["area"].isna()]):
        warn(
            f"{name}: the plume cannot be judged in {listing(undecided, 4)}, for the reporting limits are too high.",
            gist="High reporting limits hide the plume in some periods",
        )
    if len(unsure := table["period"][table["area"].notna() & (blind > table["wells"] / 4)]):
        warn(
            f"{name}: in {listing(unsure, 4)}, over a quarter of the wells have a reporting limit above the threshold. "
            "They cannot close the plume, so its area there may also be too large.",
            gist="High reporting limits may make the plume too large",
        )


def _tell_of_weak_figures(name: str, table: pd.DataFrame, sums: list[Totals], site: Site) -> None:
    no_value = max(1 - one.counted.with_value / one.counted.whole for one in sums)
    no_water = max(one.sums.without_water.mean() for one in sums)
    if (far := table["share_far_from_wells"][table["area"] > 0].median()) > _MOSTLY_NEAR:
        warn(
            f"{name}: {far:.0%} of the plume's area lies far from every well, where it is only what the model cannot "
            "rule out. For the known plume, leave out `boundary`, `bounds` and `like`.",
            gist="Much of the plume lies far from every well",
        )
    if (largest := table["area"].max()) > _LARGEST_PLUME:
        tell(f"{name}: {largest / 1e6:,.0f} km2 are a region rather than a plume. `gwcube zonal` gives it by district.")
    if no_value > 1e-9:
        warn(
            f"{name}: up to {no_value:.0%} of the area has no value, and counts as outside the plume.",
            gist="Part of the area has no value, and counts as outside the plume",
        )
    if no_water:
        warn(
            f"{name}: up to {no_water:,.0f} m2 of the plume have no `porosity` or `thickness` in their raster. "
            "They count for the area, but not for the mass or the center.",
            gist="Part of the plume has no `porosity` or `thickness`",
        )
    if (unseen := (table["wells_above"] == 0) & (table["area"] > 0)).any():
        tell(
            f"{name}: no well is above the limit in {listing(table['period'][unseen], 4)}. The plume there is only "
            "what may lie between them, or remain at those that were not sampled."
        )
    if table["wells_above"].any() and table["area"].max() < FEWEST_CELLS * site.cell_area:
        warn(
            f"{name}: the plume covers under {FEWEST_CELLS} cells. Give a finer `resolution`.",
            gist="The plume covers few cells, so give a finer `resolution`",
        )
    if (wide := (table["mass_upper"] > _WIDEST * table["mass"]) & (table["probability"] > 0.9)).any():
        warn(
            f"{name}: in {listing(table['period'][wide], 4)}, the mass may be over {_WIDEST} times its median. Its "
            "upper end rests on the model's tail, and not on any well.",
            gist="The upper end of the mass rests on no well",
        )


def tell_of_caveats(job: Job, table: pd.DataFrame, sums: list[Totals], site: Site) -> None:
    """Tell of all that a reader of the table must know."""
    _tell_of_openings(job.selection.analyte, table)
    _tell_of_high_limits(job, table)
    _tell_of_weak_figures(job.selection.analyte, table, sums, site)
    if (product := job.selection.product) and table["period"].isin(product.thickness.index.get_level_values(1)).any():
        warn(
            f"{job.selection.analyte}: the mass is only what is dissolved, and the free product holds far more. Near "
            "wells with product, it rests on a bound and not on samples.",
            gist="The plume's mass leaves out the free product",
        )
