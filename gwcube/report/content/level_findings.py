"""What a report says first of water levels: their trend, the storage, the depth to water, and the flow."""

from collections.abc import Iterator, Sequence

import numpy as np

from gwcube.analysis.well_trends import FALLING, NO_TREND, RISING
from gwcube.cube.seasons import Season
from gwcube.geostats.trends import Z_90
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.flow import flow_in_words, vertical_in_words
from gwcube.report.content.history import History, with_group
from gwcube.report.content.scene import Scene
from gwcube.report.content.storage import storage_in_words, yield_in_words
from gwcube.report.content.table import Finding
from gwcube.report.content.water_table import scope_in_words
from gwcube.report.content.words import number, percent

_SHALLOW = {"m": 2, "ft": 5}  # the depth within which roots and basements reach the water


def _when(period: str) -> str:
    return "" if period == "all" else f" in {period}"


def _is_depth(history: History) -> bool:
    return history.selection.record.substance == "depth_to_water"


def _at_wells(history: History) -> str:
    """Count the wells that are still read by the trend of their whole records."""
    trends = history.facts["trend"][history.facts["recent"]].value_counts()
    down, up = (trends.get(name, 0) for name in ((RISING, FALLING) if _is_depth(history) else (FALLING, RISING)))
    if not (tested := down + up + trends.get(NO_TREND, 0)):
        return ""
    return f"Over their whole records, {down:,} of the {tested:,} current wells show a fall, and {up:,} a rise."


def _trend(history: History, change: Scene) -> Iterator[Finding]:
    recipe, error = change.recipe, change.layers["trend_error"]
    rise = change.layers["trend"] * (-1 if _is_depth(history) else 1)
    if not (mapped := np.isfinite(rise)).any():
        return
    falls, rises = (float(np.mean((sign * rise > Z_90 * error)[mapped])) for sign in (-1, 1))
    season = f" (readings of {Season.read(recipe['season']).in_words})" if "season" in recipe else ""
    subject = f"From {' to '.join(recipe['ends'])}{season}, {with_group('the water table', history.group)}"
    mean, per_year = float(rise[mapped].mean()), f"{history.unit} a year".strip()
    moved = f"{'fell' if mean < 0 else 'rose'} by {number(abs(mean), 2)} {per_year} on average"
    is_widespread = (falls if mean < 0 else rises) > 1 / 2
    headline = f"{subject} {moved}." if is_widespread else f"{subject} has no one trend. It {moved}."
    shares = f"It clearly fell in {percent(falls)} of the mapped area, and clearly rose in {percent(rises)}."
    held = (
        f"The maps are held to {recipe['control']}, which bears on the change near it." if "control" in recipe else ""
    )
    yield Finding(headline, " ".join(filter(None, [shares, held, _at_wells(history)])))
    if "storage" in recipe and (said := storage_in_words(recipe["storage"])):
        basis = f"That is at {yield_in_words(recipe)}, and grows in step with the yield."
        yield Finding(with_group(said[0].removesuffix("."), history.group) + ".", " ".join([*said[1:], basis]))


def _depth(history: History, scene: Scene) -> Iterator[Finding]:
    layer = next(iter(scene.layers)) if _is_depth(history) else "depth_to_water"
    if layer not in scene.layers or not (mapped := np.isfinite(depths := scene.layers[layer][scene.opening])).any():
        return
    unit, (least, usual, most) = history.unit, np.quantile(depths[mapped], [0.05, 0.5, 0.95])
    details = f"In nine tenths of it, the depth is from {number(least, 2)} to {number(most, 2)} {unit}".rstrip() + "."
    if shallow := _SHALLOW.get(unit.partition(" ")[0]):
        details += f" It is under {shallow} {unit} in {percent(float(np.mean(depths[mapped] < shallow)))}."
    subject, when = with_group("The depth to water", history.group), _when(scene.periods[scene.opening])
    yield Finding(
        f"{subject}{when} is over {f'{number(usual, 2)} {unit}'.rstrip()} in half of the mapped area.", details
    )


def _of_last_round(chapter: Chapter, scope: str) -> Iterator[Finding]:
    """State the plane of the last round that has one, in each domain, and the vertical gradients."""
    rounds, vertical = chapter.summary("flow")["rounds"], chapter.table("flow", "vertical_gradients")
    periods = {row["period"] for row in rounds}
    last = chapter.history.last_period if chapter.history and chapter.history.last_period in periods else max(periods)
    for row in (row for row in rounds if row["period"] == last):
        headline, *details = flow_in_words(row, with_group("Groundwater", scope))
        if vertical is not None and "domain" not in row:
            details.append(vertical_in_words(vertical))
        yield Finding(headline, " ".join(details))


def _flow(chapters: Sequence[Chapter]) -> Iterator[Finding]:
    """State the flow once for each set of wells: by its last round's plane, or else by its water table."""
    heads_last = sorted(chapters, key=lambda chapter: bool(chapter.history and chapter.history.is_level))
    tables = {table.scope: table for chapter in heads_last if (table := chapter.water_table)}
    studied = {
        scope_in_words(chapter.scene.recipe) if chapter.scene else chapter.run.group: chapter
        for chapter in chapters
        if chapter.summary("flow").get("rounds")
    }
    for scope in tables | studied:
        if scope in studied:
            yield from _of_last_round(studied[scope], scope)
        elif way := (table := tables[scope]).flows_toward(-1):
            headline = f"{with_group('Groundwater', scope)} flows mainly toward the {way}{_when(table.periods[-1])}."
            yield Finding(headline, table.gradient_in_words(-1))


def level_findings(chapters: Sequence[Chapter], alone: bool) -> list[Finding]:
    """State what the water levels show. A report of levels `alone` that maps no trend counts those at the wells."""
    levels = [(one, one.history) for one in chapters if one.history and one.history.is_level]
    heads = [(one, history) for one, history in levels if one.change and not _is_depth(history)]
    found = [said for one, history in heads or levels if one.change for said in _trend(history, one.change)]
    depths = [said for one, history in levels if one.scene for said in _depth(history, one.scene)]
    if alone and not found:
        found = [Finding(said) for _, history in levels[:1] if (said := _at_wells(history))]
    return [*found, *_flow(chapters), *depths]
