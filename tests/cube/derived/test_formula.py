"""Any text gives a value or a clear error, and what is arithmetic gives Python's answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gwcube.catalog.loading import load_catalog
from gwcube.cube.derived.bounds import Bounds
from gwcube.cube.derived.evaluation import Evaluation, evaluated
from gwcube.cube.derived.formula import DEEPEST, LONGEST, FormulaError, parse
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from tests.cube.derived.inputs import cube_from
from tests.helpers import refused

WORDS = (
    *"+-*/^(),[]'\". =_",
    *(
        "Na",
        "Cl",
        "pH",
        "sar",
        "nothing",
        "0",
        "1",
        "2.5",
        "1e308",
        "1e999",
        "[mg/L]",
        "[meq/L]",
        "[degC]",
        "[ ]",
        "**",
    ),
    *("meq(", "sqrt(", "ln(", "exp(", "sum(", "min(", "either(", "optional(", "abs(", "__import__(", "٣", "²", "\0"),
)


def formulas_over(leaves, functions):
    def compound(inner):
        return st.one_of(
            st.tuples(inner, st.sampled_from("+-*/"), inner).map(" ".join),
            st.tuples(st.sampled_from(functions), inner).map(lambda parts: parts[0].format(parts[1])),
            st.tuples(st.sampled_from(["min", "max"]), inner, inner).map(lambda parts: "{}({}, {})".format(*parts)),
        )

    return st.recursive(st.sampled_from(leaves), compound, max_leaves=8)


ARITHMETIC = formulas_over(["a", "q", "2", "0.5"], ["({})", "-{}", "abs({})", "({})**2", "({})**3", "({})**-1"])
WELL_FORMED = formulas_over(
    ["Na", "Cl", "pH", "0", "1e308", "3[mg/L]", "1[degC]", "nothing"],
    ["({})", "-{}", "meq({})", "meq(Na, {})", "sqrt({})", "ln({})", "Na^({})", "({})^Na", "({})[ug/L]", "optional({})"],
)


@pytest.fixture(scope="module")
def cube():
    return cube_from("well,date,Na (mg/L),Cl (mg/L),pH,a,q / A,2020-01-01,23,<5,7,1,1 / B,2020-01-01,0,>9,8,1,1")


@settings(max_examples=400)
@given(st.one_of(st.text(max_size=40), st.lists(st.sampled_from(WORDS), max_size=12).map("".join), WELL_FORMED))
def test_any_text_gives_values_or_a_clear_error(cube, text):
    try:
        table = evaluated(cube, text, load_catalog()).table
    except FormulaError as error:
        assert 10 < len(str(error)) < 400
    else:
        assert len(table) == 2 and not np.isinf(table["value"]).any()


@settings(max_examples=150)
@given(ARITHMETIC, st.integers(0, 1000))
def test_values_are_pythons_and_bounds_hold_whatever_the_non_detects_were(cube, text, seed):
    random = np.random.default_rng(seed)
    truth = {name: random.uniform(1, 9, 30) for name in "aq"}
    censored = {name: random.integers(0, 3, 30) for name in "aq"}
    reported = {name: truth[name] * np.array([1, 1.5, 0.5])[censored[name]] for name in "aq"}
    with np.errstate(all="ignore"):
        names = truth | {"min": np.minimum, "max": np.maximum, "two": np.float64(2), "half": np.float64(0.5)}
        expected = eval(text.replace("0.5", "half").replace("2", "two"), names)

    def worked_out(values, marks):
        def bounds_of(name, _):
            return Bounds.of_results(values[name], np.array([MEASURED, BELOW_LIMIT, ABOVE_LIMIT])[marks[name]], True)

        return Evaluation(cube, load_catalog(), bounds_of).of_formula(text).bounds

    exact, loose = worked_out(truth, {name: np.zeros(30, int) for name in "aq"}), worked_out(reported, censored)
    is_number = np.abs(expected) < 1e9
    expected = np.where(is_number, expected, 0)
    slack = 1e-6 * (1 + np.abs(expected))
    assert np.all(~is_number | np.isclose(exact.value, expected, atol=1e-6))
    assert not np.any(is_number & ((loose.low > expected + slack) | (loose.high < expected - slack)))


@pytest.mark.parametrize("opening", ["(", "-", "abs(", "2^"])
def test_nesting_has_its_stated_limit(opening):
    def nested(depth):
        return opening * (depth - 1) + "1" + ")" * (depth - 1) * opening.endswith("(")

    parse(nested(DEEPEST))
    with refused(f"nested more than {DEEPEST} deep"):
        parse(nested(DEEPEST + 1))


def test_length_has_its_stated_limit_and_a_long_sum_is_not_deep(cube):
    longest = ("a+" * LONGEST)[: LONGEST - 1]
    assert list(evaluated(cube, longest, load_catalog()).table["value"]) == [LONGEST / 2] * 2
    with refused("over 1,000 letters"):
        parse(longest + "+a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "has no meaning"),
        ("open('x')", "'open' is no function"),
        ("Na Cl", "an operator is missing before 'Cl', at letter 4"),
        ("(Na", "missing at its end"),
        ("Na + pH", "sodium in mg/L and ph without a unit cannot be added"),
        ("Na + 1", "cannot be added"),
        ("ln(Na)", "needs a plain number"),
        ("sodum", "Did you mean 'sodium'"),
        ("1 + 1", "no analyte"),
    ],
)
def test_errors_say_what_is_wrong(cube, text, message):
    with refused(message):
        evaluated(cube, text, load_catalog())
