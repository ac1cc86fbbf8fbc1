"""The layouts of diet tables."""

import io

import pandas as pd
import pytest

import abm


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("diet_wide", [0.7020, 0.2496, 0.0484]),
        ("diet_eaten_and_left", [0.6, 0.3, 0.1]),
        ("diet_two_predators", [0.7377, 0.2623, 0.2632, 0.7368]),
        ("diet_field_counts", [0.8520, 0.1239, 0.0240]),
    ],
)
def test_tables_that_were_refused_or_misread(shared, name, right):
    result = abm.selectivity(shared / "faults" / "tables" / f"{name}.csv")
    assert list(result.indices.w) == pytest.approx(right, abs=5e-5)
    assert ("depletion" in " ".join(result.notices)) == (name == "diet_two_predators")


def table(text):
    return None if text is None else pd.read_csv(io.StringIO(text.replace(" ", "\n")))


@pytest.mark.parametrize(
    ("diet", "supply"),
    [
        ("sample,midge,snail water,100,50 gut1,10,15 gut2,2,", None),
        ("prey,environment,fish1,fish2 midge,100,10,2 snail,50,15,0", None),
        ("fish,prey,environment,gut 1,midge,100,10 1,snail,50,15 2,midge,100,2 2,snail,50,0", None),
        ("id,length,midge,snail 1,31,10,15 2,44,2,0", "taxon,density Snail,50 Midge,100"),
        ("fish,prey,count 1,midge,10 1,snail,15 2,midge,2", "midge,snail 100,50"),
        ("site,id,midge,snail a,1,10,15 b,2,2,0", "site,midge,snail b,100,50 a,100,50 c,1,900"),
    ],
)
def test_each_layout_gives_each_animals_index_and_their_mean(diet, supply):
    result = abm.selectivity(table(diet), availability=table(supply))
    assert list(result.individuals.w) == pytest.approx([0.25, 0.75, 1, 0])
    assert list(result.indices.w_mean) == pytest.approx([0.625, 0.375])
    assert list(result.indices.w) == pytest.approx([12 / 42, 30 / 42])
    assert "depletion" not in " ".join(result.notices)


def test_a_prey_without_a_supply_is_refused():
    with pytest.raises(abm.InputError, match="no supply is given of 'snails'"):
        abm.selectivity(table("id,midge,snails 1,3,4"), availability=table("midge,snail 100,50"))
