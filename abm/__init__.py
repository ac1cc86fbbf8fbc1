"""Individual predators on Mesa, checked against the feeding rates of Holling and Legović."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `abm --help` does not wait for Numba and pandas.
_HOMES = {
    "InputError": "abm.errors",
    "Predator": "abm.simulation.predator",
    "PredatorModel": "abm.simulation.engines.model",
    "Results": "abm.experiment.results",
    "Scenario": "abm.scenario",
    "ScenarioWarning": "abm.errors",
    "bundled_scenarios": "abm.scenario",
    "load_results": "abm.experiment.folder",
    "load_scenario": "abm.scenario",
    "results_so_far": "abm.experiment.running",
    "run": "abm.experiment.running",
    "simulate": "abm.experiment.running",
    "verify": "abm.verification.running",
    "combine": "abm.fitting.prediction",
    "expected_eaten": "abm.likelihood.curves",
    "fit": "abm.fitting.result",
    "plan_trial": "abm.calibration.planning",
    "predict": "abm.fitting.prediction",
    "selectivity": "abm.electivity.indices",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("abm.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'abm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "theory"]
