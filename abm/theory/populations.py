"""The classic models of one predator and its prey, in closed form."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.scenario import Scenario, Species
from abm.theory.arguments import COUNT, POSITIVE, PROBABILITY
from abm.theory.checking import checked
from abm.theory.single_prey import Floats, exposed, type2

_PLAIN_KEYS = {"count", "counts", "birth_rate", "death_rate", "size"}
_PREY_KEYS = {"carrying_capacity", "refuge_number", "refuge_fraction"}


@checked(
    death_rate=POSITIVE.single,
    capacity=POSITIVE.but(allows_infinity=True).single,
    refuge_fraction=PROBABILITY.single,
)
@dataclass(frozen=True)
class PredatorPrey:
    """dN/dt = rN(1 − N/K) − F(N)P and dP/dt = fF(N)P − qP, with F the disc equation on the exposed prey.

    This is Rosenzweig and MacArthur's model. With no handling time it is Crawley's, and with no
    capacity either, Lotka and Volterra's. It is the textbook's: young come at the moment of capture,
    and no predator dies while handling. `large_number_limit` and `nullclines` allow for both.

    Args:
        growth_rate: r, the prey's births less deaths per head per unit time, when rare.
        attack_rate: a, the share of the arena that a predator searches per unit time.
        conversion: f, the predators born per prey eaten.
        death_rate: q, the predator's deaths per head per unit time.
        handling_time: h, the mean time spent on each prey. By default 0.
        capacity: K, the prey's carrying capacity. By default there is none.
        refuge_number: R, the number of prey that a refuge holds. By default 0.
        refuge_fraction: The share of the other prey that are hidden. By default 0.

    >>> PredatorPrey(growth_rate=1, attack_rate=0.01, conversion=0.1, death_rate=0.2).equilibrium
    (200.0, 100.0)
    """

    growth_rate: float
    attack_rate: float
    conversion: float
    death_rate: float
    handling_time: float = 0.0
    capacity: float = math.inf
    refuge_number: float = 0.0
    refuge_fraction: float = 0.0

    @classmethod
    @checked()
    def of(cls, scenario: Scenario) -> "PredatorPrey | None":
        """The model in counts, if the scenario is one patch with nothing else in it.

        Args:
            scenario: A scenario, or one point of a sweep.

        Returns:
            The model, or None if the scenario has something that it lacks, or a rate that is not positive.
        """
        if len(scenario.pairs) != 1 or departures(scenario):
            return None
        landscape, (predator, prey, link) = scenario.landscape, scenario.pairs[0]
        hunter, hunted = scenario.community[predator], scenario.community[prey]
        kind = landscape.legend[landscape.layout.rows[0]]
        success = link.capture_probability * link.taste * link.preference
        growth_rate, area = hunted.birth_rate - hunted.death_rate, kind.area or landscape.patch_area
        capacity = (hunted.carrying_capacity or math.inf) * kind.quality
        competition = (hunted.competition or {}).get(prey, 0) / area
        if competition and growth_rate > 0 and kind.quality:
            capacity = 1 / (1 / capacity + competition / growth_rate)
        model = cls(
            growth_rate=growth_rate,
            attack_rate=link.attack * success / area,
            conversion=link.conversion,
            death_rate=hunter.death_rate - hunter.birth_rate,
            handling_time=link.handling,
            capacity=capacity,
            refuge_number=hunted.refuge_number + kind.refuge_number,
            refuge_fraction=1 - (1 - hunted.refuge_fraction) * (1 - kind.refuge_fraction),
        )
        if min(model.growth_rate, model._attack, model.conversion, model.death_rate) > 0:
            return model
        return None

    @property
    def name(self) -> str:
        """The classic model that these parameters make, as the result tables name it."""
        if self.handling_time:
            return "rosenzweig_macarthur"
        return "lotka_volterra" if self.capacity == math.inf else "logistic_prey"

    @property
    def _attack(self) -> float:
        """A fixed share in refuge does nothing but rescale the attack rate."""
        return self.attack_rate * (1 - self.refuge_fraction)

    @property
    def break_even(self) -> float:
        """The prey at which predators just replace themselves: R + q/(a(f − qh)), or infinity."""
        margin = self._attack * (self.conversion - self.death_rate * self.handling_time)
        return self.refuge_number + self.death_rate / margin if margin > 0 else math.inf

    @checked()
    def prey_nullcline(self, prey: ArrayLike) -> Floats:
        """The predators that hold this many prey steady.

        Args:
            prey: N, the number of prey.

        Returns:
            The number of predators at which dN/dt is 0.
        """
        number = np.asarray(prey, dtype=float)
        eaten = type2(exposed(number, self.refuge_number), self._attack, self.handling_time)
        return self.growth_rate * number * (1 - number / self.capacity) / eaten

    @property
    def equilibrium(self) -> tuple[float, float]:
        """Prey and predators. In the Lotka–Volterra model these are also the means over any cycle."""
        if self.break_even >= self.capacity:
            return self.capacity, 0.0
        return self.break_even, float(self.prey_nullcline(self.break_even))

    @property
    def eigenvalue(self) -> complex:
        """The leading one where both live. Small swings grow at its real part and turn at its imaginary."""
        prey, predators = self.equilibrium
        if not predators:
            return complex(math.nan, math.nan)
        # With F′ the slope of the response, the Jacobian has the trace r(1 − 2N/K) − F′P and the
        # determinant qF′P.
        slope = self._attack / (1 + self._attack * self.handling_time * (prey - self.refuge_number)) ** 2
        trace = self.growth_rate * (1 - 2 * prey / self.capacity) - slope * predators
        return (trace + complex(trace**2 - 4 * self.death_rate * slope * predators) ** 0.5) / 2

    @property
    def period(self) -> float:
        """Of small swings: 2π/√(rq) in the Lotka–Volterra model. NaN if it settles without swinging."""
        turning = abs(self.eigenvalue.imag)
        return 2 * math.pi / turning if turning > 1e-9 * abs(self.eigenvalue) else math.nan

    @property
    def stability(self) -> str:
        """What becomes of a small swing: "damped", "neutral" or "growing"; or else "no coexistence"."""
        return stability_of(self.eigenvalue)

    @property
    def threshold(self) -> float:
        """The capacity above which swings grow: 2N* + 1/(ah) without a refuge. Infinite if none does."""
        prey = self.break_even
        if prey == math.inf:
            return math.inf
        # The trace is 0 (a Hopf bifurcation) at K = N(2 − ε)/(1 − ε), where ε = NF′/F.
        outside = prey - self.refuge_number
        elasticity = prey / outside / (1 + self._attack * self.handling_time * outside)
        return prey * (2 - elasticity) / (1 - elasticity) if elasticity < 1 else math.inf


def stability_of(eigenvalue: complex) -> str:
    """The word for a leading eigenvalue, which is NaN where the two species cannot both live."""
    if math.isnan(eigenvalue.real):
        return "no coexistence"
    if abs(eigenvalue.real) < 1e-9 * abs(eigenvalue):
        return "neutral"
    return "damped" if eigenvalue.real < 0 else "growing"


def _keys_in_use(species: Species) -> set[str]:
    return set(species.model_dump(exclude_defaults=True)) - species.switched_off


def departures(scenario: Scenario) -> list[str]:
    """What a scenario with a single link has that the classic models lack, each as a noun phrase."""
    run, landscape = scenario.run, scenario.landscape
    predator, prey, link = scenario.pairs[0]
    hunter, hunted = scenario.community[predator], scenario.community[prey]
    features = {
        "other species": len(scenario.community) > 2,
        "cannibalism": predator == prey,
        "several patches": landscape.patches > 1,
        "seasons": scenario.schedule,
        "repeated introductions": any(release.every for release in scenario.introductions or ()),
        "replace_prey": run.replace_prey,
        "remove_offspring": run.remove_offspring,
        "renew_patches": landscape.renew_patches,
        "remains": any((link.remains or {}).values()),
        "danger": link.danger,
        "pilot": link.pilot,
        "hill_exponent": link.hill_exponent != 1,
    }
    found = [name for name, is_present in features.items() if is_present]
    for name, keys in ((predator, _keys_in_use(hunter)), (prey, _keys_in_use(hunted) - _PREY_KEYS)):
        if landscape.patches == 1 and "drift" not in keys:
            keys -= {"dispersal_rate"}  # there is nowhere to go
        if name == prey and set(hunted.competition or ()) == {prey}:
            keys -= {"competition"}  # that is logistic growth
        found += [f"the {key} of {name}" for key in sorted(keys - _PLAIN_KEYS - {"eats"})]
    return found


@checked(case_by_case=True, generations=COUNT.single)
def nicholson_bailey(
    hosts: float, parasitoids: float, fecundity: float, search: float, conversion: float, generations: int
) -> Floats:
    """Rows of (N, P) from N′ = RNe^(−aP) and P′ = cN(1 − e^(−aP)), the start included.

    Args:
        hosts: N, the number of hosts at the start.
        parasitoids: P, the number of parasitoids at the start.
        fecundity: R, the offspring of each host that escapes.
        search: a, the share of the habitat that a parasitoid searches in its life.
        conversion: c, the parasitoids that emerge from each host attacked.
        generations: How many generations to follow.

    Returns:
        An array of `generations` + 1 rows, each with the hosts and the parasitoids.
    """
    rows = [(hosts, parasitoids)]
    for _ in range(generations):
        hosts, parasitoids = rows[-1]
        escaping = math.exp(-search * parasitoids)
        rows.append((fecundity * hosts * escaping, conversion * hosts * (1 - escaping)))
    return np.array(rows, dtype=float)


@checked()
def birth_death_immigration(
    start: float, birth_rate: float, death_rate: float, immigration_rate: float, time: ArrayLike
) -> tuple[Floats, Floats]:
    """The exact mean and variance of a population whose members live and die independently.

    Args:
        start: The number at time 0.
        birth_rate: Births per head per unit time.
        death_rate: Deaths per head per unit time.
        immigration_rate: Arrivals per unit time.
        time: The time, or times, since the start.

    Returns:
        The mean and the variance of the number at each time.
    """
    # With r = b − d and I = (e^(rt) − 1)/r, the mean is N₀e^(rt) + mI for immigration m,
    # and the variance is N₀(b + d)e^(rt)I + mI(1 + bI).
    rate, elapsed = birth_rate - death_rate, np.asarray(time, dtype=float)
    growth, integral = np.exp(rate * elapsed), elapsed * special.exprel(rate * elapsed)
    mean = start * growth + immigration_rate * integral
    from_founders = start * (birth_rate + death_rate) * growth * integral
    from_immigrants = immigration_rate * integral * (1 + birth_rate * integral)
    return mean, from_founders + from_immigrants


def patch_stay(captures: ArrayLike, handling_time: ArrayLike, giving_up_time: float) -> Floats:
    """The mean visit of a predator that leaves after a search of τ in vain: (e^(λτ) − 1)(1/λ + h)."""
    rate = np.asarray(captures, dtype=float)
    return giving_up_time * special.exprel(rate * giving_up_time) * (1 + rate * np.asarray(handling_time))


def starvation_rate(captures: ArrayLike, starvation_time: ArrayLike) -> Floats:
    """Deaths per unit of searching time, when a search of τ in vain is fatal: λ/(e^(λτ) − 1)."""
    limit = np.asarray(starvation_time, dtype=float)
    return 1 / (limit * special.exprel(np.asarray(captures) * limit))
