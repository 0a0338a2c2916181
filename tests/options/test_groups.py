import inspect
import re

import pytest
import typer

import gwcube as gw
from gwcube.cli.app import program
from gwcube.options.groups import declared
from gwcube.project.file import TABLES
from tests.helpers import ROOT, cube_of
from tests.space_time import FIXED, TABLE

FUNCTIONS = [name for name in gw.__all__ if inspect.isfunction(getattr(gw, name))]
WITH_OPTIONS = [name for name in FUNCTIONS if hasattr(getattr(gw, name), "__wrapped__")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_shows_its_arguments_and_the_types_that_it_names_are_exported(name):
    function = getattr(gw, name)
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.kind != parameter.VAR_KEYWORD or parameter.name == "ignored"
    for annotation in inspect.unwrap(function).__annotations__.values():
        for kind in re.findall(r"gwcube[\w.]*\.(\w+)", repr(annotation)):
            assert kind in gw.__all__


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_a_misspelled_option_is_refused_before_any_work(name):
    with pytest.raises(gw.OptionError, match="'clases' is not known") as error:
        getattr(gw, name)(clases=9)
    assert error.value.option == "clases"


def test_one_declaration_gives_the_argument_the_flag_and_the_key():
    flags = {parameter.name: parameter for parameter in typer.main.get_command(program()).commands["map"].params}
    for name, option in declared(gw.MapOptions).items():
        assert name in inspect.signature(gw.make_maps).parameters
        assert f"{name}: {option.help[:20]}" in gw.make_maps.__doc__
        assert name in flags
        assert name in {**TABLES["defaults"], **TABLES["grid"]} or name in ("catalogs", "chunk")


def test_an_option_without_effect_is_told(notices):
    gw.fill(cube_of(TABLE), "z", threshold=3, **FIXED)
    assert "`threshold` has no effect on fill" in notices()


def test_only_the_command_line_spells_flags():
    for path in (ROOT / "gwcube").rglob("*.py"):
        if path.parent.name not in ("cli", "gwcube_qgis"):  # the plugin runs the command line
            flags = re.findall(r"(?<!export )(?<![\w-])--[a-z][\w-]+", path.read_text("utf-8"))
            assert flags == [], path
