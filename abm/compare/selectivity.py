"""Diet shares, and Legović's selectivity w: eaten/(λ × time searching), which is 1 for no selection."""

from collections.abc import Iterator

import numpy as np

from abm.compare import feeding
from abm.compare.estimates.summary import Measure, Row, Summary
from abm.compare.theories.diet import Diet, eaters
from abm.compare.verdicts import EXACT
from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.simulation.state.rows import SEARCHING


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    for name, (species, links) in eaters(scenario).items():
        diet = Diet(scenario, name)
        # Only with constant, even prey is λ known without a model of the run.
        if len(diet.links) > 1 and diet.is_even and not diet.prey_vary and not scenario.schedule:
            meals = observations.eaten[:, links]
            yield Measure(
                ("while searching", name), meals, observations.budgets[:, species, SEARCHING], are_counts=True
            )
            yield Measure(("diet", name), meals, meals.sum(axis=1), are_counts=True)


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    for name in eaters(summary.scenario):
        if ("diet", name) not in summary or not summary["rate", name].total:
            continue
        diet, best = Diet(summary.scenario, name), feeding.predictions(summary, name)[0]
        density = diet.mean_exposed
        unselective = diet.attack * diet.effective_density(density)
        is_handling_all = not {*diet.behaviours} - {"last_meal", "familiar_in_sight", "pilot"}
        searching = 1 - best.rates @ diet.handling if best.standing == EXACT and is_handling_all else np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            per_capture = np.where(unselective > 0, 1 / unselective, np.nan)
            filtering = np.where(density > 0, summary["rate", name].values / density, np.nan)
            columns = {
                "density": density,
                "prey_share": density / density.sum(),
                "null_share": diet.captures / diet.captures.sum(),
                "expected_share": best.rates / best.rates.sum(),
                "expected_w": best.rates / searching * per_capture,
                "sieve_W": filtering / np.nansum(filtering),
            }
        for index, prey in enumerate(diet.species.eats):
            share = summary["diet", name].estimate(index)
            w = summary["while searching", name].estimate(index).times(per_capture[index])
            row = {"predator": name, "prey": prey} | {key: column[index] for key, column in columns.items()}
            row |= {
                "diet_share": share.observed,
                "diet_share_low": share.low,
                "diet_share_high": min(share.high, 1),
            }
            yield "selectivity", row | {"w": w.observed, "w_low": w.low, "w_high": w.high}
