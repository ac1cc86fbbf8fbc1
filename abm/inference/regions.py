"""The part of the prior from which a round draws. Places run from 0 to 1 along each parameter's range."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.theory.single_prey import Floats

STEPS_PER_PARAMETER = 12  # of hit-and-run, which forgets its start in about a step for each parameter


@dataclass(frozen=True)
class Region:
    """Where an ellipsoid about some draws overlaps the unit cube. Without draws it is the whole cube."""

    dimensions: int
    draws: Floats | None = None
    radius: float = np.inf  # in standard deviations of the draws

    def _axes(self) -> Floats:
        """A matrix that turns the unit ball into the ellipsoid."""
        assert self.draws is not None
        covariance = np.atleast_2d(np.cov(self.draws.T)) + 1e-14 * np.eye(self.dimensions)
        return self.radius * np.linalg.cholesky(covariance)

    def contains(self, places: Floats) -> Any:
        if self.draws is None:
            return np.ones(len(places), dtype=bool)
        in_ball = np.linalg.solve(self._axes(), (places - self.draws.mean(axis=0)).T)
        return (in_ball**2).sum(axis=0) <= 1 + 1e-9

    def sample(self, size: int, random: np.random.Generator) -> Floats:
        """Uniform places, by hit-and-run sampling (Smith 1984): steps to any point of a random chord."""
        if self.draws is None:
            return random.random((size, self.dimensions))
        centre, axes = self.draws.mean(axis=0), self._axes()
        places, in_ball = np.tile(centre, (size, 1)), np.zeros((size, self.dimensions))
        for _ in range(STEPS_PER_PARAMETER * self.dimensions):
            heading = random.standard_normal(in_ball.shape)
            heading /= np.linalg.norm(heading, axis=1, keepdims=True)
            step = heading @ axes.T
            along = (in_ball * heading).sum(axis=1)
            half_chord = np.sqrt(np.maximum(along**2 + 1 - (in_ball**2).sum(axis=1), 0))
            walls = np.sort([-places / step, (1 - places) / step], axis=0)
            back = np.maximum(-along - half_chord, walls[0].max(axis=1))
            forth = np.minimum(-along + half_chord, walls[1].min(axis=1))
            distance = (back + random.random(size) * (forth - back))[:, None]
            places, in_ball = places + distance * step, in_ball + distance * heading
        return np.clip(places, 0, 1)


def log_volume(places: Floats) -> float:
    """The log of the volume that some places fill, but for a constant."""
    return float(np.linalg.slogdet(np.atleast_2d(np.cov(places.T)))[1] / 2)
