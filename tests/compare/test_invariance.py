"""What a run's summaries must not depend on, tried on random scenarios."""

import random
import tomllib

import numpy as np
import pandas as pd
import pytest

import abm
from tests.simulation.random_scenarios import mixture, scenario_with

TIMES = {"duration", "warmup", "record_every", "time", "times", "period", "every", "length", "memory"}
TIMES |= {"time_lost", "bout_length", "lifespan", "glance"}
RATES = {"rate", "maintenance", "competition"}
TIMED_QUANTITIES = ("period", "lag", "peak_lag", "first_peak_time")
SEEDS = range(600, 624)

pytestmark = pytest.mark.slow


def random_scenario(seed):
    """Every third is a long cycle, which the usual samples alias. The others mix any features."""
    if seed % 3:
        return scenario_with(["logistic", *mixture(seed)], seed)
    draw = random.Random(seed).uniform
    link = {"attack_rate": 0.01, "handling_time": 0.1, "handling_cv": draw(0, 1), "conversion": 0.15}
    species = {
        "mite": {"count": 800, "birth_rate": draw(0.8, 1.2), "carrying_capacity": int(draw(2200, 2700))},
        "hunter": {"count": 120, "death_rate": 0.5, "immigration_rate": 0.5, "eats": {"mite": link}},
    }
    values = {"species.mite.immigration_rate": [draw(5, 20), 1]}
    schedule = {"times": [0, 0.5], "period": 1, "values": values} if seed % 2 else None
    return abm.Scenario(
        run={"duration": 200, "replicates": 2, "seed": seed}, species=species, schedule=schedule
    )


def summaries(scenario, unit=1.0):
    """Each summary by its labels, with the width of its interval. Times are divided by `unit`."""
    results, rows = abm.simulate(scenario, workers=1), {}

    def add(labels, value, row, factor=1.0):
        rows[" ".join(labels)] = (value * factor, (row.high - row.low) * factor)

    for row in results.table("dynamics").itertuples() if "dynamics" in results.names else ():
        add(
            [row.quantity, row.subject],
            row.observed,
            row,
            1 / unit if row.quantity in TIMED_QUANTITIES else 1,
        )
    for row in results.table("gap").itertuples() if "gap" in results.names else ():
        add(["gap", row.predator, row.prey, row.step], row.value, row, unit)
    if "persistence" in results.names:
        for name, curve in results.table("persistence").groupby("species"):
            add(["persisting", name], curve["observed"].iloc[-1], curve.iloc[-1])
    if "checks" in results.names:
        for row in results.table("checks").query("theory == 'large_number_limit'").itertuples():
            factor = 1 / unit if row.quantity in TIMED_QUANTITIES else 1
            rows[f"equations {row.quantity} {row.subject}"] = (row.expected * factor, 0)
    return pd.DataFrame(rows, index=["value", "width"]).T


def assert_same(first, second):
    assert sorted(first.index) == sorted(second.index)
    np.testing.assert_allclose(second["value"][first.index], first["value"], rtol=1e-4, atol=1e-5)


def differences(first, second):
    """The summaries that both have, and that differ by over 4.5 standard errors."""
    error = np.hypot(first["width"], second["width"]).dropna() / (2 * 1.96)
    distance = (first["value"] - second["value"]).abs()[error.index]
    return list(error.index[distance > 4.5 * error + 1e-3 * first["value"].abs()[error.index] + 1e-5])


def in_other_unit(value, factor, key=""):
    """A scenario's values with times multiplied by `factor`, and rates divided by it."""
    name = key.rpartition(".")[2]
    if isinstance(value, dict):
        return {k: in_other_unit(v, factor, key if name == "competition" else k) for k, v in value.items()}
    if isinstance(value, list):
        return [in_other_unit(item, factor, key) for item in value]
    if name in TIMES or name.endswith("_time"):
        return value * factor
    return value / factor if name in RATES or name.endswith("_rate") else value


def values_of(scenario):
    return tomllib.loads(scenario.to_toml())


@pytest.mark.parametrize("seed", SEEDS)
def test_record_every_changes_no_summary(seed):
    scenario = random_scenario(seed)
    usual = summaries(scenario)
    for share in (1, 0.5, 0.00731):
        assert_same(
            usual, summaries(scenario.with_values({"run.record_every": share * scenario.run.duration}))
        )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("factor", [24, 1 / 365])
def test_the_unit_of_time_changes_no_summary(seed, factor):
    scenario = random_scenario(seed)
    rescaled = abm.Scenario(**in_other_unit(values_of(scenario), factor))
    assert_same(summaries(scenario), summaries(rescaled, factor))


@pytest.mark.parametrize("seed", SEEDS)
def test_names_change_no_summary(seed):
    scenario = random_scenario(seed)
    renamed = summaries(abm.Scenario(**tomllib.loads(scenario.to_toml().replace("mite", "zebra"))))
    assert_same(summaries(scenario), renamed.rename(lambda label: label.replace("zebra", "mite")))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_order_and_bystanders_change_no_summary_beyond_its_error(seed):
    scenario = random_scenario(seed).with_values({"run.replicates": 150 if seed % 3 else 12})
    usual, values = summaries(scenario), values_of(scenario)
    bystander = {"moss": {"count": 300, "birth_rate": 3, "death_rate": 1, "carrying_capacity": 50}}
    for species in (dict(reversed(values["species"].items())), bystander | values["species"]):
        changed = summaries(abm.Scenario(**values | {"species": species}))
        assert not differences(usual, changed)
        assert len(usual.index.intersection(changed.index)) > 0.7 * len(usual)
    assert differences(usual, summaries(abm.Scenario(**in_other_unit(values, 1.5))))  # a slower world
