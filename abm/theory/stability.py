"""The equilibrium and stability of one predator and its prey, with handling as the agents do it.

The textbook model turns a capture into young at once. Here the young come as handling ends, after a
time whose Laplace transform is L, and only if the predator is still alive. Let d be its death rate,
q that less its birth rate, S the searching predators, and E the exposed prey. Captures come at the
rate C = aES. With G(z) = (1 − L(z))/z, a meal is finished with probability L(d), and occupies its
predator for G(d) on average. At rest, P = S + G(d)·C and f·L(d)·C = qP, so that

    1/(aE*) = f·L(d)/q − G(d).

That is the textbook's equilibrium, with f·L(d) for f and G(d) for h. A small swing exp(st) obeys

    (s − ρ)·[(s + q)(1 + aE·G(s + d)) − aE·f·L(s + d)] + aS·(s + q) = 0,

where ρ = r(1 − 2N*/K) is the slope of the prey's own growth.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy  # it loads scipy.optimize, which is slow, only on first use
from scipy import special

from abm.scenario import Scenario
from abm.theory.checking import checked
from abm.theory.handling import log_transform, stages_for
from abm.theory.populations import PredatorPrey, stability_of
from abm.theory.single_prey import Floats

ROOTS_REFINED = 4
CAPACITIES_SCANNED = 20


@dataclass(frozen=True)
class HandlingModel:
    """The `textbook` model, with the spread of the handling time and the predator's gross death rate d."""

    textbook: PredatorPrey
    handling_cv: float
    mortality: float

    @classmethod
    def of(cls, scenario: Scenario) -> "HandlingModel | None":
        """The model of a scenario, wherever there is a textbook model of it."""
        textbook = PredatorPrey.of(scenario)
        if textbook is None:
            return None
        predator, _, link = scenario.pairs[0]
        return cls(textbook, link.handling_cv, scenario.community[predator].death_rate)

    def _transforms(self, rate: complex) -> tuple[complex, complex]:
        """L and G."""
        logarithm = log_transform(rate, self.textbook.handling_time, self.handling_cv)
        return np.exp(logarithm), -special.expm1(logarithm) / rate

    @property
    def meals_finished(self) -> float:
        """The share of meals that the predator lives to finish."""
        return float(self._transforms(self.mortality)[0].real)

    @cached_property
    def steady(self) -> PredatorPrey:
        """A textbook model with this one's equilibrium and nullclines, though not with its stability."""
        occupied = float(self._transforms(self.mortality)[1].real)
        return replace(
            self.textbook, conversion=self.textbook.conversion * self.meals_finished, handling_time=occupied
        )

    @property
    def lifetime_young(self) -> float:
        """What a predator leaves in its life among prey at their capacity. Below 1, it cannot persist."""
        model = self.steady
        captures = self._attack * max(model.capacity - model.refuge_number, 0)
        if not captures:
            feeding = 0.0
        elif cycle := 1 / captures + model.handling_time:
            feeding = 1 / cycle
        else:
            feeding = math.inf
        birth_rate = self.mortality - model.death_rate
        return (birth_rate + model.conversion * feeding) / self.mortality

    @property
    def _attack(self) -> float:
        return self.textbook.attack_rate * (1 - self.textbook.refuge_fraction)

    def _slopes(self, crowding: float) -> tuple[float, float, float]:
        """ρ, aE and aS at rest, where `crowding` is N*/K."""
        model, prey = self.textbook, self.steady.break_even
        exposed = prey - model.refuge_number
        risk = model.growth_rate * (1 - crowding) * prey / exposed
        return model.growth_rate * (1 - 2 * crowding), self._attack * exposed, risk

    def _jacobian(self, crowding: float) -> Floats:
        """Of prey, searchers and handlers, with the handling time cut into exponential stages."""
        model, death = self.textbook, self.mortality
        regrowth, captures, risk = self._slopes(crowding)
        stages = stages_for(model.handling_time, self.handling_cv, max(model.growth_rate, death))
        rates = stages.rates(model.handling_time, self.handling_cv, death)
        chains = 2 + np.arange(len(rates) * stages.length).reshape(len(rates), -1)
        matrix = np.diag([regrowth] + [-death] * (1 + chains.size))
        matrix[1, 1:] += death - model.death_rate
        matrix[:2, :2] -= [risk, captures]
        for chain, share, rate in zip(chains, stages.shares, rates, strict=True):
            matrix[chain[0], :2] = share * risk, share * captures
            matrix[chain, chain] -= rate
            matrix[chain[1:], chain[:-1]] = rate
            matrix[1, chain[-1]] += (1 + model.conversion) * rate
        return matrix

    def _leading_root(self, crowding: float) -> complex:
        """The Jacobian's leading eigenvalues, refined on the characteristic equation by the secant method."""
        model = self.textbook
        regrowth, captures, risk = self._slopes(crowding)

        def characteristic(root: complex) -> complex:
            finished, occupied = self._transforms(root + self.mortality)
            decline = root + model.death_rate
            predators = decline * (1 + captures * occupied) - captures * model.conversion * finished
            return (root - regrowth) * predators + risk * decline

        eigenvalues = np.linalg.eigvals(self._jacobian(crowding)).astype(complex)
        roots = []
        for guess in np.sort(eigenvalues[eigenvalues.imag >= 0])[-ROOTS_REFINED:]:
            with np.errstate(all="ignore"):
                found = scipy.optimize.root_scalar(
                    characteristic, x0=guess, x1=guess * (1 + 1e-4j), xtol=1e-12 * abs(guess) + 1e-300
                )
            # A gamma's transform has a branch cut, on which the stages' own fast modes lie.
            roots.append(found.root if found.converged else guess)
        leading = max(roots, key=lambda root: root.real)
        return complex(leading.real, abs(leading.imag))

    @cached_property
    def eigenvalue(self) -> complex:
        """Small swings grow at its real part and turn at its imaginary. NaN if predators cannot persist."""
        if not self.textbook.handling_time:
            return self.textbook.eigenvalue
        if self.steady.break_even >= self.textbook.capacity:
            return complex(math.nan, math.nan)
        return self._leading_root(self.steady.break_even / self.textbook.capacity)

    @property
    def stability(self) -> str:
        """What becomes of a small swing: "damped", "neutral" or "growing"; or else "no coexistence"."""
        return stability_of(self.eigenvalue)

    @cached_property
    def threshold(self) -> float:
        """The least capacity at which swings grow (the Hopf bifurcation). Infinite if none does."""
        if not self.textbook.handling_time:
            return self.textbook.threshold
        if self.steady.break_even == math.inf:
            return math.inf

        def growth(crowding: float) -> float:
            return self._leading_root(crowding).real

        # Scan N*/K downwards for a change of sign, then close in on it by Brent's method.
        damped = 0.999  # N*/K, where the predators only just persist
        for crowding in np.linspace(1, 0, CAPACITIES_SCANNED + 1)[1:]:
            if growth(crowding) > 0:
                return self.steady.break_even / scipy.optimize.brentq(
                    growth, crowding, damped, xtol=1e-300, rtol=1e-9
                )
            damped = crowding
        return math.inf


@checked()
def nullclines(scenario: Scenario) -> dict[str, tuple[Floats, Floats]]:
    """For each species, the (prey, predator) counts at which it neither grows nor falls.

    Empty unless the scenario is one predator and its prey in one patch. Pass one point of a sweep.
    The lines allow for death while handling, so they cross where the large-number equations rest.

    Args:
        scenario: A scenario, or one point of a sweep.

    Returns:
        For each species' name, an array of prey counts and one of predator counts. A predator that can
        never replace itself has no line.
    """
    real = HandlingModel.of(scenario)
    if real is None:
        return {}
    model = real.steady
    predator, prey, _ = scenario.pairs[0]
    start = scenario.community[prey].total, scenario.community[predator].total
    widest = model.capacity
    if widest == math.inf:
        widest = 3 * max(start[0], model.refuge_number + 1, np.nan_to_num(model.break_even, posinf=0))
    counts = np.linspace(min(model.refuge_number, widest), widest, 201)[1:]
    counts = counts[counts > model.refuge_number]
    lines = {prey: (counts, model.prey_nullcline(counts))}
    if model.break_even < math.inf:
        tallest = 3 * max(start[1], model.equilibrium[1], 1)
        lines[predator] = np.full(2, model.break_even), np.array([0.0, tallest])
    return lines
