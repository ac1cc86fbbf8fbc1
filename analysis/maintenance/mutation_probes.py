"""The runs by which mutations.py decides whether a mutant changes a result.

They are written as tests, so that one runner serves both. Each keeps its tables the first time that
it runs, which is on the sound code. Their seeds are not those of the tests.
"""

from pathlib import Path

import pytest

import abm
from tests.simulation.random_scenarios import NAMES, mixture, scenario_with

SEED = 9000


def compare(results: abm.Results, request: pytest.FixtureRequest) -> None:
    tables = [name + results.table(name).to_csv(float_format="%.8g") for name in results.names]
    text, kept = f"{results.events}\n{''.join(tables)}", Path(f"{request.node.name}.txt")
    if not kept.exists():
        kept.write_text(text, encoding="utf-8")
    assert text == kept.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_bundled(name: str, request: pytest.FixtureRequest) -> None:
    scenario = abm.load_scenario(name).with_values({"run.replicates": 3, "run.seed": SEED})
    compare(abm.simulate(scenario, workers=1), request)


@pytest.mark.parametrize("number", range(len(NAMES)))
def test_feature(number: int, request: pytest.FixtureRequest) -> None:
    compare(abm.simulate(scenario_with([NAMES[number]], SEED + number), workers=1), request)


@pytest.mark.parametrize("seed", range(SEED, SEED + 40))
def test_mixture(seed: int, request: pytest.FixtureRequest) -> None:
    compare(abm.simulate(scenario_with(mixture(seed), seed), workers=1), request)


@pytest.mark.parametrize("seed", range(SEED + 40, SEED + 50))
def test_mesa_model_in_mid_run(seed: int, request: pytest.FixtureRequest) -> None:
    model = abm.PredatorModel(scenario_with(mixture(seed), seed))
    model.advance(1.5)
    model.step()
    compare(abm.results_so_far(model), request)
