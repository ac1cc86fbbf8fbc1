"""Notices on how a species is born, dies and hides."""

from collections.abc import Iterator

from abm.scenario.notices.facts import Facts, loses_drifters
from abm.scenario.notices.notice import Notice, idle, no_effect, surprise
from abm.scenario.species import Species


def absence(name: str) -> Notice:
    return idle(
        ("species", name),
        f"there is never any '{name}', so its keys and the links to it do nothing",
        "Give it a count above 0, an immigration_rate or an introduction.",
    )


def notices(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    if species.carrying_capacity:
        yield from _of_capacity(name, species, facts)
    yield from _of_young(name, species, facts)
    if species.reserves or species.starvation_time:
        yield from _of_free_young(name, species, facts)
    yield from _of_life_history(name, species, facts)
    yield from _of_contacts(name, species, facts)
    yield from _as_prey(name, species, facts)


def _of_capacity(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    here = "species", name
    use_competition = (
        f'Use competition = {{ "{name}" = c }}, where c is its growth rate per head when rare, '
        "divided by the density at which it should settle."
    )
    if species.birth_rate <= species.death_rate:
        reason = "it only scales birth_rate - death_rate, which is not above 0 here"
        if not (species.birth_rate or name in facts.breeders):
            use_competition = "Give a birth_rate above the death_rate."
        yield no_effect((*here, "carrying_capacity"), reason, use_competition)
        return
    if facts.is_always_alone(name):
        reason = f"no patch ever holds two of '{name}', and only its own kind crowds it"
        yield no_effect((*here, "carrying_capacity"), reason, "Raise its count, or let its young stay.")
        return
    converts = species.breeds_from_reserves or any(link.conversion for link in species.eats.values())
    if converts or species.generations or species.offspring not in (None, name):
        yield surprise(
            (*here, "carrying_capacity"),
            f"is not the number at which '{name}' settles, since it balances only a steady birth_rate of "
            "its own kind, and leaves out conversion, reserves, generations and offspring",
            use_competition,
        )
        return
    # Beside another loss m the stock is K(1 − m/(b − d)), which does fall as d rises.
    loses_movers = loses_drifters(species) or (species.travel_mortality and facts.travels(name))
    if species.death_rate and not (
        species.changes or species.competition or loses_movers or species.harvest_rate or species.lifespan
    ):
        yield surprise(
            (*here, "death_rate"),
            f"does not lower the number at which '{name}' settles when nothing eats it: that is "
            "carrying_capacity for any death_rate below birth_rate",
            "For a harvest or another added loss, use harvest_rate.",
        )


def _of_young(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    here, run = ("species", name), facts.run
    reason = advice = ""
    if name not in facts.breeders:
        reason, advice = f"'{name}' has no young", "Give it a birth_rate, or a link with a conversion."
    elif run.remove_offspring:
        reason, advice = "run.remove_offspring takes the young away", "Leave out one of the two."
    if reason and species.offspring not in (None, name):
        yield no_effect((*here, "offspring"), reason, advice)
    if reason and species.hatching_time:
        yield idle((*here, "hatching_time"), f"delays nothing, since {reason}", advice)
    elif species.hatching_time > facts.length:
        yield idle((*here, "hatching_time"), "is longer than the run, so no egg hatches", "Run for longer.")
    if not species.generations:
        return
    if species.generations.length > run.duration and not run.warmup:
        finding = "is longer than the run, so no generation ends and no young appear"
        yield idle((*here, "generations", "length"), finding, "Shorten it, or raise run.duration.")
    elif reason:
        finding = f"ends each generation without a next one, since {reason}"
        if name not in facts.breeders:
            advice = "Give generations.offspring, or a link with a conversion."
        yield idle((*here, "generations"), finding, advice)


def _of_free_young(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    """Young that start life with more than their parent paid can keep a population alive without food."""
    if facts.run.remove_offspring or species.shares_reserves:
        return
    here, young = ("species", name), facts.point.community[species.offspring or name]
    if young.reserves:
        gift = "reserves.initial"
    elif young.starvation_time:
        gift = "a whole starvation_time"
    else:
        return
    finding = f"gives young whether or not '{name}' has fed, and each starts with {gift} for free, so it may "
    finding += "multiply without food"
    if species.reserves and young.reserves and not species.generations:
        advice = "Give reserves.share_to_young, so that each young takes its store from its parent."
    elif species.reserves:
        advice = "Leave it out, and let meals pay for the young through reserves.offspring_cost."
    else:
        advice = "Leave it out, and let meals pay for the young through a link's conversion."
    if species.birth_rate:
        yield surprise((*here, "birth_rate"), finding, advice)
    if species.generations and species.generations.offspring:
        yield surprise((*here, "generations", "offspring"), finding, advice)
    cost = species.reserves.offspring_cost if species.reserves else None
    if cost and young.reserves and cost < young.reserves.initial:
        yield surprise(
            (*here, "reserves", "offspring_cost"),
            "is less than the reserves.initial with which each young starts, so every birth creates energy",
            "Make it at least as large, or give reserves.share_to_young.",
        )


def _of_life_history(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    here, advice = ("species", name), "Give it a birth_rate, or let its meals give young."
    if species.lifespan and species.lifespan > facts.length:
        yield no_effect((*here, "lifespan"), "it is longer than the run", "Shorten it, or run for longer.")
    if species.shares_reserves and name not in facts.breeders:
        yield no_effect((*here, "reserves", "share_to_young"), f"'{name}' has no young", advice)
    if species.trait and species.trait.mutation:
        if name not in facts.breeders:
            yield no_effect((*here, "trait", "mutation"), f"'{name}' has no young", advice)
        elif facts.run.remove_offspring:
            reason = "run.remove_offspring takes the young away"
            yield no_effect((*here, "trait", "mutation"), reason, "Leave out one of the two.")


def _of_contacts(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    for number, change in enumerate(species.changes or ()):
        path = "species", name, "changes", number
        if not change.rate:
            yield no_effect(path, "its rate is 0", "Give a rate above 0, or leave it out.")
        elif change.into == name:
            yield idle(
                path, f"changes no number, since it turns '{name}' into itself", "Name another species."
            )


def _as_prey(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    here = "species", name
    if name not in facts.hunted:
        for key in ("refuge_number", "refuge_fraction"):
            if getattr(species, key):
                yield no_effect((*here, key), f"nothing hunts '{name}'", "Give the refuge to a prey.")
    community = facts.point.community
    if species.size:
        eaters = [predator for predator in community.values() if name in predator.eats]
        diets = [predator.eats for predator in eaters if predator.sieve or len(predator.eats) > 1]
        if not any(all(community[prey].size for prey in diet) for diet in diets):
            reason = "sizes are used only by a sieve, and by the figure of a diet whose prey all have one"
            yield no_effect((*here, "size"), reason, "Give its predator a sieve to make size matter.")
    if not (species.eats or name in facts.hunted) and _stands_by(name, facts):
        yield idle(
            here,
            f"takes no part, since nothing eats '{name}' and its number never changes",
            "Name it under a predator's eats, or leave it out.",
        )


def _stands_by(name: str, facts: Facts) -> bool:
    point = facts.point
    if name in point.changing or name in facts.movers or name in facts.breeders:
        return False
    return not any(name == other for species in point.community.values() for _, other in species.mentions())


def of_spectra(facts: Facts) -> Iterator[Notice]:
    for name, spectrum in (facts.point.spectrum or {}).items():
        here, classes = ("spectrum", name), facts.members(name)
        if not any(member in facts.present for member in classes):
            yield idle(here, "is empty, so its keys and the links to it do nothing", "Give a count above 0.")
        elif all(_stands_by(member, facts) for member in classes):
            yield idle(here, "takes no part, since nothing eats it", "Name it under a predator's eats.")
        elif (
            spectrum.peak is None and spectrum.peak_width != type(spectrum).model_fields["peak_width"].default
        ):
            yield no_effect((*here, "peak_width"), "there is no peak", "Give the size of the peak as peak.")
