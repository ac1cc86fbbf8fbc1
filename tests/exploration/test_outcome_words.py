"""Findings and figures name outcomes in words."""

import pytest

import abm
from abm.exploration.outcome_words import in_words
from abm.exploration.outcomes import outcome_names


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_every_outcome_has_words_of_its_own(name):
    point = abm.load_scenario(name).points[-1]
    names = outcome_names(point)
    assert len({in_words(outcome, point) for outcome in names}) == len(names)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("lag.C. lupus.E. coli", "the lag of C. lupus behind E. coli"),
        ("period.E. coli", "the period of E. coli"),
        ("persistence", "the share of runs in which every species persists"),
        ("persistence@2.5", "the share of runs in which every species persists to time 2.5"),
        ("persistence.E. coli@2", "the share of runs in which E. coli persists to time 2"),
    ],
)
def test_names_may_hold_dots(name, words):
    eats = {"E. coli": {"attack_rate": 1, "handling_time": 1}}
    species = {"E. coli": {"count": 5, "birth_rate": 1}, "C. lupus": {"count": 1, "eats": eats}}
    assert in_words(name, abm.Scenario(run={"duration": 3}, species=species)) == words


def test_an_outcome_that_exists_only_within_the_ranges():
    scenario = abm.load_scenario("size_spectrum")
    predator, classes = scenario.pairs[0].predator, {"spectrum.seston.classes": (12, 16)}
    found = abm.sensitivity(scenario, classes, outputs=f"rate.{predator}.seston_11", samples=16, replicates=2)
    assert f"the feeding rate of {predator} on seston_11" in found.summary[0]
