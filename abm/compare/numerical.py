"""How predators answer constant prey: by breeding, by dying, and by gathering where it is rich."""

from collections.abc import Iterator

import numpy as np

from abm.compare import feeding
from abm.compare.estimates.summary import UNSEEN, Measure, Row, Summary
from abm.compare.theories.diet import Diet, eaters
from abm.compare.verdicts import APPROXIMATION, EXACT, check, judge
from abm.scenario import Scenario
from abm.simulation.observations import Counts, Observations
from abm.simulation.state.rows import DIED, HARVESTED, OFFSPRING, STARVED
from abm.theory import mean_field
from abm.theory.populations import patch_stay, starvation_rate
from abm.theory.single_prey import Floats

MAX_CLASSES = 30


def _diets(scenario: Scenario) -> Iterator[tuple[Diet, int, slice]]:
    if scenario.schedule:
        return
    for name, (species, links) in eaters(scenario).items():
        diet = Diet(scenario, name)
        if scenario.run.replace_prey and (diet.species.breeds or diet.moves) and not diet.prey_vary:
            yield diet, species, links


def _classes(diet: Diet) -> tuple[Floats, Counts, Counts] | None:
    """Patches with the same prey form a class: each one's exposed prey, each patch's class, and the sizes."""
    if not diet.moves or diet.is_even:
        return None
    found = np.unique(diet.exposed, axis=0, return_inverse=True, return_counts=True)
    return (found[0], found[1].ravel(), found[2]) if len(found[0]) <= MAX_CLASSES else None


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    for diet, species, links in _diets(scenario):
        if diet.species.breeds and not diet.species.generations:
            fates, time = observations.fates[:, species], observations.time_lived[:, species]
            births, deaths = fates[:, OFFSPRING], fates[:, [DIED, STARVED, HARVESTED]].sum(axis=1)
            yield Measure(("numerical", diet.predator), births, time, are_counts=True)
            yield Measure(("growth", diet.predator), births - deaths, time)
            if not scenario.run.remove_offspring:
                eaten = observations.eaten[:, links].sum(axis=1)
                yield Measure(("total", diet.predator), eaten, scenario.run.duration, are_counts=True)


def measure_snapshots(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    for diet, species, _ in _diets(scenario):
        if classes := _classes(diet):
            _, class_of, sizes = classes
            present = observations.snapshots[:, :, : scenario.landscape.patches, species].sum(axis=1)
            gathered = [present[:, class_of == index].sum(axis=1) / size for index, size in enumerate(sizes)]
            yield Measure(("gathered", diet.predator), np.column_stack(gathered), present.sum(axis=1))


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    for diet, species, _ in _diets(summary.scenario):
        if ("numerical", diet.predator) in summary and summary["numerical", diet.predator].total:
            yield from _breeding(summary, diet, species)
        if ("gathered", diet.predator) in summary and summary["gathered", diet.predator].total:
            yield from _gathering(summary, diet)


def _breeding(summary: Summary, diet: Diet, species: int) -> Iterator[tuple[str, Row]]:
    scenario, member, name = diet.scenario, diet.species, diet.predator
    if member.shares_reserves and member.breeds_from_reserves:
        return  # what a young costs then depends on its parent's store, for which there is no formula
    best = feeding.predictions(summary, name)[0]
    caveats = [] if best.standing == EXACT else [best.note]
    births = member.birth_rate + float(best.rates @ diet.of_links("conversion"))
    deaths = member.death_rate + member.harvest_rate
    law = "ivlev_numerical" if member.bout_length else "linear_numerical"
    if member.reserves:
        law, surplus = (
            "maintenance_threshold",
            float(best.rates @ diet.of_links("energy")) - member.reserves.maintenance,
        )
        births += max(surplus, 0) / (member.reserves.offspring_cost or np.inf)
        deaths += max(-surplus, 0) / member.reserves.initial
        caveats.append("it ignores runs of luck, and the reserves that are left at death or at the end")
    elif (deaths or member.starvation_time or member.lifespan) and diet.handling.any():
        caveats.append("it lets no predator die while handling")
    if member.starvation_time:
        searching = 1 - float(best.rates @ diet.handling)
        deaths += searching * float(starvation_rate(best.rates.sum() / searching, member.starvation_time))
        caveats.append("it takes the risk of starving as steady")
    has_other_deaths = any(
        (
            member.carrying_capacity,
            member.competition,
            member.lifespan,
            member.shares_reserves,
            diet.of_links("danger").any(),
        )
    )
    expected = {"birth_rate": births} | ({} if has_other_deaths else {"growth_rate": births - deaths})
    standing, note = APPROXIMATION if caveats else EXACT, "; ".join(caveats)
    born, grown = summary["numerical", name].estimate(), summary["growth", name].estimate()
    # Growth is made of whole births and deaths, of which too few may have happened to show any variance.
    floor = UNSEEN / summary["growth", name].total
    grown = grown._replace(
        low=min(grown.low, grown.observed - floor), high=max(grown.high, grown.observed + floor)
    )
    for (quantity, value), estimate in zip(expected.items(), (born, grown), strict=False):
        yield check(
            quantity, name, law, judge(estimate, value, scenario.run.tolerance, deaths), standing, note
        )
    if ("total", name) in summary:
        _, integrals, caveats = mean_field.solve(scenario, scenario.course_times)
        if integrals is not None and not np.isnan(integrals[-1, species]):
            killed = float(best.rates.sum() * integrals[-1, species] / scenario.run.duration)
            judged = judge(summary["total", name].estimate(), killed, scenario.run.tolerance)
            yield check("total_response", name, "total_response", judged, APPROXIMATION, "; ".join(caveats))


def _gathering(summary: Summary, diet: Diet) -> Iterator[tuple[str, Row]]:
    """Every patch is visited equally often, so each holds predators in proportion to the stay there."""
    classes, species = _classes(diet), diet.species
    assert classes
    prey, _, sizes = classes
    attack = diet.attack * diet.of_links("preference")
    captures = (attack * diet.effective_density(prey)).sum(axis=1)
    busy = (attack * diet.effective_density(prey)) @ diet.handling
    stay = np.full(len(prey), np.nan)
    is_plain = diet.predators_are_fixed and not species.drift and set(diet.behaviours) <= {"leaving"}
    if is_plain and not species.leaving:
        stay = 1 + busy
    elif (
        is_plain
        and species.leaving
        and species.leaving.rule == "giving_up_time"
        and not species.dispersal_rate
    ):
        stay = patch_stay(captures, busy / np.where(captures > 0, captures, 1), species.leaving.time or 0)
    shares = stay / (stay @ sizes) if np.isfinite(stay).all() else stay * np.nan
    for index, share in enumerate(shares):
        estimate, density = summary["gathered", diet.predator].estimate(index), prey[index].sum()
        labels = {"predator": diet.predator, "prey_density": density, "patches": int(sizes[index])}
        yield "aggregation", labels | {"expected": share} | estimate.row()
        if not np.isnan(share):
            subject, note = (
                f"{diet.predator} at density {density:g}",
                "they need time to spread from their start",
            )
            judged = judge(estimate, share, diet.scenario.run.tolerance)
            yield check("share_of_predators", subject, "time_in_patch", judged, APPROXIMATION, note)
