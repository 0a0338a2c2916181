import inspect

import pytest

import gwcube as gw
from tests import reference

FUNCTIONS = reference.public(inspect.isfunction)


def test_the_page_is_that_of_the_docstrings():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "Run `python -m tests.reference`."


def test_every_public_function_is_on_the_page():
    assert sorted(" ".join(reference.TASKS.values()).split()) == sorted(FUNCTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_explains_its_arguments_and_its_result_and_has_an_example(name):
    function = inspect.unwrap(FUNCTIONS[name])
    found = reference.sections(inspect.getdoc(function))
    assert list(reference.entries(found.get("Args", ""))) == [one.name for one in reference.own_arguments(function)]
    assert ("Returns" in found) == (inspect.signature(function).return_annotation is not None)
    assert f"gw.{name}(" in found["Example"]


def test_help_shows_only_the_arguments_that_do_something_and_the_others_are_still_accepted(notices):
    assert "power" not in inspect.signature(gw.change).parameters and "power" not in gw.change.__doc__
    gw.change(gw.synthetic_cube(), "head", 2018, 2023, power=3)
    assert "`power` has no effect on change" in notices()
