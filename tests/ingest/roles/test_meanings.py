import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwcube.catalog.loading import load_catalog
from gwcube.ingest.roles.meanings import Meaning, meaning_of
from gwcube.ingest.tables.table import Column


def meaning(name, cells):
    return meaning_of(Column.from_values(name, np.array(cells, object)), load_catalog())


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("Is below", "Y,N", Meaning.CENSORED),
        ("Not detected flag", "1,0", Meaning.CENSORED),
        ("Lab detect", "Y,N", Meaning.DETECTED),
        ("Foo", "mg/L,ND", Meaning.UNITS),
        ("Site units", "ppb,ppm", Meaning.UNITS),
        ("Aquifer unit", "M,L", Meaning.DESCRIPTION),
        ("Geologic unit", "ND,Qal", Meaning.DESCRIPTION),
        ("Odor", "ND,<slight", Meaning.DESCRIPTION),
        ("Screen", "ND,<5 m", Meaning.DESCRIPTION),
        ("Operator", "ND,JB,MH", Meaning.DESCRIPTION),
        ("Operator", "L.T.,J.B.,M.H.,R.J.", Meaning.DESCRIPTION),
        ("Operator", "LT,EQ", Meaning.FLAGS),
        ("Well check", "<LOD,ok", Meaning.FLAGS),
        ("Aquifer qualifier", "U,L", Meaning.FLAGS),
        ("Foo", "ND,", Meaning.FLAGS),
        ("Foo", "U,L", Meaning.LETTERS),
        ("Foo", "ND,12", Meaning.OTHER),
    ],
)
def test_a_column_has_one_meaning_by_its_name_and_its_cells(name, cells, expected):
    assert meaning(name, cells.split(",")) is expected


@given(st.lists(st.sampled_from(["U", "ND", "D", "L", "not detected", "JB", ""]), min_size=1))
def test_no_letters_but_only_a_sign_make_flags_of_a_description(cells):
    assert meaning("Well type", cells) is Meaning.DESCRIPTION
    assert meaning("Well type", [*cells, "<"]) is Meaning.FLAGS


def test_an_unexplained_u_and_d_may_be_undetected_and_detected_and_get_a_warning(read, notices):
    read("well,Nitrate (mg/L),Type\nA,1.1,U\nB,3.2,D\nC,14,D")
    assert "'Type' holds 'U', and is not used" in notices()
