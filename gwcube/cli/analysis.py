"""Commands that look at the data and judge a model."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

import gwcube as gw
from gwcube.analysis.options import (
    CheckOptions,
    DescribeOptions,
    FlowOptions,
    SectionOptions,
    ValidationOptions,
    VariogramOptions,
    ZoneStudyOptions,
)
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Analyte, Cube, Folder, OptionalFolder
from gwcube.cli.printing import (
    Closing,
    cell,
    facts,
    heading,
    model_lines,
    models_in_lines,
    progress_bar,
    table,
    written_lines,
)
from gwcube.errors import counted
from gwcube.options.groups import only

if TYPE_CHECKING:
    from gwcube.analysis.by_group import Study

_FIGURES = ("nondetects", "mean", "variance", "cv", "skewness", "kurtosis", "median", "minimum", "maximum", "outliers")
_MOST_SUSPECTS, _MOST_ROUNDS = 25, 12
_SCORES = ("scored", "rmse", "mae", "mbe", "r2", "rmse_transformed", "coverage_90", "success_rate")
_OF_TRENDS = ("well", "samples", "record_years", "median", "slope", "p", "stability", "half_life", "goal_year")
_OF_MODELS = ("fit", "practical_range", "weighted_error", "log_likelihood", "held_out_rmse", "variogram")


def finish(result: "gw.Result", output: Path | None, lines: list[str], scheduler: str | None = None) -> Outcome:
    """Write a result if there is a folder for it."""
    paths = gw.write_result(result, output, scheduler=scheduler) if output else []
    return {**result.summary, "files": paths}, lines + written_lines(paths)


def lines_by_group(found: "Study | gw.ByGroup[Study]", lines_of: "Callable[[Study], list[str]]") -> list[str]:
    """Make a study's lines. Of several groups, each gets a title, and its closing lines begin with its name."""
    if not isinstance(found, gw.ByGroup):
        return lines_of(found)
    lines = []
    for value, study in found.groups.items():
        name = f"{found.summary['by']} {value}"
        lines += [
            f"{name}:",
            *(Closing(f"{name}: {one}") if isinstance(one, Closing) else one for one in lines_of(study)),
        ]
    return lines


@command("check", CheckOptions)
def check(
    cube: Cube,
    analytes: Annotated[list[str] | None, Argument(metavar="[ANALYTE]...", help="Default: all.")] = None,
    output: OptionalFolder = None,
    **options: Any,
) -> Outcome:
    """Find wells and values that deserve a look. Nothing is changed."""
    from gwcube.modeling.suspects import well_in_words

    with progress_bar("Checking"):
        found = gw.check(cube, analytes, **options)
    summary, lines = found.summary, []
    for analyte in dict.fromkeys([*summary["analytes"], *summary["ion_checks"]]):
        own = [suspect for suspect in summary["suspects"] if suspect["analyte"] == analyte]
        wells = counted(len({suspect["well"] for suspect in own}), "well")
        lines.append(
            f"{analyte}: {counted(len(own), 'suspect')} at {wells}" if own else f"{analyte}: nothing stands out"
        )
        lines += [f"  {well_in_words(one)}, {one['period']}: {one['reason']}" for one in own[:_MOST_SUSPECTS]]
        if len(own) > _MOST_SUSPECTS:
            lines.append(f"  and {len(own) - _MOST_SUSPECTS:,} more, which -o and --json list.")
    if summary["suspects"]:
        lines.append(Closing("Nothing was changed. Correct the lab files, or leave a well out with --exclude."))
    return finish(found, output, lines)


@command("describe", DescribeOptions)
def describe(cube: Cube, analyte: Analyte, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Summarize an analyte: distribution, outliers and trends."""
    found = gw.describe(cube, analyte, **options)
    summary, wells = found.summary, found.wells.drop(columns="geometry")
    normality = "; ".join(f"{name} p = {cell(test['p'])}" for name, test in summary["normality"].items())
    trends, stability = (
        ", ".join(f"{count} {name}" for name, count in summary[key].items() if count) for key in ("trends", "stability")
    )
    lines = [
        f"{summary['analyte']} ({summary['unit'] or 'no unit'}): "
        f"{summary['n']:,} values at {summary['wells']:,} wells, one per well and period",
        *facts(only(summary, _FIGURES) | {"normality": f"{normality} (Lilliefors)", "wells' trends": trends}),
    ]
    trending = wells[wells["trend"].isin(["rising", "falling"])].sort_values("slope", key=abs, ascending=False)
    if len(trending):
        lines.append("The steepest trends (Sen's slope per year):")
        years = trending["goal_year"].map(lambda year: f"{year // 1:.0f}" if year < 9999 else None)
        lines += table(trending.assign(goal_year=years).head(8).to_dict("records"), _OF_TRENDS)
    if stability:
        lines.append(Closing(f"{summary['analyte']}, wells by their trend: {stability}."))
    found.summary["well_trends"] = wells.to_dict("records")
    return finish(found, output, lines)


def _variogram_lines(study: "gw.VariogramStudy") -> list[str]:
    summary, columns = study.summary, ("distance", "pairs", "semivariance")
    if "directional" in summary:
        experimental = table(summary["directional"], ("direction", *columns))
    else:
        experimental = table(summary["experimental"], columns)
    lines = [heading(summary), "Experimental variogram:", *experimental]
    return [*lines, "Models:", *table(summary["models"], _OF_MODELS), "Chosen:", *model_lines(summary)]


@command("variogram", VariogramOptions)
def variogram(cube: Cube, analyte: Analyte, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Show an analyte's variogram and every model fitted to it. With -o, save the model."""
    with progress_bar("Fitting"):
        study = gw.variogram(cube, analyte, **options)
    return finish(study, output, lines_by_group(study, _variogram_lines))


def _over_time(summary: Mapping[str, Any]) -> list[str]:
    """Say how the maps do at skipped visits and in their changes; of each group, if there are any."""
    rules = {
        "skipped_visits": ("At {n:,} skipped visits, the maps err", "a straight line through each well's own record"),
        "changes": ("In {n:,} changes at wells left out, they err", "inverse distance of the other wells' changes"),
    }
    return [
        f"{group and f'{group}: '}{start.format(**contest)} {contest['ratio']:.2f} times as much as {rule}."
        for group, own in summary.get("groups", {"": summary}).items()
        for key, (start, rule) in rules.items()
        if (contest := own.get(key)) and contest["ratio"] is not None
    ]


@command("validate", ValidationOptions)
def validate(cube: Cube, analyte: Analyte, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Score a model on values that it has not seen."""
    with progress_bar("Validating"):
        found = gw.validate(cube, analyte, **options)
    summary = found.summary
    scores = [name for name, value in only(summary, _SCORES).items() if value is not None]
    rows = table(summary["comparison"], ("method", *scores)) if "comparison" in summary else table([summary], scores)
    if "groups" in summary:
        each = [{**own, "group": value} for value, own in (*summary["groups"].items(), ("all", summary))]
        rows = table(each, ("group", *scores))
    scored = map(Closing, [f"Scheme {summary['scheme']}, {summary['n']:,} values:", *rows, *_over_time(summary)])
    lines = [*models_in_lines(summary), *scored]
    return finish(found, output, lines)


@command("section", SectionOptions)
def section(cube: Cube, analyte: Analyte, output: Folder, **options: Any) -> Outcome:
    """Draw a vertical section along a line."""
    with progress_bar("Predicting"):
        found = gw.section(cube, analyte, **options)
    return finish(found, output, lines_by_group(found, lambda one: models_in_lines(one.summary)))


def _flow_lines(study: "gw.FlowStudy") -> list[str]:
    from gwcube.report.content.flow import flow_in_words

    summary, columns = study.summary, [name for name in study.rounds if not name.startswith("velocity_")]
    rows, pairs = summary["rounds"], summary["nested_pairs"]
    lines = [heading(summary), *table(rows[-_MOST_ROUNDS:], columns)]
    lines += [
        Closing(" ".join(flow_in_words(row, "Groundwater"))) for row in rows if row["period"] == rows[-1]["period"]
    ]
    return lines + [Closing(f"{counted(pairs, 'pair')} of nested wells, with vertical gradients.")] * bool(pairs)


@command("flow", FlowOptions)
def flow(cube: Cube, analyte: Analyte, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Give each round's gradient and direction of flow, and vertical gradients at nests."""
    with progress_bar("Fitting"):
        found = gw.flow(cube, analyte, **options)
    return finish(found, output, lines_by_group(found, _flow_lines))


@command("zones", ZoneStudyOptions)
def zones(cube: Cube, analyte: Analyte, output: OptionalFolder = None, **options: Any) -> Outcome:
    """Compare inclusion zones by success rate and coverage, to pick a size."""
    with progress_bar("Comparing zones"):
        study = gw.compare_zones(cube, analyte, **options)
    summary = study.summary
    lines = [
        f"{heading(summary)}; classes end at {', '.join(map(cell, summary['brackets']))}",
        *table(summary["zones"], ("zone", "size", "radius", "success_rate", "coverage", "scored_share")),
    ]
    return finish(study, output, lines)
