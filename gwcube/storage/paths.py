"""The paths that users give, and the names of the files that gwcube writes."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from gwcube.errors import InputError, suggestion
from gwcube.storage.urls import SCHEME, Url

PathLike = str | os.PathLike[str]
Location = Path | Url
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # names that Windows reserves


def safe_name(text: str) -> str:
    """Make a file name of any text. If more than spaces had to change, a digest keeps different texts apart.

    >>> safe_name("Total coliform"), safe_name("../a/b")
    ('Total_coliform', 'a_b-8e7e11')
    """
    name = re.sub(r"[^\w-]+", "_", text).strip("_-").encode()[:80].decode(errors="ignore")
    if name and name == text.replace(" ", "_") and not _DEVICES.fullmatch(name):
        return name
    return f"{name or 'unnamed'}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def location(path: PathLike) -> Location:
    return Url.parse(os.fspath(path)) or Path(path)


def local(path: PathLike) -> Path:
    """Give a local path, and refuse a URL, which must never pass for the name of a folder."""
    if isinstance(location(path), Url) or any(map(SCHEME.fullmatch, Path(path).parts)):
        raise InputError(
            f"{Path(path).name} must be on a disk, and not at a URL. Cubes, maps and results may be at one."
        )
    return Path(path)


def files_under(folder: Location) -> set[str]:
    """List all files under a folder, by their paths from it."""
    if isinstance(folder, Url):
        return set(folder.files())
    start = len(str(folder)) + 1
    return {
        f"{parent}/{name}"[start:].replace(os.sep, "/")
        for parent, _, names in os.walk(folder, followlinks=True)
        for name in names
    }


def beside(path: Path, role: str) -> Path:
    """Name a hidden sibling of `path`, for work in progress."""
    return local(path).with_name(f".{path.name}.gwcube-{role}")


def existing_location(path: PathLike) -> Location:
    """Give a path or a URL, and refuse one that does not exist."""
    if not isinstance(found := location(path), Url):
        return existing(found)
    if not found.exists():
        raise InputError(f"{found} does not exist.")
    return found


def existing(path: PathLike) -> Path:
    """Give a local path, and refuse one that does not exist."""
    path = local(path)
    if not path.exists():
        siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggestion(path.name, siblings).partition("Choose")[0]
        raise InputError(f"{shown_path(path)} does not exist. {hint}".strip())
    return path


@contextmanager
def reading(name: object, kind: str) -> Iterator[None]:
    """Turn whatever a file library raises into one message."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as {kind}: "
            f"{str(error).splitlines()[0].rstrip('.') if str(error) else type(error).__name__}."
        ) from None


_project_folder: ContextVar[Path | None] = ContextVar("project folder", default=None)


@contextmanager
def in_project(folder: Path) -> Iterator[None]:
    """Store and show the block's paths relative to a project's folder, so that the project can move."""
    token = _project_folder.set(folder)
    try:
        yield
    finally:
        _project_folder.reset(token)


def relative_path(path: PathLike, folder: Path) -> str:
    """Give the way from a folder to a path, with forward slashes; the whole path if it is on another drive."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return Path(path).absolute().as_posix()


def shown_path(path: PathLike) -> str:
    """Write a path for a message or a record: inside a project, relative to its folder."""
    folder = _project_folder.get()
    if isinstance(url := location(path), Url):
        return str(url)
    return str(path) if folder is None else relative_path(path, folder)


def stored_source(source: str) -> str:
    """Give an analyte's name or a raster's whole path as a file stores it. A relative path starts with a dot."""
    if not Path(source).is_absolute():
        return source
    shown = shown_path(source)
    return shown if Path(shown).is_absolute() or shown.startswith("../") else f"./{shown}"


def restored_source(source: str, stored_in: Path) -> str:
    """Reverse `stored_source`. Outside a run, the project's folder is sought above the file."""
    if not source.startswith(("./", "../")):
        return source
    folders = [*filter(None, [_project_folder.get()]), *stored_in.absolute().parents]
    return str(next((folder / source for folder in folders if (folder / source).exists()), Path(source).absolute()))


def users_copy(path: Path) -> Path:
    """Find a free name beside a file of the user's that gwcube is about to replace."""
    names = (path.with_stem(f"{path.stem}_yours_{number}") for number in count(1))
    return next(name for name in names if not name.exists())
