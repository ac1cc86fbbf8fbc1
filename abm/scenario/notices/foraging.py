"""Notices on a predator's links and behaviours."""

from collections.abc import Iterator

from abm.scenario.notices.facts import Facts, obstacle
from abm.scenario.notices.notice import Notice, Path, idle, no_effect, surprise
from abm.scenario.species import OFF, Link, Species

_GIVE_HANDLING = "Give a handling_time above 0."


def notices(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    for prey, link in species.eats.items():
        yield from _of_link(name, species, prey, link, facts)
    for behaviour, key, off in OFF:
        if getattr(getattr(species, behaviour), key, None) == off:
            advice = f"Change {key}, or leave out {behaviour}."
            yield no_effect(("species", name, behaviour), f"its {key} is {off}", advice)
    if species.choice:
        yield from _of_choice(name, species, facts)
    if species.practice or species.variation or species.bout_length:
        yield from _of_handling(name, species, facts)
    yield from _of_other_behaviours(name, species, facts)


def _of_link(name: str, species: Species, prey: str, link: Link, facts: Facts) -> Iterator[Notice]:
    here = "species", name, "eats", prey
    members = [member for member in facts.members(prey) if member in facts.present]
    if not members:
        return  # the prey has a notice of its own
    if not any((name, member) in facts.catches for member in members):
        reason = obstacle(species, link, facts.point.community[members[0]].size)
        yield idle(
            here, f"'{name}' never catches this prey, since {reason}", "Change that, or drop the link."
        )
        return
    if link.handling_cv and not link.handling:
        yield idle((*here, "handling_cv"), "varies nothing, since handling_time is 0", _GIVE_HANDLING)
    if link.max_rate and link.capture_probability < 1:
        yield surprise(
            (*here, "capture_probability"),
            "does not make captures rarer, since the attack rate is raised to keep the half_saturation given",
            "Use taste, or give attack_rate and handling_time.",
        )
    if link.max_rate and link.hill_exponent != 1:
        yield surprise(
            (*here, "half_saturation"),
            "is compared with the density to the power hill_exponent, not with the density",
            "Give the half-saturation density raised to that power.",
        )
    if link.pilot and link.pilot.boost == 1:
        yield no_effect((*here, "pilot"), "its boost is 1", "Give a boost above 1.")
    elif link.pilot and (name, link.pilot.prey) not in facts.catches:
        finding = f"never guides '{name}', since it never catches '{link.pilot.prey}'"
        yield idle((*here, "pilot"), finding, "Name a prey that it does catch.")
    if link.energy != 1 and not _uses_energy(species):
        advice = "Use reserves to turn energy into survival and young."
        if len({pair.predator for pair in facts.point.pairs}) < 2:
            reason = "only reserves, the optimal_diet rule and a forager that senses its yield weigh a meal"
            yield no_effect((*here, "energy"), reason, advice)
        elif link.conversion or species.starvation_time:
            finding = "changes only the flows reported, since conversion and starvation_time count meals"
            yield idle((*here, "energy"), finding, advice)


def _uses_energy(species: Species) -> bool:
    leaving = species.leaving
    senses_yield = leaving and leaving.rule == "marginal_value" and leaving.senses_yield is not False
    return bool(species.reserves or species.choice_rule == "optimal_diet" or senses_yield)


def _of_choice(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    assert species.choice
    here: Path = "species", name, "choice"
    links = facts.links_of(name)
    if species.choice_rule in ("last_meal", "familiar_in_sight") and len({prey for prey, _ in links}) < 2:
        yield no_effect(here, f"'{name}' has no second prey to switch to", "Give it another prey.")
    if species.choice_rule != "optimal_diet":
        return
    is_timed = any(link.handling for _, link in links)
    is_dangerous = any(link.danger for _, link in links)
    if species.choice.cost_of_death and not is_dangerous:
        yield no_effect((*here, "cost_of_death"), "no prey is dangerous", "Give a link a danger above 0.")
    # Beside a cost of death the rule can still refuse a prey outright, and only its memory is idle.
    if species.choice.cost_of_death and is_dangerous:
        if not species.choice.memory:
            return
        path, kinds = (*here, "memory"), len({prey for prey, _ in links})
    else:
        path = here
        kinds = len({link.energy / link.handling if link.handling else None for _, link in links})
    if not is_timed:
        yield no_effect(
            path, "prey that take no time to handle never keep it from better ones", _GIVE_HANDLING
        )
    elif kinds < 2:
        finding = "has nothing to choose between, since no two prey differ in energy per handling_time"
        yield idle(path, finding, "Give it prey that differ in energy or handling_time.")


def _of_handling(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    here, links = ("species", name), [link for _, link in facts.links_of(name)]
    if not links:
        return
    varies = species.variation and species.variation.handling_cv
    if not any(link.handling for link in links):
        if species.practice:
            yield no_effect((*here, "practice"), "every handling_time is 0", _GIVE_HANDLING)
        if varies:
            yield no_effect((*here, "variation", "handling_cv"), "every handling_time is 0", _GIVE_HANDLING)
    is_fixed = not (varies or species.practice or any(link.handling_cv for link in links))
    if species.bout_length and is_fixed and species.bout_length < min(link.handling for link in links):
        reason = "the next bout has always begun when handling ends"
        yield no_effect((*here, "bout_length"), reason, "Make it longer than the handling_time.")


def _of_other_behaviours(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    here = "species", name
    if species.interference and facts.is_always_alone(name):
        reason = f"no patch ever holds two of '{name}', and it meets only its own kind"
        yield no_effect((*here, "interference"), reason, "Raise its count.")
    if species.sieve and species.sieve.largest_spread and not species.sieve.largest_size:
        yield no_effect((*here, "sieve", "largest_spread"), "there is no largest_size", "Give one.")
    if species.variation and not (species.variation.attack_cv or species.variation.handling_cv):
        yield idle((*here, "variation"), "varies nothing", "Give an attack_cv or a handling_cv above 0.")
    if species.starvation_time and species.starvation_time > facts.length:
        advice = "Shorten it, or raise run.duration."
        yield no_effect((*here, "starvation_time"), "it is longer than the run", advice)
