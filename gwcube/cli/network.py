"""Commands that design the network."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

import gwcube as gw
from gwcube.cli.analysis import finish, lines_by_group
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Analytes, Cube, Folder, OptionalFolder
from gwcube.cli.printing import Closing, cell, facts, progress_bar, table
from gwcube.errors import counted
from gwcube.network.options import EntropyOptions, FrequencyOptions, NetworkOptions, PlanOptions, SamplingOptions
from gwcube.options.groups import only

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_CURVE = ("K", "L", "r2", "r2_between_wells", "status")
_OF_CELL = (
    "cell",
    "mean",
    "k_now",
    "n_now",
    "cost_now",
    "accuracy_now",
    "k",
    "n",
    "cost_proposed",
    "accuracy_proposed",
)
_OF_COSTS = ("cost", "wells", "samples", "accuracy", "relative_accuracy", "program")
_MOST_ROWS = 25


def _entropy_lines(study: "gw.EntropyStudy") -> list[str]:
    found = study.summary["analytes"]
    shared = [
        {
            "analyte": name,
            "wells": one["wells"]["used"],
            "classes": one["classes"],
            "floor": one["floor"],
            **one["transinformation"],
        }
        for name, one in found.items()
    ]
    correlated = [{"analyte": name, **one["correlation"]} for name, one in found.items()]
    groups = [", ".join(group) for group in study.summary["groups"] if len(group) > 1]
    return [
        "Transinformation against distance, in nats:",
        *table(shared, ("analyte", "wells", "classes", "T0", "Tmin", "floor", *_OF_CURVE)),
        "Correlation against distance:",
        *table(correlated, ("analyte", "T0", "Tmin", *_OF_CURVE)),
        *(f"Alike, so that one can stand for the others: {group}" for group in groups),
    ]


@command("entropy", EntropyOptions)
def entropy(
    cube: Cube,
    output: Folder,
    analytes: Annotated[list[str] | None, Argument(metavar="[ANALYTE]...", help="Default: all.")] = None,
    **options: Any,
) -> Outcome:
    """Measure each well's information, and how far wells share it."""
    with progress_bar("Comparing wells"):
        study = gw.entropy(cube, analytes, **options)
        return finish(study, output, _entropy_lines(study), options.get("scheduler"))


def _network_lines(design: "gw.NetworkDesign") -> list[str]:
    summary = design.summary
    candidates = counted(summary["candidates"], "well")
    sizes = {
        "recommended": f"{summary['recommended']} wells, at a tolerance of {summary['tolerance']:.0%}",
        "always kept": f"{summary['protected']}, for a limit, for the model or as asked"
        if summary["protected"]
        else None,
        "information": f"{summary['information_share']:.0%} of that of all wells",
    }
    unseen = f", in {summary['held_out']}, which the rankings did not see" if summary["held_out"] else ""
    others = {"random networks": summary["rmse_random"], "all wells": summary["rmse_all_wells"]}
    lines = [
        f"{', '.join(summary['analytes'])}: keep {summary['keep']} of {candidates}, ranked by {summary['criterion']}",
        *facts(sizes),
        f"RMSE on the kriged scale at that share of wells{unseen}:",
        *facts(summary["rmse_by_criterion"] | others),
    ]
    if design.sites is not None and summary["new_sites"]:
        cut = "uncertainty" if summary["new_sites"]["goal"] == "threshold" else "variance"
        lines.append(f"New wells, and the share of the {cut} that they cut:")
        columns = [name for name in ("rank", "x", "y", "depth", "total_share_cut") if name in design.sites]
        lines += table(design.sites.to_dict("records"), columns)
    return lines


@command("network", NetworkOptions)
def network(cube: Cube, analytes: Analytes, output: Folder, **options: Any) -> Outcome:
    """Rank wells, recommend how many to keep, and site new ones."""
    with progress_bar("Ranking wells"):
        design = gw.design_network(cube, analytes, **options)
        return finish(design, output, lines_by_group(design, _network_lines))


def _sampling_lines(plan: "gw.SamplingPlan") -> list[str]:
    from gwcube.report.content.network import sampling_in_words

    summary = plan.summary
    if plan.cells is None:
        program = f"{counted(summary['wells'], 'well')}, with {counted(summary['samples'], 'sample')} each"
        figures = {"standard error": summary["standard_error"], "expected loss": summary.get("expected_loss")}
        return [f"{program}, cost {summary['cost']:,.2f}.", *facts(figures)]
    pooled = ", ".join(
        f"{name} {cell(value)}" for name, value in only(summary["pooled"], ("sigma1", "sigma2", "rho")).items()
    )
    assert plan.curve is not None
    best, marked = (plan.curve[(plan.curve["program"] == "") == wanted] for wanted in (True, False))
    shown = plan.curve.loc[sorted({*best.index[:: max(len(best) // 8, 1)], *marked.index})]
    shares = shown["relative_accuracy"].map("{:.0%}".format, "ignore")
    return [
        f"{summary['analyte']}: {counted(summary['cells'], 'cell')}; pooled {pooled}",
        *table(plan.cells.head(40).to_dict("records"), _OF_CELL),
        "The best accuracy for each cost, over all cells:",
        *table(shown.assign(relative_accuracy=shares).to_dict("records"), _OF_COSTS),
        Closing(sampling_in_words(summary)),
    ]


@command("sampling", SamplingOptions)
def sampling(
    cube: Annotated[
        Path | None, Argument(metavar="[CUBE]", help="Leave it out to give --sigma1 and --sigma2 instead.")
    ] = None,
    analyte: Annotated[str | None, Argument(metavar="[ANALYTE]")] = None,
    output: OptionalFolder = None,
    **options: Any,
) -> Outcome:
    """Weigh cost against accuracy: the cheapest program for an accuracy, or the best for a budget."""
    plan = gw.plan_sampling(cube, analyte, **options)
    return finish(plan, output, _sampling_lines(plan))


def _first_rows(rows: "DataFrame", columns: tuple[str, ...]) -> list[str]:
    more = [f"  and {len(rows) - _MOST_ROWS:,} more"] if len(rows) > _MOST_ROWS else []
    return [*table(rows.head(_MOST_ROWS).to_dict("records"), columns), *more]


@command("frequency", FrequencyOptions)
def frequency(cube: Cube, analytes: Analytes, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Find how seldom each well can be sampled."""
    with progress_bar("Thinning the histories"):
        found = gw.plan_frequency(cube, analytes, **options)
    lines = []
    for name, one in found.summary["analytes"].items():
        rows = found.table.query("analyte == @name and per_year_now > 0").sort_values(
            "proposed_per_year", kind="stable"
        )
        lines += [f"{name}:", *_first_rows(rows, ("name", "per_year_now", "proposed_per_year", "reason"))]
        samples = f"from {cell(one['samples_now'])} to {cell(one['samples_proposed'])} samples a year"
        lines.append(Closing(f"{name}: {one['wells_thinned']} of {one['wells']} wells can be sampled less, {samples}."))
    summary, lines = finish(found, output, lines)
    return {**summary, "wells": found.table.drop(columns="geometry").to_dict("records")}, lines


def _plan_lines(plan: "gw.MonitoringPlan") -> list[str]:
    from gwcube.report.content.plan import plan_in_words

    rows = plan.table.sort_values("action", key=lambda actions: actions == "keep", kind="stable")
    lines = _first_rows(rows, ("name", "action", "per_year_now", "proposed_per_year", "reason"))
    return [*lines, *map(Closing, plan_in_words(plan.summary))]


@command("plan", PlanOptions)
def plan(cube: Cube, analytes: Analytes, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Make one plan for all analytes: keep, sample less, drop or drill."""
    with progress_bar("Planning"):
        found = gw.plan_monitoring(cube, analytes, **options)
    summary, lines = finish(found, output, lines_by_group(found, _plan_lines))
    assert found.table is not None
    return {**summary, "wells": found.table.drop(columns="geometry").to_dict("records")}, lines
