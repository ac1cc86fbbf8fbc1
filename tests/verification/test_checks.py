"""Every check of `abm verify`, on a fixed seed."""

import pytest

import abm
from abm.verification.running import all_checks


@pytest.mark.parametrize("name", all_checks())
def test_check_passes(name):
    table = abm.verify(name, seed=1)
    assert (table["verdict"] == "passes").all(), table.drop(columns="claim").to_string()
    by_chance = table[table["standard_error"] > 0]
    assert by_chance.empty or (by_chance["wrong_model"] != "").any(), "it should reject a wrong model"
