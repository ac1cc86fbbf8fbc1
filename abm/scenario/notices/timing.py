"""Notices on the run, its introductions and its seasons."""

from collections.abc import Iterator

from abm.scenario.checks import restocked_species
from abm.scenario.notices.facts import Facts
from abm.scenario.notices.notice import Notice, idle, no_effect, surprise


def notices(facts: Facts) -> Iterator[Notice]:
    restocked = restocked_species(facts.point)
    yield from _of_run(facts, restocked)
    yield from _of_introductions(facts, restocked)
    if facts.point.schedule:
        yield from _of_schedule(facts, restocked)


def _of_run(facts: Facts, restocked: list[str]) -> Iterator[Notice]:
    run, point = facts.run, facts.point
    if run.remove_offspring and not facts.breeders:
        advice = "Give a species a birth_rate, or a link a conversion."
        yield no_effect(("run", "remove_offspring"), "no species has young", advice)
    if run.record_every and run.record_every > run.duration:
        finding = "is longer than the run, so only its start and end are sampled"
        yield idle(("run", "record_every"), finding, "Give at most run.duration.")
    if run.record_individuals and not any(species.is_individual for _, species in facts.living):
        advice = "A species lives as individuals if it eats, or has a lifespan, travel_time or hatching_time."
        yield no_effect(("run", "record_individuals"), "every species is only a count", advice)
    if run.snapshots and not point.pairs:
        advice = "Use record_patches for the numbers in each patch."
        yield idle(("run", "snapshots"), "serves the gap in feeding rates, and nothing eats here", advice)
    if run.replace_prey and not facts.catches:
        advice = "Give a predator a link under eats to a prey that it can catch."
        yield no_effect(("run", "replace_prey"), "no prey is ever caught", advice)
    elif run.replace_prey:
        yield from _of_replacement(facts)
    elif run.warmup and facts.caught - point.changing - set(restocked):
        yield surprise(
            ("run", "warmup"),
            "lets prey be eaten before time 0 and nothing puts them back, so the trial starts with fewer "
            "than their count",
            "Leave it out, or set run.replace_prey = true.",
        )


def _of_replacement(facts: Facts) -> Iterator[Notice]:
    path = "run", "replace_prey"
    for name, species in facts.living:
        if name in facts.caught and name in facts.breeders and not facts.run.remove_offspring:
            finding = f"puts back every '{name}' that is caught, so predators do not check its growth"
            yield surprise(path, finding, "Leave it out to let predators change the numbers of their prey.")
        if any(link.remains and (name, prey) in facts.catches for prey, link in species.eats.items()):
            finding = f"puts back the prey of '{name}' whole, so their remains or fragments come from nothing"
            yield surprise(path, finding, "Leave it out to let meals turn prey into remains.")


def _of_introductions(facts: Facts, restocked: list[str]) -> Iterator[Notice]:
    duration, schedule = facts.run.duration, facts.point.schedule
    for number, release in enumerate(facts.point.introductions or ()):
        here = "introductions", number
        if release.time > duration:
            yield no_effect(here, "its time is after the end of the run", "Give a time within run.duration.")
            continue
        if not release.count:
            yield no_effect(here, "its count is 0", "Give a count above 0.")
            continue
        if release.every and release.time + release.every > duration * (1 + 1e-8):
            reason = "the run ends before the first repeat"
            yield no_effect((*here, "every"), reason, "Shorten it, or raise run.duration.")
        if release.at and release.count < len(release.at):
            finding = "has more places than the count, which is shared among them, so the last get nobody"
            yield surprise((*here, "at"), finding, "Give the total for all the places as the count.")
        if (
            release.species in restocked
            and schedule
            and (schedule.period or schedule.times[-1] > release.time)
        ):
            finding = "lasts only until the next season, when the schedule resets the species' count"
            yield surprise(here, finding, "Use introductions alone to add to a population.")


def _of_schedule(facts: Facts, restocked: list[str]) -> Iterator[Notice]:
    schedule, run = facts.point.schedule, facts.run
    assert schedule
    if not restocked and all(values.count(values[0]) == len(values) for values in schedule.values.values()):
        advice = "Give a key different values under schedule.values."
        yield idle(
            ("schedule",), "changes nothing in the course of the run, since all seasons are alike", advice
        )
        return
    advice = "Shorten the seasons, or raise run.duration."
    if schedule.times[-1] >= run.duration and not schedule.shuffle:
        reached = {season for time, season in schedule.starts(run) if time < run.duration}
        if len(reached) < len(schedule.times):
            yield idle(("schedule", "times"), "has a season that does not start before the run ends", advice)
    if schedule.period and schedule.period > run.duration * (1 + 1e-8) and not run.warmup:
        yield no_effect(("schedule", "period"), "the run ends before the seasons repeat", advice)
    for name in restocked:
        if name in facts.supplied:
            yield surprise(
                ("schedule", "values"),
                f"resets the count of '{name}' as each season starts, which undoes its growth",
                "Schedule its rates or its carrying_capacity, or add to it with introductions.",
            )
