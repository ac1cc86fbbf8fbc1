"""The typed, validated and immutable description of an experiment."""

from abm.scenario.landscape import Landscape
from abm.scenario.loading import bundled_scenarios, load_scenario
from abm.scenario.scenario import Scenario
from abm.scenario.species import Link, Species

__all__ = ["Landscape", "Link", "Scenario", "Species", "bundled_scenarios", "load_scenario"]
