"""Each key is described on its field, and the manual, the schema and the labels follow from that."""

import json
import tomllib
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import jsonschema
import pytest

import abm
from abm.scenario.fields import NO_UNIT, Key, all_keys
from abm.scenario.labels import label_for
from abm.scenario.loading import SCHEMA
from abm.scenario.values import Amount, Part, Probability
from analysis.maintenance import describe_keys

ROOT = Path(__file__).parents[2]
VALIDATOR = jsonschema.Draft7Validator(json.loads(SCHEMA.read_text(encoding="utf-8")))
LINK = {"attack_rate": 1, "handling_time": 1}
SCENARIO = abm.Scenario(
    time_unit="day",
    run={"duration": 5},
    species={
        "E. coli": {"count": 9, "changes": [{"into": "count", "rate": 1, "contact": "count"}]},
        "count": {"count": 9, "changes": [{"into": "E. coli", "rate": 1}]},
        "red_mite": {"count": 1, "eats": {"E. coli": LINK, "count": LINK | {"hill_exponent": 2}}},
    },
    introductions=[{"time": 1, "species": "count", "count": 2}],
)


def undescribed(table):
    for *_, key in all_keys(table):
        needs_unit = (key.holds(float) or key.holds(int)) and not key.holds(Probability)
        if not key.field.description or (needs_unit and key.unit is None):
            yield key.name


def test_every_key_has_a_meaning_and_every_number_a_unit():
    assert list(undescribed(abm.Scenario)) == [], "describe these with Key(meaning, unit=...)"


def test_a_missing_description_is_noticed():
    class Inner(Part):
        bare: bool = False
        unitless: dict[str, Amount] | None = Key("A number")
        pure: Amount = Key("A number", unit=NO_UNIT)

    class Outer(Part):
        inner: tuple[Inner, ...] = Key("Some tables")

    assert list(undescribed(Outer)) == ["bare", "unitless"]


def test_the_manual_and_the_schema_are_up_to_date():
    assert list(describe_keys.outdated()) == [], "run python analysis/maintenance/describe_keys.py"


def test_the_schema_accepts_real_files():
    VALIDATOR.check_schema(VALIDATOR.schema)
    paths = [*ROOT.glob("scenarios/*.toml"), *ROOT.glob("tests/format_1/**/*.toml")]
    assert paths
    for path in paths:
        VALIDATOR.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    VALIDATOR.validate(SCENARIO.to_dict() | tomllib.loads("sweep.run.duration = [1, 2]"))


@pytest.mark.parametrize(
    "line",
    [
        "species.mite.cuont = 1",
        "species.mite.refuge_number = 1.5",
        "species.mite.death_rate = -1",
        "species.mite.eats.mite = { attack_rate = 1, handling_time = 1, taste = 2 }",
        "species.mite.drift.survival = 1",
        "species.mite.choice.rule = 'best'",
        "introductions = [{ time = 0, species = 'mite', count = 1, at = [[0, -1]] }]",
        "sweep.'run.duration' = 3",
    ],
)
def test_the_schema_refuses_what_the_loader_refuses(line):
    start = "format = 1\nrun.duration = 1\nspecies.mite.count = 1\n"
    assert VALIDATOR.is_valid(tomllib.loads(start))
    assert not VALIDATOR.is_valid(tomllib.loads(start + line))
    with pytest.raises(abm.InputError):
        abm.Scenario(**tomllib.loads(start + line))


def test_the_command_prints_a_line_that_leads_to_the_schema(command):
    directive, address = command("schema").stdout.split()
    assert directive == "#:schema"
    assert Path(url2pathname(urlparse(address).path)).samefile(SCHEMA)


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("run.warmup", "warm-up (day)"),
        ("landscape.kinds.R.quality", "kinds R quality"),
        ("species.E. coli.birth_rate", "E. coli: birth rate (per day)"),
        ('species.red_mite.eats."E. coli".attack_rate', "attack rate on E. coli (area per day)"),
        ("species.red_mite.eats.count.attack_rate", "attack rate on count"),  # Hill's exponent alters it
        ("species.red_mite.gut.capacity", "red_mite: gut capacity (prey)"),
        ("species.red_mite.leaving", "red_mite: leaving"),
        ("species.red_mite.competition.count", "red_mite: competition count (area per day)"),
        ("species.count.changes.0.rate", "count: changes 0 rate (per day)"),
        ("species.E. coli.changes.0.rate", "E. coli: changes 0 rate"),  # so does a contact
        ("introductions.0.every", "introductions 0 interval (day)"),
    ],
)
def test_labels(key, label):
    assert str(label_for(SCENARIO, key)) == label


def test_a_link_names_its_predator_when_there_are_several():
    web = SCENARIO.with_values({"species.count.eats.count": LINK, "time_unit": ""})
    assert label_for(web, "species.count.eats.count.handling_time") == (
        "count: handling time on count",
        "unit time",
    )


def test_an_unknown_key_has_no_label():
    with pytest.raises(abm.InputError, match="is not a scenario key"):
        label_for(SCENARIO, "species.count.pace")


def test_a_season_sets_only_the_keys_marked_for_it():
    def schedule(key):
        return SCENARIO.with_values({"schedule": {"times": [0, 1], "values": {key: [1, 2]}}})

    assert schedule("species.E. coli.death_rate").seasons[1].species["E. coli"].death_rate == 2
    for key in (
        "species.count.size",
        "introductions.0.count",
        "landscape.kinds.O.refuge_number",
        "species.count.competition.count",
    ):
        with pytest.raises(abm.InputError, match="a season can change only"):
            schedule(key)
