"""Coverage of the quoted intervals for means, for slopes on a covariate, and for repeated animals.

    python analysis/design_coverage.py [REPEATS]

Prey are not replaced. Each trial's share eaten is drawn from a beta distribution about Rogers's equation, so
counts are beta-binomial, with the overdispersion that real trials have.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import abm

TRUTH = {
    "attack_rate": 0.5,
    "handling_time": 0.1,
    "attack_rate_slope_temperature": 0.06,
    "handling_time_slope_temperature": -0.08,
}
DENSITIES = [5, 10, 20, 40, 80]
DURATION = 2
PRECISION = 30  # of the beta distribution: counts of 40 prey vary 2.3 times as much as binomial ones
Design = Callable[[np.random.Generator], pd.DataFrame]


@cache
def rogers(offered: int, attack_rate: float, handling_time: float) -> float:
    return float(abm.expected_eaten(offered, attack_rate, handling_time, DURATION))


def trials(
    random: np.random.Generator, offered: np.ndarray, warming: ArrayLike = 0, appetite: ArrayLike = 1
) -> pd.DataFrame:
    """Trials at `warming` degrees above the mean, by animals that eat `appetite` times the mean."""
    attack_rate, handling_time = (
        TRUTH[name] * np.exp(TRUTH[f"{name}_slope_temperature"] * np.asarray(warming))
        for name in ("attack_rate", "handling_time")
    )
    share = np.vectorize(rogers)(offered, attack_rate, handling_time) / offered * appetite
    eaten = random.binomial(offered, random.beta(PRECISION * share, PRECISION * (1 - share)))
    return pd.DataFrame({"offered": offered, "eaten": eaten})


def means_of(size: int) -> Design:
    def design(random: np.random.Generator) -> pd.DataFrame:
        eaten = trials(random, np.repeat(DENSITIES, size)).groupby("offered")["eaten"]
        return eaten.agg(eaten="mean", se="sem", n="size").reset_index()

    return design


def temperatures(random: np.random.Generator) -> pd.DataFrame:
    warming = np.tile([-5, 0, 5], 20)
    return trials(random, np.repeat(DENSITIES, 12), warming).assign(temperature=20 + warming)


def animals(random: np.random.Generator) -> pd.DataFrame:
    animal = np.repeat(range(12), 15)
    appetite = random.uniform(0.4, 1.6, 12)[animal]  # its mean is 1, so the mean curve is Rogers's
    return trials(random, np.tile(DENSITIES, 36), appetite=appetite).assign(animal=animal)


DESIGNS: dict[str, tuple[Design, dict[str, Any]]] = {
    "Five means of 8 trials, with SE": (means_of(8), {}),
    "Five means of 3 trials, with SE": (means_of(3), {}),
    "60 trials at three temperatures": (temperatures, {"covariates": "temperature"}),
    "12 animals that differ, 15 trials each, `--individual`": (animals, {"individual": "animal"}),
    "The same, without `--individual`": (animals, {}),
}


def main(repeats: int = 500) -> None:
    print("| Design | a | h | Slope of ln a | Slope of ln h |")
    print("|---" * 5 + "|")
    for title, (design, options) in DESIGNS.items():
        random = np.random.default_rng(1)
        fits = pd.concat(
            abm.fit(design(random), replaced=False, duration=DURATION, models="type2", **options).fits
            for _ in range(repeats)
        )
        cells = [
            f"{((fits[f'{name}_low'] <= true) & (true <= fits[f'{name}_high'])).mean():.1%}"
            if name in fits
            else ""
            for name, true in TRUTH.items()
        ]
        print("|", " | ".join([title, *cells]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
