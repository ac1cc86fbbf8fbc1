"""Scenario files: what is refused and how, and what is read the same however it was saved."""

import codecs
from unicodedata import normalize

import numpy as np
import pytest

import abm
from abm.scenario.loading import parse_scenario, parse_setting

TEXT = """format = 1
name = "Huffaker à Berkeley"
[run]
duration = 10
[species."acarien rouge é"]
count = 20
[species."T. occidentalis"]
count = 1
[species."T. occidentalis".eats."acarien rouge é"]
attack_rate = 0.5
handling_time = 0.1
"""
HOLLING = abm.load_scenario("holling")
LINK = "species.hunter.eats.mite."


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("é", normalize("NFD", "é"), 1).encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(content):
    assert parse_scenario(content, "a.toml").to_toml() == parse_scenario(TEXT.encode(), "a.toml").to_toml()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nfuture = 1", "format: 2 is newer"),
        ("format = 1", "", "format: is required"),
        ("duration = 10", "duration = ", r"not valid TOML.*line 4"),
        ("0.5", "0,5", "decimals with a point"),
        ("0.5", ".5", "zero before the point"),
        ("duration = 10", "duration = 10\nreplace_prey = TRUE", "lower case"),
        ("duration = 10", "duration =\xa010", "non-breaking"),
        ("[run]\n", "", "Did you mean 'run.duration'"),
        ("count = 20", "counts = [4, 36]", r"counts: should be a list of lists"),
        ('"T. occidentalis".eats', "occidentalis.eats", "misspelt in this heading"),
        ("duration = 10", "", "run.duration: is required"),
        ("duration", "duraton", "run.duraton: unknown key. Did you mean 'duration'"),
        ("handling_time = 0.1", "", "needs handling_time"),
        ("count = 20", "", "acarien rouge é: needs count"),
        ('"Huffaker à Berkeley"', "“Huffaker”", "straight quotes"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(old, new, message):
    with pytest.raises(abm.InputError, match=f"^a.toml: .*{message}"):
        parse_scenario(TEXT.replace(old, new).encode(), "a.toml")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({LINK + "atack_rate": 1}, "mite.atack_rate: unknown key. Did you mean 'attack_rate'"),
        ({"species.hunter.gut": {"capacty": 1}}, "gut.capacty: unknown key. Did you mean 'capacity'"),
        ({"introductions": [{"tme": 1}]}, "introductions.0.tme: unknown key. Did you mean 'time'"),
        ({LINK + "attack_rate": -1}, r"attack_rate: should be at least 0 \(found -1\)"),
        ({LINK + "attack_rate": np.nan}, "attack_rate: should be a finite number"),
        ({"run.duration": np.inf}, "duration: should be a finite number"),
        ({"run.duration": 0}, "duration: should be above 0"),
        ({"run.duration": 10**400}, "duration: "),
        ({"species.mite.count": 2.5}, "count: should be a whole number"),
        ({"species.mite.count": True}, "count: should be a number"),
        ({"species.mite.count": "5"}, "count: should be a number"),
        ({LINK + "capture_probability": 1.5}, "capture_probability: is over the limit of 1"),
        ({"species.hunter.eats.mites": {"attack_rate": 1, "handling_time": 0}}, "no species 'mites'.*'mite'"),
        ({"species.mit.count": 3}, "species.mit: there is no such species.*'mite'"),
        ({"species.hunter.counts": [[1, 2]]}, "counts: should be 1 row.* of 1"),
        ({"run.seed.x": 1}, "run.seed is a single value"),
        ({"sweep.species.mite.count": [5, -1]}, "sweep, point 1: species.mite.count: should be at least 0"),
        ({"sweep.species.mite.count": []}, "needs at least one value"),
        ({"sweep.species.mite.cont": [1]}, "Did you mean 'count'"),
        ({"landscape.map": "OO\nO"}, "row 1 of the map has 1 patches"),
        ({"landscape.map": "OX"}, "'X' is not among the kinds"),
        ({"landscape.map": ".."}, "every patch is empty"),
        ({"introductions": [{"time": 0, "species": "mite", "count": 1, "at": [[1, 1]]}]}, "numbered from 0"),
        # Combinations that have no meaning.
        ({LINK + "max_rate": 2}, "not both"),
        ({"species.mite.bout_length": 1}, "no meaning for a species that eats nothing"),
        (
            {"species.hunter.choice": {"rule": "optimal_diet", "switch_probability": 1}},
            "no meaning for the rule",
        ),
        ({"species.hunter.choice": {"rule": "last_meal"}}, "needs 'switch_probability'"),
        ({"species.hunter.leaving": {"rule": "marginal_value"}}, "needs a travel_time"),
        ({"species.hunter.sieve": {"hole_size": 1}}, "species.mite: needs a size"),
        ({LINK + "pilot": {"prey": "mite", "boost": 2}}, "another prey"),
        (
            {
                LINK + "conversion": 1,
                "species.hunter.reserves": dict.fromkeys(("initial", "maintenance", "offspring_cost"), 1),
            },
            "twice",
        ),
        ({"schedule": {"times": [0, 1], "values": {"species.mite.count": [1, 2]}}}, "is also swept"),
        ({"schedule": {"times": [0, 1], "values": {"species.hunter.count": [1, 2]}}}, "introductions"),
        ({"schedule": {"times": [0, 1], "values": {"run.duration": [1, 2]}}}, "a season can change only"),
        # Limits.
        ({"species.hunter.count": 10**7}, "individuals; the limit is 5,000,000"),
        ({"landscape.rows": 10**6, "landscape.columns": 10**6}, "patches; the limit is 1,000,000"),
        ({"run.record_every": 1e-9}, "run.record_every: .*the limit"),
        ({"run.replicates": 10**10}, "run.replicates: .*the limit"),
        ({f"sweep.run.{key}": range(1, 100) for key in ("seed", "warmup", "duration")}, "points; the limit"),
        (
            {"introductions": [{"time": 0, "species": "mite", "count": 1, "every": 1e-9}]},
            "every: .*the limit",
        ),
    ],
)
def test_bad_values_are_refused_with_the_place_and_the_cause(values, message):
    with pytest.raises(abm.InputError, match=message):
        _ = HOLLING.with_values(values).points


def test_a_sweep_runs_every_combination_with_the_last_key_fastest():
    scenario = HOLLING.with_values(
        {"sweep": {"species.mite.count": np.array([1, 2]), "run": {"warmup": [3, 4]}}}
    )
    assert [(point.species["mite"].count, point.run.warmup) for point in scenario.points] == [
        (1, 3),
        (1, 4),
        (2, 3),
        (2, 4),
    ]


def test_keys_joined_by_commas_move_in_step():
    scenario = HOLLING.with_values({"sweep": {"species.mite.count, run.warmup": [[1, 3], [2, 4]]}})
    assert [(point.species["mite"].count, point.run.warmup) for point in scenario.points] == [(1, 3), (2, 4)]


def test_setting_a_swept_key_takes_it_out_of_the_sweep():
    assert [
        point.species["mite"].count for point in HOLLING.with_values({"species.mite.count": 7}).points
    ] == [7]


@pytest.mark.parametrize("key", ['species."T. occidentalis".count', "species.T. occidentalis.count"])
def test_a_name_may_have_a_dot(key):
    assert parse_scenario(TEXT.encode(), "a").with_values({key: 3}).species["T. occidentalis"].count == 3


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("k=3", 3),
        ("k = .5", 0.5),
        ("k=true", True),
        ("k=[1, 2]", [1, 2]),
        ("k=last_meal", "last_meal"),
        ("k={a=1}", {"a": 1}),
    ],
)
def test_settings_are_read_as_toml_or_as_text(text, value):
    assert parse_setting(text) == ("k", value)


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_a_bundled_scenario_is_labelled_and_survives_being_written_out(name):
    scenario = abm.load_scenario(name).explicit()
    assert "illustrative" in scenario.description or "calibrated" in scenario.description
    assert parse_scenario(scenario.to_toml().encode(), name).explicit().to_toml() == scenario.to_toml()


def test_scenarios_are_equal_by_what_they_say():
    first, second = (abm.load_scenario("food_web") for _ in range(2))
    assert first.points == second.points
    assert len({first, second, first.with_values({"run.seed": 2})}) == 2


def test_samples_run_from_zero_to_the_end_inclusive():
    assert HOLLING.with_values({"run.duration": 0.3, "run.record_every": 0.1}).sample_times == [
        0,
        0.1,
        0.2,
        0.3,
    ]
    assert HOLLING.with_values({"run.duration": 5, "run.record_every": 2}).sample_times == [0, 2, 4, 5]


def test_a_spectrum_keeps_its_total_and_sends_fragments_down():
    scenario = abm.load_scenario("size_spectrum").with_values({"spectrum.seston.fragments": 3})
    classes = [one for name, one in scenario.community.items() if name.startswith("seston")]
    assert sum(one.count for one in classes) == 2000
    assert (classes[0].size, classes[-1].size) == (2, 40)
    assert scenario.community["diaptomus"].eats["seston_3"].remains == {"seston_1": 1.5, "seston_2": 1.5}
