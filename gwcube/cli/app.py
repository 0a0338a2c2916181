"""The program itself: how commands are declared, and how it ends."""

import inspect
import logging
import os
import sys
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from gwcube.cli.flags import flag, parameter_type, with_flags
from gwcube.cli.printing import Aside, Closing, NoticeHandler, echo
from gwcube.cli.sections import TASKS, GroupedProgram, SectionedCommand
from gwcube.cli.start import spare_garbage_collection
from gwcube.errors import InputError, as_in_toml
from gwcube.notices import collect, logger, to_check
from gwcube.options.groups import declared
from gwcube.options.kinds import Option, Switch
from gwcube.storage.paths import location
from gwcube.storage.text import to_json
from gwcube.version import __version__

Outcome = tuple[Mapping[str, Any], list[str]]  # what --json prints, and the lines that are printed otherwise


class _Command(NamedTuple):
    """What runs a command, and the options that become its flags."""

    run: Callable[..., None]
    options: Mapping[str, Option]


_COMMANDS: dict[str, _Command] = {}
_JSON = Switch("Print one JSON object.", flag="json")


def _print_version(asked: bool) -> None:
    if asked:
        echo(f"gwcube {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Groundwater monitoring data to GIS-ready rasters and better monitoring networks.

    Try `gwcube demo DIR`. With your own files, start with `gwcube init FILE`, or with `ingest` and `map`.
    """


def _signature(function: Callable[..., None], options: Mapping[str, Option]) -> inspect.Signature:
    """List a command's own arguments, and then a flag per option."""
    own = [
        one for one in inspect.signature(inspect.unwrap(function)).parameters.values() if one.kind != one.VAR_KEYWORD
    ]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None if option.words else False,
            annotation=parameter_type(name, option),
        )
        for name, option in options.items()
    ]
    return inspect.Signature(own + flags)


def command(
    name: str, *groups: type, of_project: bool = False
) -> Callable[[Callable[..., Outcome]], Callable[..., Outcome]]:
    """Declare a command. It gets `--json`, and as keyword arguments those options of `groups` that were given.

    The messages of a command `of_project` keep the options' names, as a project file has them. Its notices are in its
    log, and are printed only if it fails.
    """
    options = declared(*groups)
    spelled = as_in_toml if of_project else with_flags

    for key, option in options.items():  # any message may name any command's option
        flag(key, option)

    def declare(function: Callable[..., Outcome]) -> Callable[..., Outcome]:
        @wraps(function)
        def run(as_json: bool, **arguments: Any) -> None:
            given = {
                key: value for key, value in arguments.items() if key not in options or value not in (None, False, [])
            }
            logger.handlers = [handler := NoticeHandler(spelled)]
            try:
                given |= {key: location(value) for key, value in given.items() if isinstance(value, Path)}
                with collect() as notices:
                    summary, lines = function(**given)
                if of_project:
                    handler.kept.clear()
                if as_json:
                    told = {"notices": list(map(spelled, notices)), "to_check": list(map(spelled, to_check(notices)))}
                    lines = to_json({**summary, **told}, 1).splitlines()
                for line in lines:
                    if not isinstance(line, Closing):
                        echo(line, error=isinstance(line, Aside))
            except InputError as error:
                raise InputError(spelled(str(error))) from error
            finally:
                handler.print_notes()
            for line in lines:
                if isinstance(line, Closing):
                    echo(line)
            if summary.get("failed"):
                raise typer.Exit(1)

        _COMMANDS[name] = _Command(run, options | {"as_json": _JSON})
        return function

    return declare


def options_of(name: str) -> dict[str, Option]:
    """Give the options of a command, by their names in Python."""
    return {key: option for key, option in _COMMANDS[name].options.items() if option is not _JSON}


def _fail(message: str, status: int) -> None:
    if os.environ.get("GWCUBE_DEBUG"):
        raise
    echo(f"Error: {message}", error=True)
    sys.exit(status)


def _system_message(error: OSError) -> str:
    from gwcube.storage.undo import FileInUseError

    if isinstance(error, FileInUseError) or not error.errno:  # it has words of its own
        return str(error)
    return f"{error.filename or 'A file'}: {error.strerror or error}. Earlier results are unchanged."


def program(words: Collection[str] | None = None) -> typer.Typer:
    """Build the command line. Only a command among its `words` gets its flags, since all would slow every start."""
    app = typer.Typer(
        callback=_program,
        cls=GroupedProgram,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in (name for names in TASKS.values() for name in names):
        run, options = _COMMANDS[name]
        if words is None or name in words:
            run.__signature__ = signature = _signature(run, options)  # type: ignore[attr-defined]
            run.__annotations__ = {parameter.name: parameter.annotation for parameter in signature.parameters.values()}
            app.command(name, cls=SectionedCommand)(run)
        else:
            app.command(name, help=inspect.getdoc(run))(lambda: None)
    return app


def main() -> None:
    """Run the command line. Bad input ends in one message and status 2."""
    spare_garbage_collection()
    logger.propagate = False
    if not os.environ.get("GWCUBE_DEBUG"):  # what libraries warn of is nothing that a user can act on
        warnings.simplefilter("ignore")
        logging.lastResort = logging.NullHandler()
    try:
        program(sys.argv[1:])(prog_name="gwcube")
    except InputError as error:
        _fail(str(error), 2)
    except OSError as error:
        _fail(_system_message(error), 2)
    except MemoryError:
        _fail(
            "There is not enough memory. Give --neighbors, a coarser --resolution, or fewer files at a time.",
            2,
        )
    except Exception as error:
        _fail(
            f"gwcube met a fault of its own ({type(error).__name__}: {error}). Please report it; "
            "GWCUBE_DEBUG=1 shows where it is.",
            1,
        )
    except SystemExit as stop:
        if stop.code == 130:  # Ctrl-C: do not wait for the chunks under way; the next run does them again
            echo("Stopped. Run the same command again to go on.", error=True)
            os._exit(130)
        raise
