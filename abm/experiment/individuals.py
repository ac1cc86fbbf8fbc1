"""The tables of individuals and of their traits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.simulation.state.rows import ACTIVITIES, FATES, NOBODY, TRAIT_CLASSES

Columns = dict[str, NDArray[Any]]


class LifeCollector:
    """Keeps the lives of a batch, or none of them if they would take more than `most_bytes`."""

    def __init__(self, most_bytes: float) -> None:
        self.room = most_bytes
        self.chunks: list[NDArray[Any]] = []

    def add(self, lives: NDArray[Any]) -> None:
        self.room -= lives.nbytes
        self.chunks.append(lives)
        if self.room < 0:
            self.chunks.clear()


def _names(scenario: Scenario) -> NDArray[Any]:
    return np.array(list(scenario.community), dtype=object)


def individuals(scenario: Scenario, observations: Observations) -> Columns | None:
    if not scenario.run.record_individuals:
        return None
    lives = observations.lives
    species, fate, parent = (lives[field].astype(int) for field in ("species", "fate", "parent"))
    has_trait = np.array([member.trait is not None for member in scenario.community.values()])
    return {
        "replicate": lives["replicate"].astype(int),
        "species": _names(scenario)[species],
        "individual": lives["individual"].astype(int),
        "parent": np.where(parent == NOBODY, np.nan, parent),
        "born": lives["born"],
        "died": np.where(fate == NOBODY, np.nan, lives["died"]),
        "fate": np.array([*FATES, "alive"], dtype=object)[fate],
        "offspring": lives["offspring"].astype(int),
        "trait": np.where(has_trait[species], lives["trait"], np.nan),
    } | {activity: lives[activity] for activity in ACTIVITIES}


def individual_diets(scenario: Scenario, observations: Observations) -> Columns | None:
    """A row for each individual and each prey of its species, even one that it never ate."""
    lives = observations.lives
    if not (scenario.run.record_individuals and scenario.pairs):
        return None
    species = lives["species"].astype(int)
    links = np.array([len(member.eats) for member in scenario.community.values()])
    life, link = np.nonzero(np.arange(links.max()) < links[species, None])
    prey = np.array([pair.prey for pair in scenario.pairs], dtype=object)
    return {
        "replicate": lives["replicate"][life].astype(int),
        "species": _names(scenario)[species[life]],
        "individual": lives["individual"][life].astype(int),
        "prey": prey[(links.cumsum() - links)[species[life]] + link],
        "eaten": lives["eaten"][life, link].astype(int),
    }


def _samples(scenario: Scenario, observations: Observations) -> tuple[Columns, NDArray[Any]]:
    """The labels and the record of each replicate, sample and species that has a trait."""
    chosen = np.flatnonzero([member.trait is not None for member in scenario.community.values()])
    record = observations.traits[:, : observations.counts.shape[1], chosen]
    replicate, sample, species = np.indices(record.shape[:3]).reshape(3, -1)
    labels = {
        "replicate": replicate,
        "time": np.array(scenario.sample_times, dtype=float)[sample],
        "species": _names(scenario)[chosen[species]],
    }
    return labels, record.reshape(-1, 2 + TRAIT_CLASSES)


def traits(scenario: Scenario, observations: Observations) -> Columns | None:
    if not observations.traits.shape[1]:
        return None
    labels, record = _samples(scenario, observations)
    mean, sd = np.where(record[:, 2:].any(axis=1), record[:, :2].T, np.nan)
    return labels | {"mean": mean, "sd": sd}


def trait_classes(scenario: Scenario, observations: Observations) -> Columns | None:
    if not observations.traits.shape[1]:
        return None
    labels, record = _samples(scenario, observations)
    classes = np.tile(np.arange(TRAIT_CLASSES), len(record))
    return {name: np.repeat(column, TRAIT_CLASSES) for name, column in labels.items()} | {
        "low": classes / TRAIT_CLASSES,
        "high": (classes + 1) / TRAIT_CLASSES,
        "count": record[:, 2:].ravel().astype(int),
    }
