"""Change a bundled scenario and write a result folder: does it matter how handling times vary?"""

import abm

scenario = abm.load_scenario("holling").with_values(
    {"species.mite.count": 40, "sweep.species.hunter.eats.mite.handling_cv": [0, 0.5, 1, 2]}
)
results = abm.run(scenario)
print(results.comparison[["species.hunter.eats.mite.handling_cv", "expected", "observed", "verdict"]])
print(f"The report is in {results.folder}.")
