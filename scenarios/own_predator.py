"""Give the predator a rule of your own. It is compiled, and runs at nearly full speed."""

from typing import Any

import abm


class NeverTwice(abm.Predator):
    """Declines the kind of prey that it ate last."""

    def decides_to_attack(self, world: Any, link: Any) -> bool:
        return link.prey != self.last_meal


scenario = abm.load_scenario("legovic").with_values(
    {"species.aphid.count": 20, "run.duration": 200, "run.replicates": 10}
)
results = abm.simulate(scenario, predator=NeverTwice)
print(results.table("selectivity")[["prey", "prey_share", "diet_share", "w"]])
