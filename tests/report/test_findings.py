"""The finding is made from the run: change the scenario so that it reverses, and the sentence follows."""

import re

import pytest

import abm
from abm.report.findings import feeding


def said(name, values=None):
    return " ".join(abm.simulate(abm.load_scenario(name).with_values(values or {})).summary)


def trade_off(power):
    return {f"species.finch.eats.{seed}_seed.trade_off.power": power for seed in ("small", "large")}


FEW = {"run.replicates": 4}
# A scenario, what both runs change in it, its finding, a further change, and the finding after that.
REVERSALS = [
    (
        "holling",
        {},
        "disc equation holds here",
        {"species.hunter.count": 8, "species.hunter.interference": {"meeting_rate": 1, "time_lost": 0.2}},
        "overestimates feeding.*predators that meet lose time",
    ),
    (
        "patchy",
        {"species.hunter.counts": [[5, 5]]},
        "overestimates.*predicts 5 prey per hour, and each hunter ate 3.7.*prey were patchy",
        {"species.hunter.counts": [[1, 9]]},
        "underestimates.*predators were where prey were dense",
    ),
    (
        "hill",
        FEW,
        "S-shaped",
        {"species.hunter.eats.mite.hill_exponent": 1},
        "^(?!.*S-shaped).*disc equation",
    ),
    (
        "dish_size",
        {"run.replicates": 30},
        "fitted to the trials rises.*following the wall brought predator and prey together",
        {"species.mite.wall_time": None, "species.mite.speed": None, "species.mite.run_length": None},
        "following the wall kept predator and prey apart",
    ),
    (
        "disc_experiment",
        {"species.disc.count": 49},
        "emerged is within 2% of the ideal gas's.*disc equation holds",
        {"arena.put_back": "anywhere", "species.finger.run_length": 4, "run.replicates": 4},
        "crossed ground that held few prey.*disc equation fails",
    ),
    ("switching", FEW, "switched to the commoner", {"species.notonecta.choice": None}, "^(?!.*switched)"),
    (
        "lotka_volterra",
        FEW,
        "Both populations persisted in all 4 runs. The number of hare cycled every 9",
        {"species.lynx.eats.hare.conversion": 0, "species.hare.carrying_capacity": 2000},
        "lynx population died out in all 4 runs, while hare persisted",
    ),
    (
        "rosenzweig_macarthur",
        FEW | {"species.alga.carrying_capacity": 10_000},
        "alga cycled every",
        {"species.alga.carrying_capacity": 3000},
        "died down|stayed fairly steady",
    ),
    (
        "parasites",
        FEW,
        "“30 predators”, the total of clean, light and heavy rose by",
        {"species.predator.eats.clean.attack_rate": 0.01, "species.predator.eats.heavy.attack_rate": 0},
        "“30 predators”, the total of clean, light and heavy fell",
    ),
    (
        "marginal_value",
        FEW | {"species.finch.leaving": {"rule": "marginal_value"}},
        "The stay lengthened",
        {"species.finch.leaving": {"rule": "fixed_time", "time": 6}},
        "The stay did not clearly change: about 6",
    ),
    (
        "plant_roots",
        FEW,
        "much the same level",
        {"species.root.leaving": {"rule": "fixed_time", "time": 2}},
        "different levels",
    ),
    (
        "evolution_branching",
        {"run.replicates": 2},
        "split in two in both",
        trade_off(0.5),
        "generalist in both",
    ),
    (
        "evolution_optimum",
        {"run.replicates": 2},
        "^(?!.* small_seed in).*leans to large_seed in",
        {"species.small_seed.count": 100, "species.large_seed.count": 50},
        "^(?!.* large_seed in).*(leans to|specialist on) small_seed in",
    ),
    (
        "wolf_sheep",
        {"run.replicates": 2},
        "wolf population died out in .*both runs with “10 steps on each sheep”",
        {"sweep.species.wolf.eats.sheep.handling_time": [0, 0.2, 0.4, 0.6]},
        "No population died out in 8 runs",
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "both", "before", "change", "after"), REVERSALS, ids=[c[0] for c in REVERSALS]
)
def test_the_sentence_follows_the_result(name, both, before, change, after):
    first, second = said(name, both), said(name, both | change)
    assert re.search(before, first) and not re.search(after, first), first
    assert re.search(after, second) and not re.search(before, second), second


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("capacity_wolf", "wolf was still rising"),
        ("extinction_gap", "prey and pred populations died out in all 100 runs"),
        ("foodless", "wolf was still rising"),
        ("harvest", "fish (showed no clear change|stayed near)"),
        ("ninth_species", "lynx population died out in all 10 runs, while the other 8 persisted"),
        ("period_alias", "cycled every 14.6 days, with pred 3.7 days behind"),
        ("pineda_krch", "pred population died out in all 20 runs.*textbook model.*does not apply"),
        ("season_alias", "667 vole per year in season 0, and 0 in season 1.*allowing for the seasons"),
        ("season_mean", "on average (49.|50.) vole"),
        ("stages_extinct", "persisted in all 20 runs"),
        ("wolfsheep", "sheep population died out in all 5 runs.*wolf persisted"),
    ],
)
def test_scenarios_that_once_misled(shared, name, finding):
    text = said(shared / "faults" / "scenarios" / f"{name}.toml")
    assert re.search(finding, text), text


def test_links_with_no_predators_are_left_out_of_the_text_and_kept_in_the_table():
    scenario = abm.load_scenario("holling").with_values(
        {"species.mite.count": 20, "sweep.species.hunter.count": [0, 1]}
    )
    results = abm.simulate(scenario)
    assert list(results.comparison["verdict"]) == ["undecided", "agrees"]
    assert "holds here" in results.summary[0] and "undecided" not in results.summary[0]


@pytest.mark.slow
def test_the_misses_that_chance_gives_in_a_long_sweep_are_not_called_a_failure():
    """The misses are planted, since chance gives too few of them to count on."""
    values = {"run.replicates": 10, "sweep.species.mite.count": range(100, 160)}
    results = abm.simulate(abm.load_scenario("holling").with_values(values), workers=1)
    rows = results.comparison.copy()
    assert list(rows["verdict"]) == ["agrees"] * 60
    rows.loc[:1, "verdict"] = "differs"
    text = feeding.verdict(results, rows)
    assert "holds here" in text and "A further 2 comparisons differed, which is no more than chance" in text
    rows.loc[:11, "verdict"] = "differs"
    text = feeding.verdict(results, rows)
    assert "in 12 of 60 comparisons" in text and "holds here" not in text


def test_treatments_of_different_areas_are_not_said_to_share_a_density():
    sweep = {"species.mite.count": [10, 20, 40], "landscape.patch_area": [1, 10]}
    text = said("holling", {"run.duration": 50, "run.replicates": 5, "sweep": sweep})
    assert re.search(r"With \d+ mite, the prey eaten by each hunter", text), text


@pytest.mark.slow
def test_noise_that_is_barely_larger_in_one_treatment_is_not_called_its_cycle():
    assert "cycl" not in said("food_chain")


def test_a_run_too_small_to_tell_says_so():
    assert "too small to tell" in said("holling", {"run.duration": 5, "run.replicates": 3})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["patchy", "switching"])
def test_the_terminal_shows_the_textbook_failing_and_ends_with_the_finding(name, command, tmp_path):
    printed = command("run", name, "--out", "out", "--set", "run.replicates=20").stdout
    assert re.search(r"(Holling's disc|multi-prey) equation\*.* differs", printed)
    assert printed.endswith("\n".join(abm.load_results(tmp_path / "out").summary) + "\n")
