"""Notices: what they say, that their advice works, and where they are shown."""

import subprocess
import sys
import warnings

import pytest

import abm
from abm.lab.session import Session
from abm.scenario.loading import parse_scenario

HUNTER, LINK, MITE = "species.hunter.", "species.hunter.eats.mite.", "species.mite."
ARENA = abm.Scenario(
    run={"duration": 2, "replicates": 5, "seed": 1},
    species={
        "mite": {"count": 40},
        "hunter": {"count": 1, "eats": {"mite": {"attack_rate": 0.5, "handling_time": 0.1}}},
    },
)
STOCK = abm.Scenario(
    run={"duration": 100, "warmup": 50, "replicates": 20, "seed": 1},
    species={"fish": {"count": 1000, "birth_rate": 1, "carrying_capacity": 1000}},
)
SEASONS = {"schedule": {"times": [0, 0.5], "period": 1, "values": {MITE + "count": [40, 0]}}}
RESERVES = {HUNTER + "reserves": {"initial": 20, "maintenance": 1, "offspring_cost": 20}}
LOGISTIC = {MITE + "birth_rate": 1, MITE + "carrying_capacity": 50}
DOOMED = {HUNTER + "leaving": {"rule": "fixed_time", "time": 0.2}, HUNTER + "starvation_time": 0.5}
DOOMED |= {HUNTER + "travel_time": 1, "landscape": {"rows": 3, "columns": 3, "wrap": True}}
CANNIBAL = {HUNTER + "eats.hunter": {"attack_rate": 1, "handling_time": 0.1}, HUNTER + "refuge_fraction": 0.5}


def keys_of(notices):
    return [notice.split(": ")[0] for notice in notices]


def mean_count(scenario, species):
    table = abm.simulate(scenario).populations
    return table[table["species"] == species].groupby("point")["count"].mean().tolist()


NOTICED = [
    (MITE + "count", SEASONS | {MITE + "count": 4000}),
    (MITE + "count", SEASONS | {MITE + "count": 0}),
    (MITE + "counts", SEASONS | {MITE + "counts": [[7]]}),
    (MITE + "counts", SEASONS | {"sweep": {MITE + "counts": [[[7]], [[9]]]}, MITE + "counts": [[7]]}),
    (MITE + "count", {"sweep": {MITE + "count": [5, 10]}}),
    (
        "sweep." + MITE + "count",
        {"sweep": {MITE + "count": [40, 5], MITE + "counts": [[[3]]]}},
    ),
    (MITE + "carrying_capacity", LOGISTIC | {MITE + "death_rate": 1}),
    (MITE + "death_rate", LOGISTIC | {MITE + "death_rate": 0.1}),
    (
        HUNTER + "carrying_capacity",
        {HUNTER + "birth_rate": 1, HUNTER + "carrying_capacity": 9} | {LINK + "conversion": 1},
    ),
    (HUNTER + "birth_rate", {HUNTER + "birth_rate": 1, HUNTER + "starvation_time": 1}),
    (HUNTER + "generations.offspring", RESERVES | {HUNTER + "generations": {"length": 1, "offspring": 2}}),
    (HUNTER + "reserves.offspring_cost", RESERVES | {HUNTER + "reserves.offspring_cost": 5}),
    (MITE + "generations", {MITE + "generations": {"length": 1}}),
    (HUNTER + "starvation_time", {HUNTER + "starvation_time": 3}),
    (HUNTER + "bout_length", {HUNTER + "bout_length": 0.05}),
    (HUNTER + "interference", {HUNTER + "interference": {"meeting_rate": 1, "time_lost": 1}}),
    (HUNTER + "choice", {HUNTER + "choice": {"rule": "last_meal", "switch_probability": 0.2}}),
    (HUNTER + "leaving", {HUNTER + "leaving": {"rule": "fixed_time", "time": 1}}),
    (LINK[:-1], {HUNTER + "search_image": {"duration": 1, "naive_detection": 0}}),
    (LINK + "energy", {LINK + "energy": 5, LINK + "conversion": 0.1}),
    (
        LINK + "capture_probability",
        {LINK[:-1]: {"max_rate": 5, "half_saturation": 9, "capture_probability": 0.5}},
    ),
    (MITE + "dispersal_rate", {MITE + "dispersal_rate": 1}),
    (HUNTER + "dispersal_rate", {HUNTER + "dispersal_rate": 1, "landscape.map": "O|O"}),
    ("landscape.kinds.R", {"landscape.kinds.R.quality": 2}),
    ("landscape.kinds.R.quality", {"landscape.kinds.R.quality": 2, "landscape.map": "OR"}),
    (HUNTER + "travel_time", DOOMED),
    ("landscape.wrap", DOOMED),
    (HUNTER + "refuge_fraction", CANNIBAL),
    (MITE + "carrying_capacity", LOGISTIC | {MITE + "count": 1, "run.remove_offspring": True}),
    ("run.warmup", {"run.warmup": 1}),
    ("run.replace_prey", {"run.replace_prey": True} | LOGISTIC),
    ("introductions.0", {"introductions": [{"time": 3, "species": "mite", "count": 1}]}),
    ("schedule.times", SEASONS | {"schedule.times": [0, 5], "schedule.period": None}),
    ("schedule.values", SEASONS | LOGISTIC),
    ("species.E. coli", {'species."E. coli".count': 5}),
]
QUIET = [
    SEASONS,
    {"sweep": {MITE + "count": [0, 40]}},
    {"sweep": {MITE + "birth_rate": [0, 1]}, MITE + "carrying_capacity": 50},
    {"schedule": {"times": [0, 1], "values": {MITE + "birth_rate": [0, 1]}}, MITE + "carrying_capacity": 50},
    {HUNTER + "count": 0, "introductions": [{"time": 1, "species": "hunter", "count": 1}]},
    {HUNTER + "leaving": {"rule": "fixed_time", "time": 1}, HUNTER + "travel_mortality": 0.5}
    | {"landscape.renew_patches": True},
    {HUNTER + "dispersal_rate": 1, "landscape.map": "O|O", "landscape.wrap": True},
    {HUNTER + "interference": {"meeting_rate": 1, "time_lost": 1}, LINK + "conversion": 0.5},
    {HUNTER + "choice": {"rule": "take_all"}, MITE + "offspring": "mite"},
    RESERVES | {LINK + "energy": 5},
    DOOMED | {HUNTER + "travel_time": 0.1},
    CANNIBAL | {HUNTER + "count": 2},
]


@pytest.mark.parametrize(("key", "values"), NOTICED, ids=[key for key, _ in NOTICED])
def test_a_doubtful_key_gets_a_notice(key, values):
    scenario = ARENA.with_values(values)
    assert key in keys_of(scenario.notices)
    assert len(set(scenario.notices)) == len(scenario.notices)
    assert parse_scenario(scenario.explicit().to_toml().encode(), "saved").notices == scenario.notices


@pytest.mark.parametrize("values", QUIET)
def test_a_key_at_work_gets_none(values):
    assert ARENA.with_values(values).explicit().notices == []


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_bundled_scenarios_have_none(name):
    scenario = abm.load_scenario(name)
    assert scenario.notices == scenario.explicit().notices == []


@pytest.mark.slow
def test_a_harvest_rate_lowers_the_stock_and_a_death_rate_does_not():
    as_deaths = STOCK.with_values({"sweep": {"species.fish.death_rate": [0, 0.5, 0.9]}})
    (notice,) = as_deaths.notices
    assert notice.startswith("species.fish.death_rate: ") and "harvest_rate" in notice
    assert mean_count(as_deaths, "fish") == pytest.approx([1000] * 3, rel=0.03)
    advised = STOCK.with_values({"sweep": {"species.fish.harvest_rate": [0, 0.5, 0.9]}})
    assert advised.explicit().notices == []
    # Schaefer's K(1 − H/r). Chance holds the smallest stock about 10 below it, with a standard error of 3.
    assert mean_count(advised, "fish") == pytest.approx([1000, 500, 100], abs=22)


def test_competition_holds_a_predator_where_carrying_capacity_does_not():
    wolves = ARENA.with_values(
        {"run": {"duration": 30, "replicates": 5, "seed": 1, "replace_prey": True}, MITE + "count": 100}
        | {
            HUNTER + "count": 10,
            HUNTER + "death_rate": 0.3,
            LINK + "attack_rate": 0.1,
            LINK + "conversion": 0.1,
        }
    )
    (notice,) = wolves.with_values({HUNTER + "carrying_capacity": 40}).notices
    assert notice.startswith(HUNTER + "carrying_capacity: has no effect") and "competition" in notice
    # Each eats 5 prey and so has 0.5 young in unit time, and grows at 0.2 when rare. Deaths while
    # handling and chance hold the mean about a tenth lower; without the advice it passes 1,000.
    advised = wolves.with_values(
        {HUNTER + "competition.hunter": 0.2 / 40, "run.warmup": 30, "run.replicates": 50}
    )
    assert advised.notices == []
    assert 32 < mean_count(advised, "hunter")[0] < 42


def test_predators_that_pay_for_their_young_die_out_without_food():
    foodless = ARENA.with_values(
        RESERVES | {"run.duration": 100, MITE + "count": 0, HUNTER + "count": 50, HUNTER + "birth_rate": 0.06}
    )
    assert keys_of(foodless.notices) == ["species.mite", HUNTER + "birth_rate"]
    assert "share_to_young" in foodless.notices[1]
    advised = foodless.with_values({HUNTER + "reserves.share_to_young": 0.5})
    left = [
        abm.simulate(scenario).populations.query("time == 100")["count"].sum()
        for scenario in (foodless, advised)
    ]
    assert left[0] > 5 * 50 and left[1] == 0


def test_wolves_that_pay_for_their_young_do_not_outlive_the_sheep():
    def eater(count, birth_rate, prey, energy, **more):
        reserves = {"initial": energy, "maintenance": 1}
        link = {"attack_rate": 1, "handling_time": 0, "energy": energy} | more
        return {"count": count, "birth_rate": birth_rate, "reserves": reserves, "eats": {prey: link}}

    scenario = abm.Scenario(
        run={"duration": 1000, "replicates": 5, "seed": 1},
        landscape={"patch_area": 2601},
        species={
            "grass": {"count": 1300},
            "bare": {"count": 1301, "changes": [{"into": "grass", "rate": 0.0333}]},
            "sheep": eater(100, 0.04, "grass", 4, remains={"bare": 1}),
            "wolf": eater(50, 0.05, "sheep", 20),
        },
    )
    assert keys_of(scenario.notices) == ["species.sheep.birth_rate", "species.wolf.birth_rate"]
    advised = scenario.with_values(
        {f"species.{name}.reserves.share_to_young": 0.5 for name in ("wolf", "sheep")}
    )
    assert advised.notices == []

    def left(scenario):
        return abm.simulate(scenario).populations.query("time == 1000").groupby("species")["count"].sum()

    assert left(scenario)["sheep"] == 0 < left(scenario)["wolf"]
    assert left(advised)[["sheep", "wolf"]].min() > 0
    assert left(advised.with_values({"species.bare.changes": None}))[["sheep", "wolf"]].sum() == 0


@pytest.mark.parametrize(
    ("is_bare", "values"),
    [
        (True, {}),
        (True, {MITE + "refuge_number": 20}),
        (True, {"landscape.columns": 2}),  # the one predator never leaves its patch
        (True, {"schedule": {"times": [0], "period": 20, "values": {MITE + "count": [40]}}}),
        (True, {"introductions": [{"time": 5, "species": "mite", "count": 40}]}),
        (False, {"run.duration": 2}),
        (False, {"run.replace_prey": True}),
        (False, {MITE + "immigration_rate": 20}),
        (False, {"schedule": {"times": [0], "period": 1, "values": {MITE + "count": [40]}}}),
        (False, {"introductions": [{"time": 0, "every": 1, "species": "mite", "count": 40}]}),
    ],
)
def test_an_arena_eaten_bare(is_bare, values):
    notices = abm.simulate(ARENA.with_values({"run.duration": 40} | values)).notices
    assert keys_of(notices).count("run.duration") == int(is_bare)


def test_a_link_that_is_never_used():
    hidden = ARENA.with_values({MITE + "refuge_number": 40})
    assert hidden.notices == []
    assert keys_of(abm.simulate(hidden).notices) == ["species.hunter.eats.mite"]
    assert abm.simulate(hidden.with_values({"sweep": {MITE + "count": [40, 80]}})).notices == []


@pytest.mark.parametrize(
    ("key", "idle", "at_work"),
    [
        ("gut", {"capacity": 500, "emptying_rate": 1}, {"capacity": 2, "emptying_rate": 1}),
        ("reserves.offspring_cost", 1000, 5),
    ],
)
def test_a_behaviour_that_never_came_into_play(key, idle, at_work):
    scenario = ARENA.with_values(
        RESERVES | {HUNTER + "reserves.initial": 5, HUNTER + "reserves.offspring_cost": 5}
    )
    assert keys_of(abm.simulate(scenario.with_values({HUNTER + key: idle})).notices) == [HUNTER + key]
    assert HUNTER + key not in keys_of(abm.simulate(scenario.with_values({HUNTER + key: at_work})).notices)


DOUBTFUL = ARENA.with_values(
    {"run.duration": 40, "landscape.wrap": True, "sweep": {MITE + "count": [5, 40, 4000]}}
)


@pytest.mark.slow
def test_python_warns_once_at_the_callers_line_and_a_folder_keeps_the_notices(tmp_path):
    calls = {
        2: lambda: abm.simulate(DOUBTFUL),
        1: lambda: abm.PredatorModel(DOUBTFUL),
    }
    for number, call in [*calls.items(), (2, lambda: abm.run(DOUBTFUL, tmp_path / "out"))]:
        with pytest.warns(abm.ScenarioWarning) as caught:
            call()
        assert (
            keys_of(str(warning.message) for warning in caught) == ["landscape.wrap", "run.duration"][:number]
        )
        assert {(warning.filename, warning.lineno) for warning in caught} == {
            (__file__, call.__code__.co_firstlineno)
        }
    notices = abm.load_results(tmp_path / "out").notices
    assert notices == abm.simulate(DOUBTFUL).notices
    assert "at points 0 and 1," in notices[1]
    assert "landscape.wrap: has no effect" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_lab_shows_notices_and_does_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error", abm.ScenarioWarning)
        controls = Session(DOUBTFUL).handle("open", {})["opening"]
    assert keys_of(controls["notices"]) == ["landscape.wrap"]


@pytest.mark.slow
def test_the_command_prints_each_notice_once(command, tmp_path):
    scheduled = {
        "schedule.values." + MITE + "death_rate": [0, 0.1],
        "run.duration": 4,
        LINK + "handling_time": 0,
    }
    scenario = ARENA.with_values(SEASONS | scheduled | {LINK + "attack_rate": 20})
    (tmp_path / "owl.toml").write_text(scenario.to_toml(), encoding="utf-8")
    done = command("run", "owl.toml", "--set", MITE + "count=4000", "--set", MITE + "death_rate=0")
    lines = [line.removeprefix("Notice: ") for line in done.stderr.splitlines()]
    assert done.returncode == 0 and "Warning" not in done.stderr
    assert keys_of(lines[:2] + lines[-1:]) == [MITE + "count", MITE + "death_rate", "run.duration"]
    assert done.stderr.count("Notice: ") == 3


def test_notices_need_no_numpy():
    script = "import abm, sys; abm.load_scenario('mosaic').notices; print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
