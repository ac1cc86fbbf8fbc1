"""Each bundled scenario shows what its description says. The margins are many standard errors wide."""

import numpy as np
import pytest

import abm
from analysis.large_numbers import distance


def run(name, replicates, **values):
    return abm.simulate(abm.load_scenario(name).with_values({"run.replicates": replicates} | values))


def by_point(results, quantity, subject):
    table = results.table("dynamics")
    return table.loc[(table["quantity"] == quantity) & (table["subject"] == subject), "observed"].to_numpy()


def surviving(results, species="(all)", time=np.inf):
    table = results.table("persistence")
    return table[(table["species"] == species) & (table["time"] <= time)].groupby("point")["observed"].last()


@pytest.mark.slow
def test_huffakers_mites_persist_on_oranges_and_not_when_pooled():
    patchy, pooled = abm.simulate("huffaker"), abm.simulate("huffaker_pooled")
    assert surviving(patchy, time=200)[0] >= 0.8
    assert surviving(pooled, time=200)[0] <= 0.05
    assert by_point(patchy, "peaks", "Eotetranychus") == pytest.approx(3, abs=0.5)
    assert by_point(patchy, "period", "Eotetranychus") == pytest.approx(69, abs=7)
    assert 8 < by_point(patchy, "lag", "Typhlodromus on Eotetranychus") < 17


@pytest.mark.slow
def test_the_recalibrated_mites_peak_on_huffakers_day():
    results = abm.simulate("huffaker_calibrated")
    assert by_point(results, "first_peak_time", "Eotetranychus") == pytest.approx(21, abs=3)
    assert by_point(results, "lag", "Typhlodromus on Eotetranychus") <= 13
    assert surviving(results, time=200)[0] >= 0.8


@pytest.mark.slow
def test_the_recalibrated_cycles_have_the_periods_of_the_data():
    protozoa = run("gause_calibrated", 100)
    assert by_point(protozoa, "period", "Paramecium")[-1] == pytest.approx(8, abs=1)
    assert surviving(protozoa, "Paramecium")[0] < 0.2 and surviving(protozoa, "Paramecium")[1] == 1
    assert surviving(protozoa, "Didinium")[:2].max() < 0.2
    assert by_point(run("lynx_hare", 30), "period", "hare") == pytest.approx(10.3, abs=0.7)


def test_pooling_keeps_the_biology_the_capacity_and_the_area():
    pooled, patchy = abm.load_scenario("huffaker_pooled"), abm.load_scenario("huffaker")
    key = "species.Eotetranychus.carrying_capacity"
    expected = patchy.with_values({key: 120 * patchy.species["Eotetranychus"].carrying_capacity})
    assert (pooled.species, pooled.introductions) == (expected.species, expected.introductions)
    assert pooled.landscape.patch_area == patchy.landscape.patches == 120


@pytest.mark.slow
def test_gauses_three_outcomes():
    results = run("gause", 300)
    prey, predators = surviving(results, "Paramecium"), surviving(results, "Didinium")
    assert prey[0] < 0.15
    assert prey[1] == 1
    assert max(predators[:2]) < 0.25
    late = by_point(results, "late_mean", "Didinium")
    assert late[2] > 5 * max(late[:2])


@pytest.mark.parametrize(
    ("name", "prey", "cycling", "calm"),
    [
        ("refuge_enriched", "alga", [0], [1, 2]),
        ("refuge_neutral", "hare", [0, 1], [2]),
        ("delayed_hatching", "aphid", [1], [0]),
        ("prey_stages", "young + adult", [0], [1]),
    ],
)
def test_what_calms_a_cycle(name, prey, cycling, calm):
    swings = by_point(run(name, 8), "late_swing", prey)
    assert swings[cycling].min() > 2 * swings[calm].max()


def test_enrichment_passes_to_every_second_level_from_the_top():
    results = run("food_chain", 4)
    plants, herbivores = (by_point(results, "late_mean", name) for name in ("plant", "herbivore"))
    assert plants == pytest.approx([500, 500, 500, 1000, 1500, 2000], rel=0.15)
    assert herbivores == pytest.approx([375, 417, 438, 250, 250, 250], rel=0.15)


def test_taking_the_doomed_is_free_and_the_same_kill_of_residents_is_not():
    results = run("doomed_prey", 10)
    assert by_point(results, "late_mean", "resident") == pytest.approx([1000, 1000, 723], rel=0.03)
    kills = results.trials.groupby("point")["eaten"].sum() / (10 * 40)
    assert list(kills) == pytest.approx([0, 120, 120], rel=0.05)


def test_competition_compensates_for_predation():
    crowded, crowded_hunted, plain, plain_hunted = by_point(run("compensation", 20), "end", "tadpole")
    assert crowded_hunted / crowded > 0.8
    assert plain_hunted / plain == pytest.approx(np.exp(-0.7), abs=0.05)


def test_the_specialist_wins_only_on_steady_prey():
    results = run("specialist_generalist", 15)
    lead = by_point(results, "late_mean", "specialist") - by_point(results, "late_mean", "generalist")
    assert lead[0] > 50 > -50 > lead[1]


def test_the_distance_from_the_equations_shrinks_as_the_root_of_the_numbers():
    (small, _), (large, wrong) = (distance("logistic_prey", scale, 30) for scale in (0.5, 8))
    assert small / large == pytest.approx(4, rel=0.3)
    assert wrong > 2 * large
