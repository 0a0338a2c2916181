"""Clearing a folder of an analyte's rasters that came from other data than the new ones.

A folder holds several sets: the maps of each group and depth, and realizations. Each run replaces only its own set,
so the others would outlive a correction of the data.
"""

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gwcube.errors import listing
from gwcube.export.records import part_ending, read_record
from gwcube.mapping.store import MapRecipe, store_attributes
from gwcube.notices import Passing, tell, warn
from gwcube.storage.drafts import AnyDraft, Draft
from gwcube.storage.paths import Location, safe_name, shown_path, users_copy

REALIZATIONS = "realizations"  # the kind of their store


class _Set(NamedTuple):
    """The files of one run, which begin with or are listed under its `stem`."""

    stem: str
    recipe: MapRecipe
    files: set[str]


def realization_rasters(folder: Location, recipe: MapRecipe) -> set[str]:
    """Find the files in a folder that are single realizations of a recipe's analyte, group and depth."""
    analyte, part = safe_name(recipe["analyte"]), part_ending(recipe)
    pattern = re.compile(rf"{re.escape(analyte)}_realization_\d+_[^_]+{re.escape(part)}\.[a-z.]+")
    return {path.name for path in folder.glob("*") if pattern.fullmatch(path.name)}


def _stem_of(recipe: MapRecipe) -> str:
    """Give the name of a set's record and store, without their endings."""
    return "_".join(filter(None, [safe_name(recipe["analyte"]), recipe.get("product"), recipe.get("part")]))


def _sets_in(folder: Location, analyte: str) -> Iterator[_Set]:
    """Find the analyte's sets. A record or store that has been given another name is the user's own copy."""
    for name in sorted(entry.name for entry in folder.glob(f"{safe_name(analyte)}*")):
        path = folder / name
        if path.suffix == ".json" and (record := read_record(path)):
            files = {Path(file).name for file in record.get("files", ())} - {"", ".."}  # none leads out of the folder
            if f"{path.stem}.zarr" in files:
                yield _Set(path.stem, record, {name, *files, *(f"{file}.aux.xml" for file in files)})
        elif path.suffix == ".zarr" and "recipe" in (attrs := store_attributes(path)):
            recipe = json.loads(attrs["recipe"])
            if path.stem != _stem_of(recipe):
                continue
            if attrs.get("gwcube_kind") == REALIZATIONS:
                yield _Set(path.stem, recipe, {name, *realization_rasters(folder, recipe)})
            elif not read_record(folder / f"{path.stem}.json"):  # nothing says which rasters are its own
                yield _Set(path.stem, {"analyte": recipe["analyte"]}, set())


def _has_other_data(earlier: MapRecipe, new: MapRecipe) -> bool:
    """Compare the digests that two recipes share. An attribute that the wells have gained or lost changes nothing."""
    then, now = earlier.get("data_digests", {}), new["data_digests"]
    return any(then[key] != now[key] for key in then.keys() & now.keys())


def retire_other_data(draft: AnyDraft, stem: str, recipe: MapRecipe) -> None:
    """Have a draft's commit remove the analyte's other sets, if their data differ from those of the new `stem`."""
    if "data_digests" not in recipe:
        return
    analyte, place = recipe["analyte"], shown_path(draft.folder)
    others = [one for one in _sets_in(draft.folder, analyte) if one.stem != stem and one.recipe["analyte"] == analyte]
    stale = [one for one in others if _has_other_data(one.recipe, recipe)]
    for one in stale:
        draft.outdated |= one.files
    if stale:
        stems = listing(one.stem for one in stale)
        tell(Passing(f"The earlier rasters of {stems} in {place} came from other data, and are removed."))
    if unknown := [one.stem for one in others if "data_digests" not in one.recipe]:
        warn(
            f"Nothing records from which data the rasters of {listing(unknown)} in {place} were made. "
            "If those have changed since, make the rasters again or delete them."
        )


def keep_users_files(draft: Draft, unrecorded: set[str]) -> None:
    """Keep under another name each file that a new one would replace, and that no record shows to be gwcube's."""
    theirs = sorted(name for name in unrecorded if (draft.folder / name).is_file())
    copies = [users_copy(draft.folder / name).name for name in theirs]
    for name, copy in zip(theirs, copies, strict=True):
        shutil.copy2(draft.folder / name, draft.path / copy)
    if copies:
        warn(f"Files that gwcube has no record of were in the way, and are kept as {listing(copies, 3)}.")


def warn_of_stale_changes(output: Location, recipe: MapRecipe) -> None:
    """Warn of maps of change from other data. They have a folder of their own, which new maps leave alone."""
    folder = output / f"{safe_name(recipe['analyte'])}_change"
    record = read_record(folder / f"{folder.name}.json")
    if record and ("data_digests" not in record or _has_other_data(record, recipe)):
        warn(f"The maps in {shown_path(folder)} may be of earlier data. Make them again with `gwcube change`.")
