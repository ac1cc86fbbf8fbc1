"""An outcome's name as a sentence or a figure gives it: `period.hare` is "the period of hare"."""

from abm.exploration.outcomes import quantity_of
from abm.scenario import Scenario

OF_LINKS = {
    "eaten": "the number of {prey} eaten by {predator}",
    "rate": "the feeding rate of {predator} on {prey}",
    "diet_share": "the share of {prey} in the diet of {predator}",
    "lag": "the lag of {predator} behind {prey}",
    "peak_lag": "the lag of the peaks of {predator} behind those of {prey}",
}
OF_SPECIES = {
    "mean": "the mean number of {}",
    "late_mean": "the mean number of {} in the second half",
    "cycle_mean": "the mean number of {} over whole cycles",
    "end": "the final number of {}",
    "early_swing": "the swing of {} in the first half",
    "late_swing": "the swing of {} in the second half",
    "cycles": "the share of runs with a cycle of {}",
    "peaks": "the number of peaks of {}",
    "first_peak": "the height of the first peak of {}",
    "first_peak_time": "the time of the first peak of {}",
    "period": "the period of {}",
    "long_period": "the long period of {}",
}


def in_words(name: str, scenario: Scenario) -> str:
    """`name` is the full name of an outcome that the scenario has."""
    quantity, subject = quantity_of(name), name.partition(".")[2]
    if quantity == "persistence":
        plain, at, time = name.rpartition("@")
        if not at or subject in scenario.community:
            return f"the share of runs in which {subject or 'every species'} persists"
        return f"{in_words(plain, scenario)} to time {time}"
    if quantity in OF_SPECIES:
        return OF_SPECIES[quantity].format(subject)
    # A species' name may hold a dot, so the link is looked up rather than split.
    predator, prey = next(pair[:2] for pair in scenario.pairs if f"{pair[0]}.{pair[1]}" == subject)
    return OF_LINKS[quantity].format(predator=predator, prey=prey)
