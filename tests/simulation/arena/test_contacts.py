"""Contacts in small arenas, found again by tiny steps; and the same events on both engines."""

import random

import numpy as np
import pytest

import abm
from abm.simulation.agent import forager_of
from abm.simulation.arena import layout
from abm.simulation.engines import compiled_engine, mesa_engine
from abm.simulation.observations import Batch
from abm.simulation.state.rows import EATEN
from tests.simulation.arena.random_arenas import ARENA_SEEDS, random_arena

STEP = 5e-4


def logged(scenario):
    """A model, and the list to which it adds (time, predator, prey) at each contact."""
    log = []

    class Logging(abm.Predator):
        def notices(self, world, link):
            slot = forager_of(self).slot
            log.append((world.now, slot, world.bodies[slot].target))
            return True

    return abm.PredatorModel(scenario, predator=Logging), log


def bounce(place, velocity, is_past, radius):
    """Mirror those that have stepped across a circle about the centre."""
    distance = np.hypot(*place[is_past].T)[:, None]
    normal = place[is_past] / distance
    place[is_past] = normal * (2 * radius - distance)
    velocity[is_past] -= 2 * (velocity[is_past] * normal).sum(axis=1, keepdims=True) * normal


def by_tiny_steps(scenario, place, velocity):
    """Straight paths, with the prey first in the arrays. Returns the contacts, each of which is a meal."""
    arena, link, n_prey = scenario.arena, scenario.pairs[0].link, scenario.community["mite"].total
    half, is_hunter = arena.size / 2, np.arange(len(place)) >= n_prey
    busy_until, is_alive, was_within, found = np.zeros(len(place)), np.ones(n_prey, bool), True, []
    for time in np.arange(0, scenario.run.duration, STEP):
        gaps = place[n_prey:, None] - place[:n_prey]
        if arena.shape == "torus":
            gaps -= arena.size * np.round(gaps / arena.size)
        is_within = (gaps**2).sum(axis=2) <= link.detection_radius**2
        for hunter, prey in np.argwhere(is_within > was_within):
            is_exposed = is_alive[prey] and np.hypot(*place[prey]) > arena.refuge_radius
            if is_exposed and busy_until[n_prey + hunter] <= time:
                found.append((time, n_prey + hunter, prey))
                busy_until[n_prey + hunter], is_alive[prey] = time + link.handling_time, False
        was_within = is_within
        place += velocity * (STEP * (busy_until <= time))[:, None]
        distance = np.hypot(*place.T)
        if arena.shape == "dish" and (distance > half).any():
            bounce(place, velocity, distance > half, half)
        elif arena.shape != "dish" and (is_out := np.abs(place) > half).any():
            mirrored = np.sign(place) * arena.size - place
            place[is_out] = (-mirrored if arena.shape == "torus" else mirrored)[is_out]
            velocity[is_out] *= 1 if arena.shape == "torus" else -1
        if (is_inside := is_hunter & (distance < arena.refuge_radius)).any():
            bounce(place, velocity, is_inside, arena.refuge_radius)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_simulator_with_tiny_steps_finds_the_same_meals(seed):
    draw, straight = random.Random(seed).uniform, {"run_length": 1e12}
    link = {"detection_radius": draw(0.4, 1.5), "handling_time": draw(0, 1)}
    scenario = abm.Scenario(
        run={"duration": 10, "seed": seed},
        arena={"shape": ("torus", "square", "dish")[seed % 3], "size": 15, "refuge_radius": 3 * (seed > 5)},
        species={
            "mite": {"count": 40, "speed": draw(0.3, 1.5) * (seed % 2)} | straight,
            "hunter": {"count": 3, "speed": draw(0.8, 1.5), "eats": {"mite": link}} | straight,
        },
    )
    model, log = logged(scenario)
    start = np.array([[body.x, body.y, body.velocity_x, body.velocity_y] for body in model.world.bodies])
    model.advance(10)
    expected = np.array(by_tiny_steps(scenario, start[:, :2].copy(), start[:, 2:].copy()))
    assert len(log) == len(expected) > 3
    by_prey = [rows[rows[:, 2].argsort()] for rows in (np.array(log), expected)]
    np.testing.assert_allclose(*by_prey, atol=40 * STEP)  # each pause and bounce adds a step's error
    assert len({prey for *_, prey in log}) == len(log)


@pytest.mark.parametrize("seed", range(9))
def test_every_entry_along_turning_paths_is_met_once(seed):
    """The paths are the engine's own here, with turns, clumps and walls to follow."""
    shape, draw = ("torus", "square", "dish")[seed % 3], random.Random(seed).uniform
    walk = {"run_length": draw(1, 9), "wall_time": 0 if shape == "torus" else 3}
    link = {"detection_radius": draw(0.5, 3), "handling_time": 0}
    scenario = abm.Scenario(
        run={"duration": 20, "seed": seed, "replace_prey": True},
        arena={"shape": shape, "size": 15, "put_back": "in_place"},
        species={
            "mite": {"count": 12, "speed": 0.7 * (seed > 2), "clumps": {"number": 2, "spread": 3}} | walk,
            "hunter": {"count": 3, "speed": 1, "eats": {"mite": link}} | walk,
        },
    )
    marks = mesa_engine.run(Batch(scenario, tracked=20), lambda _: None).marks
    model, log = logged(scenario)
    model.advance(20)
    times, places = np.arange(0, 20, 1e-3), []
    for slot, body in enumerate(model.world.bodies):
        own = marks[(marks["individual"] == slot + 1) & (marks["kind"] != 3)]
        end = body.x + body.velocity_x * (20 - body.since), body.y + body.velocity_y * (20 - body.since)
        places.append(
            [np.interp(times, [*own["time"], 20], [*own[k], e]) for k, e in zip("xy", end, strict=True)]
        )
    gaps = np.array(places[12:])[:, None] - np.array(places[:12])
    if shape == "torus":
        gaps -= 15 * np.round(gaps / 15)
    is_within = (gaps**2).sum(axis=2) <= link["detection_radius"] ** 2
    expected = [(12 + h, prey, times[step]) for h, prey, step in np.argwhere(np.diff(is_within * 1) == 1)]
    assert expected
    np.testing.assert_allclose(sorted((h, prey, time) for time, h, prey in log), expected, atol=2e-3)


@pytest.mark.parametrize("seed", ARENA_SEEDS)
def test_the_engines_agree_event_for_event(seed):
    batch = Batch(random_arena(seed), point=3, first=5, size=2, tracked=60)
    ours, theirs = (engine.run(batch, lambda _: None) for engine in (compiled_engine, mesa_engine))
    assert ours.eaten.any()
    for name, array in vars(ours).items():
        np.testing.assert_array_equal(array, getattr(theirs, name), err_msg=name)


@pytest.mark.parametrize("seed", ARENA_SEEDS)
def test_no_animal_leaves_and_the_accounts_close(seed):
    scenario = random_arena(seed)
    arena, observations = scenario.arena, compiled_engine.run(Batch(scenario, tracked=60), lambda _: None)
    marks = observations.marks
    from_centre = np.hypot(marks["x"], marks["y"])
    extent = from_centre if arena.shape == "dish" else np.maximum(abs(marks["x"]), abs(marks["y"]))
    assert extent.max() <= arena.size / 2 + 1e-9
    is_hunter = marks["species"] == list(scenario.community).index("hunter")
    assert (from_centre[is_hunter] >= arena.refuge_radius - 1e-9).all()  # nor do they eat in the refuge
    contacts = observations.arena_record[0][:, [3, 4, 5, 7]].sum(axis=1)
    assert contacts.tolist() == observations.tallies[0, 0, :, 0].tolist()
    if not scenario.run.replace_prey:
        assert observations.eaten.sum() == observations.fates[0, :, EATEN].sum()


@pytest.mark.parametrize("seed", ARENA_SEEDS[:20])
def test_neither_the_cells_nor_the_formula_change_a_meal(seed, monkeypatch):
    def meals():
        return compiled_engine.run(Batch(random_arena(seed), size=3), lambda _: None).eaten.tolist()

    usual = meals()
    monkeypatch.setattr(layout, "MAX_CELLS_PER_SIDE", 1)
    monkeypatch.setattr("abm.scenario.arena_checks.mean_relative_speed", lambda *_: 77.0)
    assert meals() == usual
