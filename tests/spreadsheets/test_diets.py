"""The layouts of diet tables."""

import io
from pathlib import Path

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
def test_tables_that_were_refused_or_misread(name, right):
    result = abm.selectivity(Path(__file__).with_name("tables") / f"{name}.csv")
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
        ("Lake,id,midge,snail a,1,10,15 b,2,2,0", "water,midge,snail b,100,50 a,100,50 c,1,900"),
        ("haul,FishID,gape,midge,snail 1,1,3,10,15 2,2,4,2,0", "haul,midge,snail 2,100,50 1,100,50 3,1,9"),
        ("sample,gape,midge,snail,all water,,100,50,150 gut1,3,10,15,25 gut2,4,2,0,2", None),
        ("type,haul,midge,snail water,1,100,50 gut,1,10,15 water,2,100,50 gut,2,2,0", None),
        ("source,taxon,count gut1,midge,10 gut1,snail,15 gut2,midge,2 water,midge,100 water,snail,50", None),
        ("taxon,fish1,fish2 midge,10,2 snail,15,", "taxon,density midge,100 snail,50"),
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


@pytest.mark.parametrize(
    "diet",
    [
        "prey,offered,eaten(%) midge,100,10 snail,50,30",
        "taxon,environment,diet midge,50%,25% snail,50%,75%",
        "trial,midge_offered,snail_offered,midge_eaten,snail_eaten 1,100,50,10,15 2,100,50,2,3",
    ],
)
def test_percentages_and_paired_columns(diet):
    assert list(abm.selectivity(table(diet)).indices.w) == pytest.approx([0.25, 0.75])


def test_a_percentage_left_is_of_each_kinds_supply():
    shares, counts = (
        abm.selectivity(table(diet)).indices.w
        for diet in ("prey,offered,left(%) a,100,90 b,50,70", "prey,offered,left a,100,90 b,50,35")
    )
    assert list(shares) == pytest.approx(list(counts))


@pytest.mark.parametrize(
    ("diet", "doubt"),
    [
        ("prey,offered,taken,dead midge,100,10,1 snail,50,15,1", "eaten='taken'"),
        ("prey,offered,eaten(%) midge,100,40 snail,50,60", "share of the diet"),
        ("prey,environment,perch,roach midge,100,10,20 snail,50,15,0", r"eaten=\['perch', 'roach'\]"),
    ],
)
def test_a_diet_in_doubt_is_asked_about(diet, doubt):
    with pytest.raises(abm.InputError, match=doubt):
        abm.selectivity(table(diet))


@pytest.mark.parametrize(
    ("diet", "options"),
    [
        ("prey,environment,perch,roach midge,100,10,20 snail,50,15,0", {"eaten": ["perch", "roach"]}),
        ("species,midge,snail perch,10,15 roach,20,0", {"availability": table("midge,snail 100,50")}),
    ],
)
def test_predators_are_kept_apart(diet, options):
    indices = abm.selectivity(table(diet), **options).indices
    assert list(indices.group) == ["perch", "perch", "roach", "roach"]
    assert list(indices.w) == pytest.approx([0.25, 0.75, 1, 0])


def test_an_unreadable_supply_does_not_remove_its_prey():
    with pytest.raises(abm.InputError, match="'many'"):
        abm.selectivity(table("sample,midge,snail,moth water,many,50,9 gut,10,15,1"))
