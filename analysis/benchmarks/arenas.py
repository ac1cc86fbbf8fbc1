"""Open arenas: solved contacts against a Mesa model that ticks, and the cost of ten times the animals."""

import math
import time
from collections.abc import Iterator
from typing import Any

import mesa
import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent
from numba import njit

import abm
from benchmarks.workloads import row

DENSITY, RADIUS, RUN_LENGTH, HANDLING, SIZE, PREY = 0.01, 1.0, 100.0, 25.0, 100.0, 100
# For each speed of the prey, a tick that loses 2% to 3% of the captures. `ticked_captures` measures that.
TICKS = {0.0: 0.69, 1.0: 0.6}


def scenario(prey_speed: float, predators: int, prey: int, duration: float, seed: int) -> abm.Scenario:
    movement = {"speed": prey_speed, "run_length": RUN_LENGTH} if prey_speed else {}
    link = {"detection_radius": RADIUS, "handling_time": HANDLING}
    return abm.Scenario(
        run={"duration": duration, "replicates": 1, "seed": seed, "replace_prey": True},
        arena={"size": math.sqrt(prey / DENSITY)},
        species={
            "prey": {"count": prey} | movement,
            "predator": {"count": predators, "speed": 1, "run_length": RUN_LENGTH, "eats": {"prey": link}},
        },
    )


def solved(prey_speed: float, predators: int, prey: int, duration: float, seed: int) -> tuple[int, float]:
    """The captures, and the CPU seconds that they took."""
    given, start = scenario(prey_speed, predators, prey, duration, seed), time.process_time()
    captures = int(abm.simulate(given, workers=1).trials["eaten"].sum())
    return captures, time.process_time() - start


class Walker(ContinuousSpaceAgent):
    def __init__(self, model: "Ticking", speed: float) -> None:
        super().__init__(model.space, model)
        self.speed = speed
        self.scatter()
        self.turn()

    def scatter(self) -> None:
        self.position = np.array([SIZE * self.random.random(), SIZE * self.random.random()])

    def turn(self) -> None:
        angle = 2 * math.pi * self.random.random()
        self.stride = self.speed * self.model.tick * np.array([math.cos(angle), math.sin(angle)])

    def walk(self) -> None:
        if self.random.random() < self.speed * self.model.tick / RUN_LENGTH:
            self.turn()
        self.position = (self.position + self.stride) % SIZE


class Ticking(mesa.Model):
    """One predator, as a careful user would write it: still prey are never stepped."""

    def __init__(self, prey_speed: float, seed: int) -> None:
        super().__init__(rng=seed)
        self.tick = TICKS[prey_speed]
        self.space = ContinuousSpace(
            [[0, SIZE], [0, SIZE]], torus=True, random=self.random, n_agents=PREY + 1
        )
        prey = [Walker(self, prey_speed) for _ in range(PREY)]
        self.movers = prey if prey_speed else []
        self.predator = Walker(self, 1.0)
        self.within_reach: set[Any] = set()
        self.handling_left, self.captures = 0.0, 0

    def step(self) -> None:
        for mover in self.movers:
            mover.walk()
        self.handling_left -= self.tick
        if self.handling_left > 1.5 * self.tick:
            return
        is_searching = self.handling_left <= 0.5 * self.tick
        if is_searching:
            self.predator.walk()
        near = set(self.predator.get_neighbors_in_radius(RADIUS)[0])
        entered, self.within_reach = near - self.within_reach, near
        if is_searching and entered:
            min(entered, key=lambda prey: prey.unique_id).scatter()
            self.handling_left, self.captures = HANDLING + self.tick, self.captures + 1


def ticked(prey_speed: float, budget: float, seed: int) -> float:
    """Simulated time per CPU second."""
    model, start = Ticking(prey_speed, seed), time.process_time()
    while (taken := time.process_time() - start) < budget:
        for _ in range(100):
            model.step()
    return model.steps * model.tick / taken


@njit
def ticked_captures(prey_speed: float, tick: float, duration: float, seed: int) -> int:
    """The rule of `Ticking`, compiled, since its bias shows only in 10⁵ captures. Row 0 is the predator."""
    np.random.seed(seed)
    places, angles = np.random.random((PREY + 1, 2)) * SIZE, np.random.random(PREY + 1) * 2 * np.pi
    headings = np.column_stack((np.cos(angles), np.sin(angles)))
    was_near, handling_left, captures = np.zeros(PREY + 1, np.bool_), 0.0, 0
    runs = np.random.exponential(RUN_LENGTH, PREY + 1)
    for _ in range(int(duration / tick)):
        handling_left -= tick
        is_searching, victim = handling_left <= 0.5 * tick, 0
        for animal in range(PREY + 1):
            stride = tick * (prey_speed if animal else 1.0 * is_searching)
            runs[animal] -= stride
            if runs[animal] < 0:
                angle, runs[animal] = np.random.random() * 2 * np.pi, np.random.exponential(RUN_LENGTH)
                headings[animal, 0], headings[animal, 1] = np.cos(angle), np.sin(angle)
            squared = 0.0
            for axis in range(2):
                place = places[animal, axis] + stride * headings[animal, axis]
                places[animal, axis] = place + SIZE * ((place < 0) - (place >= SIZE))
                apart = abs(places[animal, axis] - places[0, axis])
                squared += min(apart, SIZE - apart) ** 2
            if animal and not victim and squared < RADIUS**2 and not was_near[animal]:
                victim = animal
            was_near[animal] = squared < RADIUS**2
        if is_searching and victim:
            places[victim] = np.random.random(2) * SIZE
            handling_left, captures = HANDLING + tick, captures + 1
    return captures


def measure(quick: bool) -> Iterator[list[str]]:
    rounds, duration = (2, 1e6) if quick else (3, 4e6)
    for prey_speed, tick in TICKS.items():
        kind, ratios, biases = "moving" if prey_speed else "still", [], []
        for seed in range(1, rounds + 1):
            captures, taken = solved(prey_speed, 1, PREY, duration, seed)
            share_kept = ticked_captures(prey_speed, tick, duration, seed) / captures
            ratios.append(duration / taken / (share_kept * ticked(prey_speed, 1.0, seed)))
            biases.append(100 * (1 - share_kept))
        yield row(f"Arena, {kind} prey: captures per second ÷ a ticking Mesa model's", ratios, "×")
        yield row(f"Arena, {kind} prey: captures that a tick of {tick} loses", biases, "%")
    costs = []
    for seed in range(1, rounds + 1):
        few, many = (solved(0.0, 10 * scale, 1000 * scale, duration / 20, seed)[1] for scale in (1, 10))
        costs.append(many / few)
    yield row("Arena, still prey: time for 100 predators and 10⁴ prey ÷ a tenth of each", costs, "×")
