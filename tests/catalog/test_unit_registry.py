import itertools

import pint
import pytest

from gwcube.catalog.loading import shipped_catalog
from gwcube.catalog.unit_registry import registry_for


def test_our_units_convert_as_by_pints_own_definitions():
    meanings = sorted({unit.means for unit in shipped_catalog().units.values()} - {""})
    ours, theirs = registry_for(meanings), pint.UnitRegistry()
    theirs.define("equivalent = [equivalent]")
    assert "furlong" not in ours and "furlong" in registry_for(["m", "furlong"])
    for old, new in itertools.permutations(meanings, 2):
        found, expected = (units.Quantity(7.0, old) for units in (ours, theirs))
        assert found.is_compatible_with(new) == expected.is_compatible_with(new)
        if expected.is_compatible_with(new):
            assert found.to(new).magnitude == pytest.approx(expected.to(new).magnitude, rel=1e-14)
