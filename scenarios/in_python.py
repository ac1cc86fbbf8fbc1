"""Build a scenario without a file, run it, and set the agents beside Holling."""

import abm

scenario = abm.Scenario(
    run={"duration": 500, "warmup": 20, "replicates": 50, "seed": 1, "replace_prey": True},
    species={
        "mite": {"count": 20},
        "hunter": {"count": 1, "eats": {"mite": {"attack_rate": 0.5, "handling_time": 0.1}}},
    },
    sweep={"species.mite.count": [5, 20, 80]},
)
comparison = abm.simulate(scenario).comparison
print(comparison[["species.mite.count", "theory", "expected", "observed", "verdict"]])
