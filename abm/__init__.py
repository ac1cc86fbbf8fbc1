"""Individual predators on Mesa, checked against the feeding rates of Holling and Legović.

Start with `simulate`, which runs a scenario, or `fit`, which fits feeding trials.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name is loaded on first use, so that `abm --help` does not wait for Numba and pandas.
_HOMES = {
    "InputError": "abm.errors",
    "Link": "abm.simulation.state.rows",
    "Predator": "abm.simulation.agent",
    "PredatorModel": "abm.simulation.engines.mesa_engine",
    "Results": "abm.experiment.results",
    "Scenario": "abm.scenario",
    "ScenarioWarning": "abm.errors",
    "World": "abm.simulation.state.world",
    "bundled_scenarios": "abm.scenario",
    "calibrate": "abm.inference.calibrating",
    "combine": "abm.fitting.prediction",
    "evaluate": "abm.exploration.evaluation",
    "expected_eaten": "abm.likelihood.curves",
    "export": "abm.lab.export",
    "fit": "abm.fitting.result",
    "load_results": "abm.experiment.folder",
    "load_scenario": "abm.scenario",
    "new_scenario": "abm.scenario.starter",
    "plan_trial": "abm.calibration.planning",
    "predict": "abm.fitting.prediction",
    "results_so_far": "abm.experiment.running",
    "run": "abm.experiment.running",
    "selectivity": "abm.electivity.indices",
    "sensitivity": "abm.exploration.sobol",
    "simulate": "abm.experiment.running",
    "verify": "abm.verification.running",
}

if TYPE_CHECKING:  # the same names for editors and type checkers, which then flag any other
    from abm import theory as theory
    from abm.calibration.planning import plan_trial as plan_trial
    from abm.electivity.indices import selectivity as selectivity
    from abm.errors import InputError as InputError
    from abm.errors import ScenarioWarning as ScenarioWarning
    from abm.experiment.folder import load_results as load_results
    from abm.experiment.results import Results as Results
    from abm.experiment.running import results_so_far as results_so_far
    from abm.experiment.running import run as run
    from abm.experiment.running import simulate as simulate
    from abm.exploration.evaluation import evaluate as evaluate
    from abm.exploration.sobol import sensitivity as sensitivity
    from abm.fitting.prediction import combine as combine
    from abm.fitting.prediction import predict as predict
    from abm.fitting.result import fit as fit
    from abm.inference.calibrating import calibrate as calibrate
    from abm.lab.export import export as export
    from abm.likelihood.curves import expected_eaten as expected_eaten
    from abm.scenario import Scenario as Scenario
    from abm.scenario import bundled_scenarios as bundled_scenarios
    from abm.scenario import load_scenario as load_scenario
    from abm.scenario.starter import new_scenario as new_scenario
    from abm.simulation.agent import Predator as Predator
    from abm.simulation.engines.mesa_engine import PredatorModel as PredatorModel
    from abm.simulation.state.rows import Link as Link
    from abm.simulation.state.world import World as World
    from abm.verification.running import verify as verify
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "theory":
            return import_module("abm.theory")
        if name not in _HOMES:
            raise AttributeError(f"module 'abm' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "theory"]
