"""Movers on random maps. They ignore each other, so the mean in every patch is a matrix exponential.

With A the rates of staying, breeding and dying and B those of the journeys between patches, the
means obey dm/dt = m(A + B) + immigration. A map is drawn as arrays, from which both its text and
these matrices are made, so the check shares nothing with the code that reads a map.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from abm.experiment.results import Results
from abm.scenario import Scenario
from abm.theory.single_prey import Floats
from abm.verification.checks import Finding, Lab, Wrong, check, mean

QUALITY = {"O": 1, ".": 0, "R": 2.5, "P": 0.5}  # P is a launch post
WARMUP, DURATION = 0.3, 1.2
RELEASES, SCATTERING = (0.1, 0.55, 1.0), 0.4  # the times of the introductions
RELEASED = 151  # each time; odd, so that the first of two places gets one more


@dataclass(frozen=True)
class Movers:
    """One species on one map. `east` and `south` mark the barriers on those sides of each patch."""

    letters: NDArray[np.str_]
    east: NDArray[np.bool_]
    south: NDArray[np.bool_]
    counts: NDArray[np.int64]
    release_patches: NDArray[np.int64]
    wrap: bool
    travel_time: float
    barrier_crossing: float
    drift_share: float
    drift_survival: float
    travel_mortality: float
    dispersal_rate: float
    birth_rate: float
    death_rate: float
    immigration_rate: float

    @classmethod
    def drawn(
        cls, random: np.random.Generator, shape: tuple[int, int], wrap: bool, travel_time: float = 0
    ) -> "Movers":
        """A random map, on which most movers start in a third of the patches."""
        size = shape[0] * shape[1]
        return cls(
            letters=random.permutation(np.resize(list("O.RPO"), size)).reshape(shape),
            east=random.permutation(np.arange(size) % 2 == 0).reshape(shape),
            south=random.permutation(np.arange(size) % 3 == 0).reshape(shape),
            counts=random.permutation(np.resize([500, 0, 30], size)).reshape(shape),
            release_patches=random.integers(size, size=2),
            wrap=wrap,
            travel_time=travel_time,
            barrier_crossing=random.uniform(0.1, 0.4),
            drift_share=random.uniform(0.2, 0.5),
            drift_survival=random.uniform(0.4, 0.8),
            travel_mortality=random.uniform(0.05, 0.25),
            dispersal_rate=random.uniform(1, 2),
            birth_rate=random.uniform(0.2, 0.5),
            death_rate=random.uniform(0.2, 0.5),
            immigration_rate=random.uniform(10, 30),
        )

    def scenario(self) -> Scenario:
        lines = []
        for letters, east, south in zip(self.letters, self.east, self.south, strict=True):
            lines.append("".join(np.char.add(letters, np.where(east, "|", " "))))
            lines.append("".join(np.where(south, "- ", "  ")))
        kinds = {"R": {"quality": QUALITY["R"]}, "P": {"quality": QUALITY["P"], "launch_post": True}}
        landscape = {"map": "\n".join(lines), "kinds": kinds, "wrap": self.wrap}
        mover: dict[str, Any] = {
            key: getattr(self, key)
            for key in ("dispersal_rate", "birth_rate", "death_rate", "immigration_rate", "counts")
        }
        mover |= {"travel_time": self.travel_time, "travel_mortality": self.travel_mortality}
        mover["drift"] = {"share": self.drift_share, "survival": self.drift_survival}
        places = np.transpose(np.unravel_index(self.release_patches, self.letters.shape)).tolist()
        release = {"species": "mover", "count": RELEASED}
        return Scenario(
            run={"warmup": WARMUP, "duration": DURATION, "record_every": DURATION, "record_patches": True},
            landscape=landscape | {"barrier_crossing": self.barrier_crossing},
            species={"mover": mover},
            introductions=[
                release | {"time": RELEASES[0], "every": RELEASES[1] - RELEASES[0], "at": places},
                release | {"time": SCATTERING},
            ],
        )

    def attempts(self) -> tuple[Floats, Floats]:
        """The chance that an attempt to leave each patch is a step to each other, and that it is a drift."""
        rows, columns = self.letters.shape
        steps = np.zeros((rows, columns, rows, columns))
        for row, column in np.ndindex(rows, columns):
            for neighbour, is_edge, is_barred in (
                ((row, (column + 1) % columns), column == columns - 1, self.east[row, column]),
                (((row + 1) % rows, column), row == rows - 1, self.south[row, column]),
            ):
                if neighbour == (row, column) or (is_edge and not self.wrap):
                    continue
                chance = (self.barrier_crossing if is_barred else 1) / 4
                steps[row, column, *neighbour] += chance
                steps[*neighbour, row, column] += chance
        is_post = self.letters.ravel() == "P"
        drifts = self.drift_share * (is_post | ~is_post.any())
        return (1 - drifts[:, None]) * steps.reshape(rows * columns, -1), drifts

    def means(self) -> Floats:
        """The expected number in each patch at the end, row by row."""
        quality = np.array([QUALITY[letter] for letter in self.letters.flat])
        is_habitable, size = quality > 0, len(quality)
        steps, drifts = self.attempts()
        landings = np.outer(drifts * self.drift_survival / size, np.ones(size))
        arrivals = self.dispersal_rate * (steps + landings) * (1 - self.travel_mortality)
        growth = self.birth_rate * is_habitable - self.death_rate
        # One more state, which always holds 1, is the source of the immigrants.
        staying, journeys = np.zeros((2, size + 1, size + 1))
        leaving = self.dispersal_rate * (steps.sum(axis=1) + drifts)
        staying[:size, :size] = np.diag(growth - leaving + arrivals.diagonal())  # drifting home takes no time
        staying[size, :size] = self.immigration_rate * quality
        journeys[:size, :size] = arrivals - np.diag(arrivals.diagonal())
        journeys *= np.exp(-self.death_rate * self.travel_time)

        def after(time: float) -> Floats:
            return _propagator(staying, journeys, self.travel_time, time)[:, :size]

        released = np.bincount(np.resize(self.release_patches, RELEASED), minlength=size)
        total = np.append(self.counts, 1) @ after(WARMUP + DURATION)
        total += RELEASED * is_habitable / is_habitable.sum() @ after(DURATION - SCATTERING)[:size]
        return total + sum(released @ after(DURATION - time)[:size] for time in RELEASES)


def _propagator(staying: Floats, journeys: Floats, travel_time: float, time: float) -> Floats:
    """The mean number in each state after `time`, for each one that began in each state.

    A line of descent that has made k journeys has spent time − k × travel_time in patches. Copies of
    the states, one for each k, keep count of the journeys (Van Loan's block matrix).
    """
    if not travel_time:
        return expm((staying + journeys) * time)
    size, total = len(staying), np.zeros_like(staying)
    for made in range(int(time / travel_time) + 1):
        counting = np.kron(np.eye(made + 1), staying) + np.kron(np.eye(made + 1, k=1), journeys)
        total += expm(counting * (time - made * travel_time))[:size, -size:]
    return total


def final_counts(results: Results) -> Floats:
    """The movers at the end, by replicate and patch."""
    last = results.table("patches").query("time == time.max() and species == 'mover'")
    return last["count"].to_numpy(float).reshape(results.scenario.run.replicates, -1)


def by_patch(label: str, counts: Floats, expected: Floats, model: str, wrong: Floats) -> Iterator[Finding]:
    """A finding for each patch. The wrong model has to be ruled out where it differs most."""
    telling = np.argmax(abs(wrong - expected) / np.sqrt(expected + 1))
    for patch, level in enumerate(expected):
        mistake = Wrong(model, wrong[patch]) if patch == telling else None
        yield Finding(f"{label}, patch {patch}", level, mean(counts[:, patch]), mistake)


@check
def random_maps(lab: Lab) -> Iterator[Finding]:
    """On a random map, the mean number of independent movers in each patch is a matrix exponential."""
    cases: list[tuple[str, bool, float, str, dict[str, Any]]] = [
        ("torus", True, 0, "edges not joined", {"wrap": False}),
        ("bounded", False, 0, "every attempt at a post drifts", {"drift_share": 1}),
        ("slow journeys", True, 0.3, "journeys take no time", {"travel_time": 0}),
    ]
    for label, wrap, travel_time, model, mistake in cases:
        movers = Movers.drawn(lab.random, (3, 4), wrap, travel_time)
        counts = final_counts(lab.simulate(movers.scenario(), 200 * lab.effort))
        yield from by_patch(label, counts, movers.means(), model, replace(movers, **mistake).means())


@check
def leaving_on_a_map(lab: Lab) -> Iterator[Finding]:
    """Foragers that leave at set times follow a Markov chain, and risk death even when they are stopped."""
    movers = Movers.drawn(lab.random, (2, 3), wrap=False)
    forager = {
        "counts": movers.counts,
        "eats": {"seed": {"attack_rate": 1, "handling_time": 0}},
        "leaving": {"rule": "fixed_time", "time": 0.3},
        "travel_time": 0.2,  # so by the end each has made three journeys
        "travel_mortality": movers.travel_mortality,
        "drift": {"share": movers.drift_share, "survival": movers.drift_survival},
    }
    values = {"species": {"seed": {"count": 0}, "mover": forager}, "introductions": None, "run.warmup": 0.4}
    counts = final_counts(lab.simulate(movers.scenario().with_values(values), 100 * lab.effort))
    steps, drifts = movers.attempts()
    moved = steps + drifts[:, None] * movers.drift_survival / len(drifts)
    stopped, survival = np.diag(1 - steps.sum(axis=1) - drifts), 1 - movers.travel_mortality
    expected, wrong = (
        movers.counts.ravel() @ np.linalg.matrix_power(chain, 3)
        for chain in (survival * (moved + stopped), survival * moved + stopped)
    )
    yield from by_patch("three journeys", counts, expected, "the stopped run no risk", wrong)
