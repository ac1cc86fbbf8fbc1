"""The right-hand side of the large-number equations, with the landscape pooled into one patch.

A species has N members, of which S are free and the others are at some stage H of handling a prey.
For a link with attack rate a, Hill exponent θ and conversion f, on prey of exposed density E:

    captures      C = a·E^θ·S
    handlers      dH₁/dt = C − (λ + μ)H₁,   dHᵢ/dt = λHᵢ₋₁ − (λ + μ)Hᵢ
    meals ended   M = λ·H_last, or C if handling takes no time
    offspring     B = bN + Σ fM, which join at once, or pass through stages of their own as eggs
    free members  dS/dt = B + immigrants + remains + those changed into it + Σ (M − C) − (μ + ν)S
    integral      dI/dt = N

μ is the loss per head to death, crowding, change and predators, which falls on handlers too: one
that dies leaves no young from its meal. ν is the loss to starvation and travel, of the free alone.
A delay becomes a chain of exponential stages, by the linear chain trick.
The terms that are linear in the state are gathered in one matrix, so that a slope is cheap.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from abm.scenario import Scenario
from abm.theory.handling import MAX_STAGES, Stages, stages_for
from abm.theory.populations import starvation_rate
from abm.theory.single_prey import Floats

EGG_STAGES = 20  # a fixed delay becomes a chain of this many exponential ones
MAX_HANDLING_STAGES = 200  # of all links together, though each link has at least one


def fastest_rate(scenario: Scenario) -> float:
    """The highest rate per head at which a population changes, judged from its starting numbers."""
    rates = [1 / scenario.run.duration]
    area = sum(scenario.landscape.per_patch("area"))
    for season in scenario.seasons:
        community = season.community
        for species in community.values():
            rates += [species.birth_rate, species.death_rate + species.harvest_rate]
            for change in species.changes or ():
                density = community[change.contact].total / area if change.contact else 1
                rates.append(change.rate * density)
        for predator, prey, link in season.pairs:
            number = max(community[prey].total, 1)
            captures = link.attack * link.capture_probability * (number / area) ** link.hill_exponent
            feeding = captures / (1 + captures * link.handling)
            rates.append(link.conversion * feeding)
            if not scenario.run.replace_prey:
                rates.append(feeding * community[predator].total / number)
    return max(rates)


class Layout:
    """Where each quantity stands in the state: free members, handlers, young, and then the integrals."""

    def __init__(self, scenario: Scenario) -> None:
        self.index = {name: number for number, name in enumerate(scenario.community)}
        self.size = len(self.index)
        self.fastest_rate = fastest_rate(scenario)
        # Seasons share the stages, so each link takes those of its longest handling time.
        self.longest = [
            max((season.pairs[number].link for season in scenario.seasons), key=lambda link: link.handling)
            for number in range(len(scenario.pairs))
        ]
        handled = [number for number, link in enumerate(self.longest) if link.handling]
        max_stages = min(max(MAX_HANDLING_STAGES // max(len(handled), 1), 1), MAX_STAGES)
        self.stages: dict[int, Stages] = {}
        self.handlers = {}  # by link: positions by chain and stage
        for number in handled:
            link = self.longest[number]
            stages = stages_for(link.handling, link.handling_cv, self.fastest_rate, max_stages)
            self.stages[number] = stages
            self.handlers[number] = self._reserve(len(stages.shares) * stages.length).reshape(
                -1, stages.length
            )
        self.young = {}  # by parent: positions by stage
        for name, species in scenario.community.items():
            if any(season.community[name].hatching_time for season in scenario.seasons):
                self.young[self.index[name]] = self._reserve(EGG_STAGES)
            elif species.generations:
                self.young[self.index[name]] = self._reserve(1)
        self.integrals = self._reserve(len(self.index))

        self.members = np.eye(self.size, len(self.index))  # state @ members is N
        for number, positions in self.handlers.items():
            self.members[positions, self.index[scenario.pairs[number].predator]] = 1
        self.heirs = [self.index[species.offspring or name] for name, species in scenario.community.items()]
        self.members_and_young = self.members.copy()
        for parent, positions in self.young.items():
            self.members_and_young[positions, self.heirs[parent]] = 1

    def _reserve(self, number: int) -> Any:
        self.size += number
        return np.arange(self.size - number, self.size)


def _column(parts: Iterable[Any], key: str) -> Floats:
    return np.array([getattr(part, key) or 0 for part in parts], dtype=float)


class Equations:
    """The equations in one season. Each matrix multiplies a state, or a flow, from the right."""

    def __init__(self, season: Scenario, layout: Layout) -> None:
        self.layout, self.unit = layout, np.eye(layout.size)
        self.area = sum(season.landscape.per_patch("area"))
        self.stock = _column(season.community.values(), "total")
        self.linear = np.zeros((layout.size, layout.size))
        self.linear[:, layout.integrals] = layout.members
        self._add_births(season)
        self._add_losses(season)
        self._add_changes(season)
        self._add_meals(season)
        self._add_search(season)

    def _add_chain(self, positions: Any, rate: float, outcome: Floats) -> None:
        """dxᵢ/dt = rate·(xᵢ₋₁ − xᵢ) along `positions`. Each one that leaves the last stage adds `outcome`."""
        self.linear[positions, positions] -= rate
        self.linear[positions[:-1], positions[1:]] += rate
        self.linear[positions[-1]] += rate * outcome

    def _add_births(self, season: Scenario) -> None:
        """Births come at bN, and immigrants at m·Σq over patches of quality q."""
        layout, community = self.layout, season.community.values()
        self.newborn = self.unit[layout.heirs]  # by parent: what one offspring adds to the state
        for parent, species in enumerate(community):
            if species.hatching_time:
                self._add_chain(
                    layout.young[parent], EGG_STAGES / species.hatching_time, self.newborn[parent]
                )
            if species.hatching_time or species.generations:
                self.newborn[parent] = self.unit[layout.young[parent][0]]
        if season.run.remove_offspring:
            self.newborn[:] = 0
        self.linear += layout.members * _column(community, "birth_rate") @ self.newborn
        self.immigration = np.zeros(layout.size)
        quality = sum(season.landscape.per_patch("quality"))
        self.immigration[: len(community)] = _column(community, "immigration_rate") * quality

    def _add_losses(self, season: Scenario) -> None:
        """μ gains d + max(b − d, 0)·N/(K·Σq) + Σ cⱼNⱼ/A, for rivals j and the whole area A.

        ν gains D·[s(1 − v(1 − x)) + (1 − s)x], for the dispersal rate D, the share s that drift, their
        survival v and the travel mortality x. In a single patch nobody steps, and the last term is 0.
        """
        layout, landscape = self.layout, season.landscape
        quality = sum(landscape.per_patch("quality"))
        self.crowding = np.zeros((len(layout.index), len(layout.index)))  # N @ crowding is a loss per head
        for number, species in enumerate(season.community.values()):
            self.linear -= np.diag((species.death_rate + species.harvest_rate) * layout.members[:, number])
            if species.carrying_capacity:
                growth = max(species.birth_rate - species.death_rate, 0)
                self.crowding[number, number] = growth / (species.carrying_capacity * quality)
            for rival, rate in (species.competition or {}).items():
                self.crowding[layout.index[rival], number] += rate / self.area
            drifts, lands = 0.0, 1.0
            if species.drift:
                drifts, lands = species.drift.share, species.drift.survival
            steps = 1 - drifts if landscape.patches > 1 else 0.0
            risk = species.travel_mortality
            lost = drifts * (1 - lands * (1 - risk)) + steps * risk
            self.linear[number, number] -= species.dispersal_rate * lost

    def _add_changes(self, season: Scenario) -> None:
        """A change at the rate k moves kN into another species, or kN·Nⱼ/A if it needs contact with j."""
        layout = self.layout
        self.contacts = []  # (who changes, on meeting whom, into what, at what rate)
        for number, species in enumerate(season.community.values()):
            for change in species.changes or ():
                into = layout.index[change.into]
                if change.contact:
                    contact = layout.index[change.contact]
                    self.crowding[contact, number] += change.rate / self.area
                    self.contacts.append((number, contact, into, change.rate / self.area))
                else:
                    self.linear -= np.diag(change.rate * layout.members[:, number])
                    self.linear[:, into] += change.rate * layout.members[:, number]

    def _add_meals(self, season: Scenario) -> None:
        """A capture takes one from S and leaves its remains. The end of the meal returns it, with f young."""
        layout = self.layout
        self.capture = np.zeros((len(season.pairs), layout.size))  # by link: what one capture adds
        for number, (predator, _, link) in enumerate(season.pairs):
            hunter = layout.index[predator]
            meal_ended = self.unit[hunter] + link.conversion * self.newborn[hunter]
            self.capture[number, hunter] -= 1
            for name, left in (link.remains or {}).items():
                self.capture[number, layout.index[name]] += left
            if link.handling:
                self.capture[number, layout.handlers[number][:, 0]] += layout.stages[number].shares
            else:
                self.capture[number] += meal_ended
            if number in layout.stages:
                # Meals under way must still end in a season when new ones take no time.
                timed = link if link.handling else layout.longest[number]
                death_rate = season.community[predator].death_rate + season.community[predator].harvest_rate
                rates = layout.stages[number].rates(timed.handling, timed.handling_cv, death_rate)
                for positions, rate in zip(layout.handlers[number], rates, strict=True):
                    self._add_chain(positions, rate, meal_ended)

    def _add_search(self, season: Scenario) -> None:
        """The constants of C = a·E^θ·S, where E = (1 − m)·max(N − R, 0)/A for refuges R and m.

        Here a includes the chances of attacking, capturing and swallowing.
        """
        landscape, community, index = season.landscape, season.community.values(), self.layout.index
        links = [pair.link for pair in season.pairs]
        self.predator = np.array([index[pair.predator] for pair in season.pairs], dtype=int)
        self.prey = np.array([index[pair.prey] for pair in season.pairs], dtype=int)
        self.hunters, self.victims = np.eye(len(index))[self.predator], np.eye(len(index))[self.prey]
        self.are_prey_removed = bool(links) and not season.run.replace_prey

        is_sheltered = np.array([not species.eats for species in community])
        shelter = np.average(landscape.per_patch("refuge_fraction"), weights=landscape.per_patch("area"))
        outside = (1 - _column(community, "refuge_fraction")) * (1 - shelter * is_sheltered)
        self.refuge = _column(community, "refuge_number") * landscape.patches
        self.refuge += sum(landscape.per_patch("refuge_number")) * is_sheltered
        self.has_refuge = bool(self.refuge.any())

        self.exponent = _column(links, "hill_exponent")
        self.has_exponent = bool((self.exponent != 1).any())
        factors = [_column(links, key) for key in ("attack", "capture_probability", "taste", "preference")]
        self.attack = np.prod(factors, axis=0) * (outside[self.prey] / self.area) ** self.exponent
        self.bout_length = _column(community, "bout_length")
        self.has_bouts = bool(self.bout_length.any())
        self.starving = np.flatnonzero(_column(community, "starvation_time"))
        self.starvation_time = _column(community, "starvation_time")[self.starving]

    def slope(self, state: Floats) -> Floats:
        """The rate of change of a state, or of each row of an array of states."""
        state = np.maximum(state, 0.0)
        total = state.dot(self.layout.members)
        exposed = np.maximum(total - self.refuge, 0.0) if self.has_refuge else total
        prey = exposed.take(self.prey, -1)
        per_searcher = self.attack * (prey**self.exponent if self.has_exponent else prey)
        captures = per_searcher * state.take(self.predator, -1)
        if self.has_bouts:  # Ivlev's factor (1 − e^(−Λτ))/(Λτ), with Λ a searcher's captures of all prey
            captures *= special.exprel(-per_searcher.dot(self.hunters) * self.bout_length)[..., self.predator]

        # The part of μ that depends on numbers: crowding and contacts, and ΣC/N for being eaten.
        loss = total.dot(self.crowding)
        if self.are_prey_removed:
            loss += captures.dot(self.victims) / (total + 1e-100)
        slope = state.dot(self.linear) + captures.dot(self.capture) + self.immigration
        slope -= state * loss.dot(self.layout.members.T)
        for changer, contact, into, rate in self.contacts:
            slope[..., into] += rate * total[..., changer] * total[..., contact]
        if self.starving.size:  # ν gains Λ/(e^(Λτ) − 1), for the starvation time τ
            meals = per_searcher.dot(self.hunters)[..., self.starving]
            slope[..., self.starving] -= state[..., self.starving] * starvation_rate(
                meals, self.starvation_time
            )
        return slope

    def jacobian(self, state: Floats) -> Floats:
        """By forward differences, all taken in one call. Row i holds the derivatives of slope i."""
        state = np.maximum(state, 0.0)
        steps = 1e-7 * state + 1e-10
        return (self.slope(state + np.diag(steps)) - self.slope(state)).T / steps
