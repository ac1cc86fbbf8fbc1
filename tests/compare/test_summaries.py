"""Summaries of populations against values worked out by hand, on runs whose samples would mislead."""

import numpy as np
import pytest

import abm
from abm.compare.digest import condense
from abm.report import words
from abm.scenario import resolution
from abm.simulation.engines import compiled_engine
from abm.simulation.observations import Batch, Observations
from tests.simulation.random_scenarios import mixture, scenario_with

LINK = {"attack_rate": 0.005, "handling_time": 0.1, "handling_cv": 1, "conversion": 0.15}
LIMIT_CYCLE = abm.Scenario(
    run={"duration": 1000, "replicates": 5, "seed": 1},
    species={
        "hare": {"count": 2000, "birth_rate": 1, "carrying_capacity": 5000},
        "lynx": {"count": 300, "death_rate": 0.5, "eats": {"hare": LINK}},
    },
)
TRIAL = abm.Scenario(
    run={"duration": 100, "replicates": 400, "seed": 1, "replace_prey": True},
    species={
        "mite": {"count": 40},
        "hunter": {"count": 1, "eats": {"mite": {"attack_rate": 0.5, "handling_time": 0.1}}},
    },
)


def row_of(results, table, quantity, subject):
    rows = results.table(table)
    return rows[(rows["quantity"] == quantity) & (rows["subject"] == subject)].iloc[0]


def is_near(row, truth):
    """Within about four standard errors."""
    return abs(row["observed"] - truth) <= row["high"] - row["low"]


def text_of(results):
    return " ".join(words.verdicts(results))


def test_a_seasonal_mean_is_over_the_whole_year():
    """Arrivals average 2,000 a year and each lives a quarter of one. Yearly samples would all find 119."""
    arrivals = {"species.vole.immigration_rate": [4000, 0]}
    scenario = abm.Scenario(
        run={"duration": 100, "warmup": 5, "replicates": 10, "seed": 1},
        species={"vole": {"count": 500, "death_rate": 4, "immigration_rate": 4000}},
        schedule={"times": [0, 0.5], "period": 1, "values": arrivals},
    )
    results = abm.simulate(scenario)
    assert results.populations["count"].mean() < 125
    for quantity in ("mean", "late_mean"):
        row = row_of(results, "checks", quantity, "vole")
        assert (row["expected"], row["standing"]) == (pytest.approx(500), "exact")
        assert is_near(row, 500)
        assert not is_near(row, 480)
    assert results.table("trajectory")["count"].max() > 880  # the summer's peak is 1000/(1 + e⁻²)


@pytest.mark.slow
def test_a_cycle_is_measured_however_long_the_run():
    """The reference is the spectrum of samples 70 times closer than the usual ones."""
    results = abm.simulate(LIMIT_CYCLE)
    dense = abm.simulate(LIMIT_CYCLE.with_values({"run.record_every": 0.14})).populations
    hares = dense.query("species == 'hare'").pivot(index="replicate", columns="time", values="count")
    power = (np.abs(np.fft.rfft(hares.sub(hares.mean(axis=1), axis=0), 2**16)) ** 2).sum(axis=0)
    assert 1 / np.fft.rfftfreq(2**16, 0.14)[power.argmax()] == pytest.approx(14.6, abs=0.3)
    for quantity, subject, truth in (("period", "hare", 14.6), ("lag", "lynx on hare", 3.67)):
        row = row_of(results, "checks", quantity, subject)
        assert is_near(row, truth)
        assert not is_near(row, 1.1 * truth)
        assert row["expected"] == pytest.approx(truth, rel=0.05)
    (axes,) = results.figures()["populations"].axes
    assert "Equations" in [text.get_text() for text in axes.get_legend().get_texts()]
    assert len(axes.lines[0].get_xdata()) > 20 * 68


@pytest.mark.slow
def test_a_cycle_that_cannot_be_resolved_gets_no_number(monkeypatch):
    monkeypatch.setattr(resolution, "MAX_STEPS", 100)
    results = abm.simulate(LIMIT_CYCLE.with_values({"run.replicates": 2}))
    assert not {"period", "lag", "peaks", "first_peak"} & set(results.table("dynamics")["quantity"])
    assert "too fast to be resolved" in text_of(results)
    assert row_of(results, "dynamics", "mean", "lynx")["observed"] == pytest.approx(218, rel=0.02)


def test_the_first_peak_is_the_highest_count_reached():
    scenario = LIMIT_CYCLE.with_values({"run.duration": 22, "run.replicates": 1, "species.lynx.count": 100})
    peak = row_of(abm.simulate(scenario), "dynamics", "first_peak", "hare")["observed"]
    dense = abm.simulate(scenario.with_values({"run.record_every": 0.0001})).populations
    assert 0 <= peak - dense.query("species == 'hare' and time < 10")["count"].max() <= 1


def test_extinction_times_are_exact_in_a_run_far_longer_than_they_are():
    """The last of three lives of mean 1 ends, in the median, at −ln(1 − 2^(−1/3))."""
    run = {"duration": 100_000, "replicates": 400, "seed": 1}
    results = abm.simulate(abm.Scenario(run=run, species={"mite": {"count": 3, "death_rate": 1}}))
    curve = results.table("persistence")
    surviving = curve[curve["time"] <= -np.log(1 - 2 ** (-1 / 3))]["observed"].iloc[-1]
    assert abs(surviving - 0.5) < 4 * 0.5 / 400**0.5
    assert is_near(row_of(results, "dynamics", "mean", "mite"), 3 / 100_000)


@pytest.mark.parametrize(("adult_death_rate", "persisting"), [(0.001, 20), (5, 0)])
def test_a_population_persists_in_its_later_stage(adult_death_rate, persisting):
    species = {
        "egg": {"count": 200, "changes": [{"into": "adult", "rate": 1}]},
        "adult": {"count": 0, "death_rate": adult_death_rate},
    }
    results = abm.simulate(abm.Scenario(run={"duration": 50, "replicates": 20, "seed": 1}, species=species))
    assert set(results.table("persistence").groupby("species")["surviving"].last()) == {persisting}
    assert f"egg + adult population {'persisted' if persisting else 'died out'} in all 20" in text_of(results)


def test_an_infection_can_die_out_while_its_host_persists():
    species = {
        "healthy": {"count": 100, "changes": [{"into": "ill", "rate": 0.001, "contact": "ill"}]},
        "ill": {"count": 3, "death_rate": 0.01, "changes": [{"into": "healthy", "rate": 1}]},
    }
    results = abm.simulate(abm.Scenario(run={"duration": 50, "replicates": 20, "seed": 1}, species=species))
    last = results.table("persistence").groupby("species")["surviving"].last()
    assert (last["healthy"], last["ill"]) == (20, 0)


def test_every_species_is_followed():
    species = {f"herb{n}": {"count": 100, "birth_rate": 1, "carrying_capacity": 100} for n in range(14)}
    species["last"] = {"count": 5, "death_rate": 1}
    results = abm.simulate(abm.Scenario(run={"duration": 50, "replicates": 4, "seed": 1}, species=species))
    last = results.table("persistence").groupby("species")["surviving"].last()
    assert last.to_dict() == dict.fromkeys(species, 4) | {"last": 0, "(all)": 0}
    assert "The last population died out in all 4 runs" in text_of(results)


class Slow(abm.Predator):
    def time_to_handle(self, world, link):
        return 3 * super().time_to_handle(world, link)


@pytest.mark.slow
def test_a_subclass_is_never_exact_and_is_named(tmp_path):
    scenario = TRIAL.with_values({"run.replicates": 20})
    assert "exact" in set(abm.simulate(scenario).comparison["standing"])
    results = abm.run(scenario, tmp_path / "out", predator=Slow)
    assert results.trials["eaten"].sum() < 0.9 * abm.simulate(scenario).trials["eaten"].sum()
    for name in ("comparison", "checks"):
        assert set(results.table(name)["standing"]) == {"approximation"}
    assert "your class Slow" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    variance = row_of(results, "checks", "variance_eaten", "hunter")["observed"]
    assert variance == pytest.approx(results.trials["eaten"].var())


def test_a_species_beside_a_subclass_keeps_its_standing():
    scenario = TRIAL.with_values(
        {"run.replicates": 2, "species.rival": TRIAL.community["hunter"].model_dump()}
    )
    best = abm.simulate(scenario, predator={"rival": Slow}).comparison.drop_duplicates("predator")
    assert best["standing"].tolist() == ["exact", "approximation"]


@pytest.mark.slow
def test_the_interval_of_a_variance_covers():
    values = {"run.duration": 5, "run.replicates": 30, "sweep": {"run.tolerance": [0.02] * 400}}
    rows = abm.simulate(TRIAL.with_values(values)).table("checks").query("quantity == 'variance_eaten'")
    truth = rows["expected"]
    assert ((rows["low"] <= truth) & (truth <= rows["high"])).mean() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 400)
    assert (rows["high"] < 4 * truth).mean() > 0.9


def test_a_trial_in_progress_is_compared_with_the_theory_so_far():
    link = {"attack_rate": 0.05, "handling_time": 0}
    values = {"run.replace_prey": False, "species.mite.count": 4000, "species.hunter.eats.mite": link}
    model = abm.PredatorModel(TRIAL.with_values(values))
    model.advance(10)
    row = abm.results_so_far(model).comparison.iloc[0]
    assert (row["expected"], row["standing"]) == (pytest.approx(400 * -np.expm1(-0.5)), "exact")


@pytest.mark.parametrize("until", [0.013, 1, 2.345])
def test_populations_in_progress_are_compared_with_the_theory_so_far(until):
    scenario = abm.Scenario(
        run={"duration": 50, "seed": 1},
        species={"mite": {"count": 5000, "death_rate": 1}},
        introductions=[{"time": 30, "species": "mite", "count": 100}],
    )
    model = abm.PredatorModel(scenario)
    model.advance(until)
    row = row_of(abm.results_so_far(model), "checks", "mean", "mite")
    assert row["expected"] == pytest.approx(5000 * -np.expm1(-until) / until)
    assert abs(row["observed"] - row["expected"]) < 4 * 0.5 * 5000**0.5  # each is there 0 to 1 of the time


@pytest.mark.parametrize("seed", range(500, 520))
def test_a_digest_does_not_depend_on_the_batch(seed):
    scenario = scenario_with(mixture(seed), seed)
    together = compiled_engine.run(Batch(scenario, 0, 0, 5), lambda _: None)
    apart = Observations.joined([condense(scenario, together.part(n, n + 1)) for n in range(5)])
    assert condense(scenario, together).digest.tobytes() == apart.digest.tobytes()
