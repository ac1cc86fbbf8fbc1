"""What the scenario has set for fixed times: seasons, introductions and new generations."""

from abm.simulation import landscape, population
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import census, course, groups, lives, rates
from abm.simulation.state.census import N_STEPS
from abm.simulation.state.rows import (
    BORN,
    DIED,
    END_OF_GENERATION,
    INTRODUCED,
    INTRODUCTION,
    NEVER,
    NEW_SEASON,
    NOBODY,
    OFFSPRING,
    ScheduledEvent,
)
from abm.simulation.state.world import World


@out_of_line
@shared
def run_scheduled_event(world: World) -> None:
    event = world.scheduled_events[world.scheduled_events_done]
    if event.kind == NEW_SEASON:
        _change_season(world, event.subject)
    elif event.kind == INTRODUCTION:
        _introduce(world, event)
    elif event.kind == END_OF_GENERATION:
        _end_generation(world, event.subject)
    else:
        _begin_generation(world, event.subject)
    rates.refresh_all(world)
    look_ahead(world, world.scheduled_events_done + 1)


@shared
def look_ahead(world: World, done: int) -> None:
    world.scheduled_events_done = done
    world.next_scheduled_time = (
        world.scheduled_events[done].time if done < len(world.scheduled_events) else NEVER
    )


@shared
def enter_season(world: World, season: int) -> None:
    world.season = world.pick(world.n_seasons) if world.shuffle_seasons else season
    world.link_offset = world.season * world.n_links
    world.tally_offset = (world.replicate * world.n_seasons + world.season) * world.n_links * N_STEPS


@shared
def _change_season(world: World, season: int) -> None:
    for species in range(world.n_species):
        census.add_time_lived(world, species)
    course.mark_all_present(world, world.now, 1.0, world.open_presence, 0)
    enter_season(world, season)
    course.mark_all_present(world, world.now, -1.0, world.open_presence, 0)
    for species in range(world.n_species):
        if world.species[species].is_restocked:
            for patch in range(world.n_patches):
                landscape.restock(world, patch, species)


@shared
def _introduce(world: World, introduction: ScheduledEvent) -> None:
    """Deal the newcomers in turn over the places given, or else drop each on a random habitable patch."""
    places = introduction.place_stop - introduction.place_start
    for number in range(introduction.count):
        if places:
            patch = world.places[introduction.place_start + number % places]
        else:
            patch = world.habitable[world.pick(len(world.habitable))]
        population.add(world, patch, introduction.subject, 1, INTRODUCED)


@shared
def _end_generation(world: World, species: int) -> None:
    """The adults breed and die."""
    parameters = world.species[species]
    for patch in range(world.n_places):
        group = groups.group_of(world, patch, species)
        young = 0
        for _ in range(group.count):
            adult = groups.any_member(world, group).slot if parameters.is_individual else NOBODY
            brood = world.stochastic_round(parameters.generations_offspring)
            young += brood
            if adult == NOBODY:
                population.remove(world, patch, species, DIED)
            else:
                lives.count_offspring(world, adult, brood if patch < world.n_patches else 0)
                world.agents[adult].die(world, DIED)
        if patch < world.n_patches:  # those on a journey die without breeding
            census.note_fate(world, species, OFFSPRING, young)
            group.waiting += 0 if world.remove_offspring else young


@shared
def _begin_generation(world: World, species: int) -> None:
    """All the young emerge together."""
    for patch in range(world.n_patches):
        group = groups.group_of(world, patch, species)
        population.add(world, patch, world.species[species].offspring, group.waiting, BORN)
        group.waiting = 0
