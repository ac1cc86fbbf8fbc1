"""Notices that are known only after a run."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.checks import restocked_species
from abm.scenario.notices.facts import Facts
from abm.scenario.timing import repeats

# At each point, the mean number eaten in a replicate, by (predator, prey).
Eaten = dict[int, dict[tuple[str, str], float]]
BARE = 0.9  # the share eaten from which an arena counts as eaten bare
MAX_NAMED = 5
Chunks = Callable[[str], Iterable[pd.DataFrame]]
# A key, the activity through which it acts, and what to say if no time was spent on that.
_ACTIVITIES = (
    ("gut", "satiated", "never had a full gut, so the gut limited nothing. Lower its capacity"),
    ("bout_length", "resting", "never had to wait for the next bout. Lengthen the bouts"),
    ("interference", "interfering", "never met another of its kind. Raise its count or the meeting_rate"),
    (
        "travel_time",
        "travelling",
        "never made a journey. Make it leave sooner",
    ),
)


def mean_eaten(trials: Iterable[pd.DataFrame]) -> Eaten:
    """The means of the trials table, which is read in chunks."""
    sums = [chunk.groupby(["point", "predator", "prey"])["eaten"].agg(["sum", "size"]) for chunk in trials]
    total = pd.concat(sums).groupby(level=[0, 1, 2]).sum()
    eaten: Eaten = {}
    for (point, predator, prey), mean in (total["sum"] / total["size"]).items():
        eaten.setdefault(point, {})[predator, prey] = mean
    return eaten


def after_run(scenario: Scenario, eaten: Eaten, chunks: Chunks) -> list[str]:
    """Each notice once, however many points it holds at. `chunks` reads a table by its name."""
    found = list(_eaten_bare(scenario, eaten))
    if len(eaten) == len(scenario.points):
        found += _never_caught(scenario, eaten)
        fed = {predator for by_link in eaten.values() for (predator, _), mean in by_link.items() if mean}
        found += _never_happened(scenario, fed, chunks)
    return found


def _eaten_bare(scenario: Scenario, eaten: Eaten) -> Iterator[str]:
    points: list[int] = []
    names: set[str] = set()
    for number, by_link in eaten.items():
        point = scenario.points[number]
        if point.run.replace_prey:
            continue
        by_prey: dict[str, float] = defaultdict(float)
        for (_, prey), mean in by_link.items():
            by_prey[prey] += mean
        if all(mean < BARE * _least_supply(prey, point) for prey, mean in by_prey.items()):
            continue
        facts = Facts(point)
        bare = [prey for prey, mean in by_prey.items() if mean and mean >= BARE * _supply(prey, facts)]
        if bare:
            points.append(number)
            names.update(bare)
    if points:
        where = ""
        if len(scenario.points) > 1:
            where = f" at {'points' if len(points) > 1 else 'point'} {_listed(points)}"
        yield (
            f"run.duration: the predators ate at least {BARE:.0%} of the {_listed(map(repr, sorted(names)))} "
            f"within their reach{where}, so the feeding rate measures the supply of prey more than the "
            "predator. Shorten the run, offer more prey, or set run.replace_prey = true."
        )


def _least_supply(prey: str, point: Scenario) -> float:
    """A lower bound on `_supply` that is quick to find, for the many points of a sweep."""
    if point.schedule or point.landscape.kinds or point.landscape.patches > 1:
        return 0
    return point.community[prey].total - point.community[prey].refuge_number


def _supply(prey: str, facts: Facts) -> float:
    """The most of a prey that can be eaten in a replicate; infinite if it is renewed by chance."""
    point, landscape = facts.point, facts.point.landscape
    species = point.community[prey]
    immigrates = any(season.community[prey].immigration_rate for season in point.seasons)
    is_renewed = landscape.renew_patches and facts.movers and not species.is_individual
    if immigrates or is_renewed or prey in facts.supplied:
        return np.inf
    released = sum(
        release.count * len(repeats(release.time, release.every, point.run.duration))
        for release in point.introductions or ()
        if release.species == prey
    )
    if point.schedule and prey in restocked_species(point):
        stocks = [season.community[prey].total for season in point.seasons]
        if point.schedule.shuffle:
            stocks = [max(stocks)] * len(stocks)
        starts = [
            (time, season) for time, season in point.schedule.starts(point.run) if time < point.run.duration
        ]
        in_force = max(place for place, (time, _) in enumerate(starts) if time <= 0)
        return released + sum(stocks[season] for _, season in starts[in_force:])
    if released or (prey in facts.movers and landscape.patches > 1):
        return released + species.total
    # Prey that stay put are out of reach in a refuge, and in a patch that no predator comes to.
    refuge = min(season.community[prey].refuge_number for season in point.seasons)
    hunters = {predator for predator, hunted in facts.catches if hunted == prey}
    if landscape.patches == 1 and not landscape.kinds:
        return max(0, species.total - refuge)
    hidden = refuge if species.eats else refuge + np.array(landscape.per_patch("refuge_number"))
    exposed = np.maximum(0, landscape.deal(species) - hidden)
    if not hunters & (facts.movers | point.changing):
        exposed = exposed[sum(landscape.deal(point.community[name]) for name in hunters) > 0]
    return int(exposed.sum())


def _never_caught(scenario: Scenario, eaten: Eaten) -> Iterator[str]:
    """Links that could have been used, by what the scenario says, and were not."""
    used = {link for by_link in eaten.values() for link, mean in by_link.items() if mean}
    unused = {link for by_link in eaten.values() for link in by_link} - used
    if not unused:
        return
    missed: dict[tuple[str, str], None] = {}
    for facts in map(Facts, scenario.points):
        for predator, species in facts.point.species.items():
            for prey in species.eats:
                links = {(predator, member) for member in facts.members(prey)}
                if links <= unused and links & facts.catches:
                    missed[predator, prey] = None
    for predator, prey in missed:
        yield (
            f"species.{predator}.eats.{prey}: no such prey was caught in any replicate. Check the refuges, "
            "the choice rule and that the two share a patch, or run for longer."
        )


def _never_happened(scenario: Scenario, fed: set[str], chunks: Chunks) -> Iterator[str]:
    """Keys of predators that act only past a threshold or by chance, and never did."""
    waiting: dict[tuple[str, str], tuple[str, str]] = {}
    for point in scenario.points:
        for name in fed & point.species.keys():
            species = point.species[name]
            for key, activity, text in _ACTIVITIES:
                if getattr(species, key):
                    waiting[name, activity] = key, text
            if species.breeds_from_reserves and not species.birth_rate:
                text = "never had young. Lower the cost"
                waiting[name, "offspring"] = "reserves.offspring_cost", text
    if any(event != "offspring" for _, event in waiting):
        for chunk in chunks("budgets"):
            for pair in chunk.loc[chunk["time"] > 0, ["predator", "activity"]].drop_duplicates().to_numpy():
                waiting.pop(tuple(pair), None)
    if any(event == "offspring" for _, event in waiting):
        for chunk in chunks("demography"):
            for name in chunk.loc[chunk["offspring"] > 0, "species"].unique():
                waiting.pop((name, "offspring"), None)
    for (name, _), (key, text) in sorted(waiting.items()):
        place = f"species.{name}.{key}"
        if not any(notice.startswith(place + ":") for notice in scenario.notices):
            yield f"{place}: in the observed time '{name}' {text}, or run for longer."


def _listed(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    if len(words) > MAX_NAMED:
        words[MAX_NAMED:] = [f"{len(words) - MAX_NAMED:,} more"]
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"
