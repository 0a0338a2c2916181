"""Reading the catalogs: ours, and the user's on top of them."""

import os
import tomllib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from gwcube.catalog.entries import Catalog
from gwcube.errors import InputError
from gwcube.storage.paths import PathLike, shown_path
from gwcube.storage.reads import VARIABLE, input_file, note_read
from gwcube.version import CATALOGS

_MORE_CATALOGS = "GWCUBE_CATALOGS"


def _merge(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    """Merge two catalogs: tables merge key by key, lists grow at the front, and anything else is replaced."""
    merged = dict(ours)
    for key, value in theirs.items():
        if isinstance(value, dict) and isinstance(ours.get(key), dict):
            value = _merge(ours[key], value)
        elif isinstance(value, list) and isinstance(ours.get(key), list):
            value = value + ours[key]
        merged[key] = value
    return merged


def _checked(content: dict[str, Any], name: object) -> Catalog:
    try:
        return TypeAdapter(Catalog).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        unknown = first["type"] == "unexpected_keyword_argument"
        fault = "is not a key of a catalog" if unknown else f"is wrong ({first['msg']})"
        raise InputError(f"{name}: {'.'.join(map(str, first['loc']))} {fault}. See docs/catalogs.md.") from None


@lru_cache(maxsize=1)
def _shipped() -> tuple[dict[str, Any], Catalog]:
    content: dict[str, Any] = {}
    for path in sorted(CATALOGS.glob("*.toml")):
        content = _merge(content, tomllib.loads(path.read_text("utf-8")))
    return content, _checked(content, CATALOGS)


def shipped_catalog() -> Catalog:
    """Give gwcube's own catalog, without the user's."""
    return _shipped()[1]


def load_catalog(files: Sequence[PathLike] | None = None) -> Catalog:
    """Load gwcube's catalog, extended by those in GWCUBE_CATALOGS (a list of files, like PATH) and then `files`."""
    content, catalog = _shipped()
    note_read(VARIABLE, _MORE_CATALOGS)
    files = [files] if isinstance(files, str | os.PathLike) else files or ()
    for path in (*filter(None, os.environ.get(_MORE_CATALOGS, "").split(os.pathsep)), *files):
        try:
            theirs = tomllib.loads(input_file(path).read_text("utf-8-sig"))
        except (OSError, ValueError) as error:
            raise InputError(f"The catalog {shown_path(path)} cannot be read as TOML: {error}.") from None
        content = _merge(content, theirs)
        for table in ("analytes", "layouts"):  # the user's entries move to the end, where they win over ours
            for key in theirs.get(table, ()) if isinstance(content[table], dict) else ():
                content[table][key] = content[table].pop(key)
        catalog = _checked(content, path)
    return catalog
