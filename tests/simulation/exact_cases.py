"""Small scenarios whose means are known exactly, with a wrong value for each key that they depend on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

import abm
from abm import theory
from abm.verification.arenas import HUNTER, PREY, arena, by_link, time_spent
from abm.verification.landscapes import Movers, final_counts

LINK, MOVER = HUNTER + "eats.prey_1.", "species.mover."
AT_ONCE = 1e12  # an attack rate
TRIAL = {"run.warmup": 0, "run.replace_prey": False}


class Case(NamedTuple):
    """`measure` gives a row for each quantity and a column for each replicate."""

    scenario: abm.Scenario
    measure: Callable
    expected: object
    wrong_values: dict
    allowance: float = 1e-6


def under(prefix, **values):
    return {prefix + key: value for key, value in values.items()}


def feeding(count, attack_rate, handling_time, changes=(), **link_keys):
    changes = {"run.duration": 50, "run.warmup": 10, HUNTER + "count": 3} | dict(changes)
    return arena(count, attack_rate, handling_time, changes, **link_keys)


def populations(species, duration=2, **tables):
    return abm.Scenario(run={"duration": duration, "record_every": duration}, species=species, **tables)


def eaten(results):
    return by_link(results, "eaten")


def rate(results):
    return eaten(results) / by_link(results, "predator_time")


def lived(results):
    return by_link(results, "predator_time")


def fates(*pairs):
    def measure(results):
        table = results.table("demography").set_index("species")
        return [table.loc[species, fate] for species, fate in pairs]

    return measure


def behaviour(key, values, expected, handling_time=0.1, changes=(), **wrong):
    """A behaviour of predators that would otherwise capture 10 prey in each unit of searching."""
    scenario = feeding(20, 0.5, handling_time, {HUNTER + key: values, **dict(changes)})
    return Case(scenario, rate, expected, under(f"{HUNTER}{key}.", **wrong))


def disc_equation():
    kind = {"area": 2, "refuge_number": 6, "refuge_fraction": 0.25}
    changes = {"landscape": {"map": "A", "kinds": {"A": kind}}}
    changes |= under(PREY, refuge_number=10, refuge_fraction=0.2)
    chances = {"capture_probability": 0.8, "taste": 0.7, "preference": 0.6}
    captures = 0.5 * 0.8 * 0.7 * 0.6 * ((56 - 10 - 6) * 0.8 * 0.75 / 2) ** 1.2
    wrong = under(LINK, attack_rate=0.55, handling_time=0.12, hill_exponent=1, **dict.fromkeys(chances, 1))
    wrong |= under(PREY, count=60, refuge_number=0, refuge_fraction=0) | {"run.replace_prey": False}
    wrong |= under("landscape.kinds.A.", area=None, refuge_number=0, refuge_fraction=0)
    scenario = feeding(56, 0.5, 0.1, changes, hill_exponent=1.2, **chances)
    return Case(scenario, rate, 1 / (1 / captures + 0.1), wrong)


def michaelis_menten():
    scenario = feeding(40, None, None, {"landscape.patch_area": 2}, max_rate=8, half_saturation=12)
    wrong = under(LINK, max_rate=9, half_saturation=10) | {"landscape.patch_area": 1}
    return Case(scenario, rate, 8 * 20 / (12 + 20), wrong)


def handling_law(cv):
    """With no search, the meals begun by time 1 are one more than the gamma sums that have ended."""
    scenario = feeding(1, AT_ONCE, 0.8, {"run.warmup": 0, "run.duration": 1, HUNTER + "count": 100})
    expected = 1 + stats.gamma.cdf(1, np.arange(1, 400) / cv**2, scale=0.8 * cv**2).sum()
    wrong = {LINK + "handling_cv": cv * 1.4, "run.warmup": 1, "run.duration": 1.2}
    return Case(scenario.with_values({LINK + "handling_cv": cv}), eaten, 100 * expected, wrong)


def meals_of_a_lifetime():
    changes = {"run.warmup": 0, "run.duration": 40, "run.remove_offspring": True, HUNTER + "count": 20}
    changes |= {"species.crumb.count": 0, LINK + "remains.crumb": 1.4}
    scenario, meals = feeding(20, 0.5, 0.1, changes, danger=0.2, conversion=0.15), 20 * 0.8 / 0.2
    wrong = under(LINK, danger=0.25, conversion=0.2, remains={"crumb": 1}) | {"run.remove_offspring": False}
    measure = fates(("hunter", "offspring"), ("crumb", "joined"))
    return Case(scenario, measure, [0.15 * meals, 1.4 * meals], wrong)


def switching():
    scenario = feeding(
        [10, 40], 0.5, 0.1, under(HUNTER + "choice.", rule="last_meal", switch_probability=0.2)
    )
    wrong = {HUNTER + "choice.switch_probability": 0.3}
    return Case(scenario, rate, theory.last_meal_switching([10, 40], 0.5, 0.1, 0.2), wrong)


def familiar_in_sight():
    scenario = feeding([10, 24], 0.5, 0.1, under(HUNTER + "choice.", rule="familiar_in_sight", glance=0.1))
    wrong = {HUNTER + "choice.glance": 0.14}
    return Case(scenario, rate, theory.familiar_in_sight([10, 24], 0.5, 0.1, 0.1), wrong)


def pilot():
    key = HUNTER + "eats.prey_3.pilot"
    scenario = feeding([20, 4, 10], 0.5, 0.1, {key: {"prey": "prey_1", "boost": 3}})
    expected = theory.after_last_meal([[10, 2, 15], [10, 2, 5], [10, 2, 5]], [0.1] * 3)
    return Case(scenario, rate, expected, under(key + ".", prey="prey_2", boost=2))


def optimal_diet(memory):
    """One good prey is eaten at once. The poor one is attacked once that gain has worn down to its worth."""
    choice = {"rule": "optimal_diet", "cost_of_death": 2}
    worth = (0.8 * 2 - 0.2 * 2) / 0.8
    accepted, wrong = 10 / worth, {HUNTER + "choice.cost_of_death": 0, LINK + "energy": 9}
    if memory:
        choice["memory"] = memory
        accepted = memory * np.log1p(10 * np.exp(1 / memory) / (worth * memory))
        wrong[HUNTER + "choice.memory"] = 1.3 * memory
    changes = TRIAL | {HUNTER + "choice": choice, HUNTER + "count": 1, "run.replicates": 4000}
    changes["run.duration"] = accepted + 0.3
    scenario = feeding(1, [AT_ONCE, 2], 1, changes, energy=[10, 2], danger=[0, 0.2])
    return Case(scenario, eaten, [1, 0.8 * -np.expm1(-2 * 0.3)], wrong)


def sieve():
    keys = {"hole_size": 5, "hole_spread": 0.5, "largest_size": 20, "largest_spread": 0.3}
    sizes = np.array([4, 26])
    changes = {HUNTER + "sieve": keys, PREY + "size": 4, "species.prey_2.size": 26}
    held = stats.norm.cdf(np.log(sizes / 5) / 0.5) * stats.norm.sf(np.log(sizes / 20) / 0.3)
    wrong = under(HUNTER + "sieve.", hole_size=4.5, hole_spread=0.3, largest_size=22, largest_spread=0.4)
    return Case(feeding([10, 10], 0.5, 0, changes), rate, 5 * held, wrong | {PREY + "size": 4.4})


def bouts():
    scenario = feeding(12, 0.5, 0, {HUNTER + "bout_length": 0.25})
    return Case(scenario, rate, -np.expm1(-6 * 0.25) / 0.25, {HUNTER + "bout_length": 0.28})


def fixed_stay():
    changes = TRIAL | {"landscape.renew_patches": True}
    changes |= under(HUNTER, count=1, travel_time=2, leaving={"rule": "fixed_time", "time": 3})
    wrong = under(HUNTER + "leaving.", rule="giving_up_time", time=2) | {"landscape.renew_patches": False}
    return Case(feeding(30, 0.2, 0, changes), rate, -30 * np.expm1(-0.2 * 3) / 5, wrong)


def giving_up():
    changes = under(HUNTER, travel_time=0.3, leaving={"rule": "giving_up_time", "time": 0.15})
    wrong = under(HUNTER + "leaving.", rule="fixed_time", time=0.2)
    return Case(feeding(20, 0.5, 0.1, changes), rate, 1 / (1 / 10 + 0.1 + 0.3 / np.expm1(1.5)), wrong)


def one_visit(senses_yield):
    """A marginal-value forager that dies as it leaves."""
    leaving = {"rule": "marginal_value", "senses_yield": senses_yield}
    changes = under(HUNTER, count=1, leaving=leaving, travel_time=1, travel_mortality=1)
    return TRIAL | changes | {"run.replicates": 6000}


def sensing_forager():
    """It waits for the second of two prey only if its search for the first took longer than 1/λ."""
    scenario = feeding(2, 3, 0.5, one_visit(True), energy=3, capture_probability=0.8, taste=0.7)
    return Case(scenario, eaten, 1 + np.exp(-2), {HUNTER + "leaving.senses_yield": False})


def counting_forager():
    """It waits 4 for a lone prey. Having found that after s, it searches 1.25 s + 2 more."""
    search = 2.25 * (1 - 5 * np.exp(-4)) + 2 * -np.expm1(-4) + 4 * np.exp(-4)
    wrong = {HUNTER + "leaving.senses_yield": True, HUNTER + "travel_time": 1.2}
    scenario = feeding(1, 1, 0.5, one_visit(False))
    return Case(scenario, lambda results: [time_spent(results, "searching")], search, wrong)


def reserves():
    """Three meals take its store from 2 to 5.5, 6 and 6.5, less an offspring each time. 3.5 then lasts 7."""
    keys = {"initial": 2, "maintenance": 0.5, "offspring_cost": 3}
    changes = TRIAL | {"run.remove_offspring": True, HUNTER + "count": 1, HUNTER + "reserves": keys}
    wrong = under(HUNTER + "reserves.", initial=2.1, maintenance=0.6, offspring_cost=2.9)

    def measure(results):
        return [*lived(results), *fates(("hunter", "offspring"))(results)]

    return Case(feeding(3, AT_ONCE, 1, changes, energy=4), measure, [10, 3], wrong)


def starvation():
    changes = {"run.warmup": 0, "run.duration": 200} | under(HUNTER, count=30, starvation_time=1)
    expected = 30 * np.expm1(2) * (1 / 2 + 0.3)
    return Case(feeding(4, 0.5, 0.3, changes), lived, expected, {HUNTER + "starvation_time": 1.1})


def eggs():
    adult = {"count": 50, "birth_rate": 2, "hatching_time": 1.5, "offspring": "larva"}
    wrong = under("species.adult.", birth_rate=2.2, hatching_time=1.4, offspring=None)
    return Case(populations({"adult": adult, "larva": {"count": 0}}), fates(("larva", "end")), 50, wrong)


def logistic():
    """The master equation of births, deaths, crowding and competition, on a rich patch of area 2."""
    mite = {"count": 3, "birth_rate": 2, "death_rate": 0.5, "carrying_capacity": 4}
    mite["competition"] = {"mite": 0.2}
    landscape = {"map": "R", "kinds": {"R": {"quality": 2, "area": 2}}}
    number = np.arange(60)
    deaths = number * (0.5 + (number - 1) * (1.5 / (4 * 2) + 0.2 / 2))
    generator = np.diag(2.0 * number[:-1], 1) + np.diag(deaths[1:], -1)
    expected = linalg.expm(2 * (generator - np.diag(generator.sum(axis=1))))[3] @ number
    scenario = populations({"mite": mite}, landscape=landscape).with_values({"run.replicates": 8000})
    wrong = under("species.mite.", carrying_capacity=5, competition=None) | {"landscape.kinds.R.quality": 1}
    return Case(scenario, fates(("mite", "end")), expected, wrong)


def contacts():
    changes = [{"into": "ill", "rate": 0.04, "contact": "carrier"}, {"into": "old", "rate": 0.1}]
    species = {"well": {"count": 200, "changes": changes, "competition": {"carrier": 0.06}}}
    species |= {"ill": {"count": 0}, "old": {"count": 0}, "carrier": {"count": 10}}
    expected = 200 * -np.expm1(-0.6 * 2) * np.array([0.2, 0.1, 0.3]) / 0.6
    wrong = under("species.well.changes.0.", into="old", rate=0.05, contact=None)
    measure = fates(("ill", "end"), ("old", "end"), ("well", "died"))
    return Case(populations(species, landscape={"patch_area": 2}), measure, expected, wrong)


def generations():
    moth = {"count": 100, "generations": {"length": 0.6, "offspring": 1.3}}
    wrong = under("species.moth.generations.", length=0.7, offspring=1.35)
    return Case(populations({"moth": moth}), fates(("moth", "end")), 100 * 1.3**3, wrong)


def spectrum():
    """Three classes of sizes 1, 2 and 4. Only the largest is caught, and it leaves fragments."""
    keys = {"smallest": 1, "largest": 4, "classes": 3, "count": 10**6, "slope": -1, "fragments": 0.6}
    link = {"attack_rate": 1e-2, "handling_time": 0}
    hunter = {"count": 1, "sieve": {"hole_size": 3}, "eats": {"seston": link}}
    spectra = {"seston": keys | {"peak": 3, "peak_width": 0.8}}
    scenario = populations({"hunter": hunter}, 0.05, spectrum=spectra).with_values({"run.replace_prey": True})
    weights = stats.norm.pdf(np.log([1, 2, 4]), np.log(3), 0.8) / [1, 2, 4]
    counts = 10**6 * weights / weights.sum()
    measure = fates(*[(f"seston_{rank}", "start") for rank in (1, 2, 3)], ("seston_1", "joined"))
    wrong = {"smallest": 1.1, "largest": 5, "classes": 4, "count": 10**5, "slope": 0, "fragments": 0.9}
    wrong = under("spectrum.seston.", peak=2, peak_width=0.5, **wrong)
    return Case(scenario, measure, [*counts, 0.3 * counts[2] * 1e-2 * 0.05], wrong, allowance=1)


def seasons(shuffle):
    """Death rates of 0.1 and 0.9, in seasons that last 0.2 and 0.8, for two years."""
    values = {"species.mite.death_rate": [0.1, 0.9]}
    schedule = {"times": [0, 0.2], "period": 1, "shuffle": shuffle, "values": values}
    survival = np.exp(-np.outer([0.2, 0.8], [0.1, 0.9]))
    year = survival.mean(axis=1).prod() if shuffle else survival.diagonal().prod()
    wrong = under("schedule.", shuffle=not shuffle)
    if not shuffle:
        wrong |= under("schedule.", times=[0, 0.3], period=None, values={"species.mite.death_rate": [0, 0.7]})
    scenario = populations({"mite": {"count": 300}}, schedule=schedule)
    return Case(scenario, fates(("mite", "end")), 300 * year**2, wrong)


def movers():
    drawn = Movers.drawn(np.random.default_rng(1), (3, 4), wrap=True, travel_time=0.3)
    scenario = drawn.scenario().with_values({"species.ant.count": 0, "run.replicates": 40})
    wrong = under(MOVER, dispersal_rate=3, travel_time=0.1, travel_mortality=0, counts=drawn.counts[::-1])
    wrong |= under(MOVER, birth_rate=0, death_rate=0, immigration_rate=0)
    wrong |= under(MOVER + "drift.", share=1, survival=1)
    wrong |= under("landscape.", wrap=False, barrier_crossing=1, map=scenario.landscape.map.replace("|", " "))
    wrong |= {"landscape.kinds.P.launch_post": False, "landscape.kinds.R.quality": 1}
    wrong |= under("introductions.0.", time=0.4, species="ant", count=100, at=None, every=None)
    return Case(scenario, lambda results: final_counts(results).T, drawn.means(), wrong)


def layout():
    """The rows of the tables, and how a count of 7 is dealt over six patches."""
    scenario = populations({"mover": {"count": 7}}, landscape={"rows": 2, "columns": 3}, sweep={})
    values = under("run.", replicates=2, record_every=0.5, record_patches=True)
    scenario = scenario.with_values(values | {"sweep": {"run.warmup": [0, 1]}})

    def measure(results):
        if "patches" not in results.names:
            return np.zeros((3, 2))
        patches = results.table("patches")
        return np.outer([len(patches), patches["row"].max(), patches["count"].max()], [1, 1])

    wrong = under("run.", replicates=3, record_every=1, record_patches=False) | {"sweep": None}
    return Case(scenario, measure, [2 * 2 * 5 * 6, 1, 2], wrong | under("landscape.", rows=3, columns=2))


CASES = {
    case.__name__: case()
    for case in (
        familiar_in_sight,
        *(disc_equation, michaelis_menten, meals_of_a_lifetime, switching, pilot, sieve, bouts, fixed_stay),
        *(giving_up, sensing_forager, counting_forager, reserves, starvation, eggs, logistic, contacts),
        *(generations, spectrum, movers, layout),
    )
}
CASES |= {f"handling_cv {cv}": handling_law(cv) for cv in (0.5, 1, 2)}
CASES |= {f"optimal_diet, memory {memory}": optimal_diet(memory) for memory in (None, 2)}
CASES |= {f"seasons, shuffle {shuffle}": seasons(shuffle) for shuffle in (False, True)}
CASES["gut"] = behaviour(
    "gut", {"capacity": 2, "emptying_rate": 10}, 10 * 2 / 3, 0, capacity=3, emptying_rate=12
)
CASES["search_image"] = behaviour(
    "search_image",
    {"duration": 0.1, "naive_detection": 0.3},
    1 / (0.1 - np.expm1(-1) / 10 + np.exp(-1) / 3),
    duration=0.13,
    naive_detection=0.4,
)
CASES["practice"] = behaviour(
    "practice",
    {"duration": 0.1, "handling_factor": 0.3},
    1 / (0.1 + 0.3 * (0.3 + 0.7 * np.exp(-1))),
    0.3,
    duration=0.13,
    handling_factor=0.4,
)
CASES["interference"] = behaviour(
    "interference",
    {"meeting_rate": 3, "time_lost": 0.2},
    theory.interference(10, 0.1, 3, 3 * 0.2),
    meeting_rate=4,
    time_lost=0.3,
)
CASES["variation"] = behaviour(
    "variation",
    {"attack_cv": 0.8, "handling_cv": 0.5},
    theory.varied_individuals(10, 0.1, 0.8, 0.5)[0],
    changes={HUNTER + "count": 60, "run.warmup": 2, "run.duration": 2},
    attack_cv=0.4,
    handling_cv=1,
)

CASES["harvest and lifespan"] = Case(
    populations({"fish": {"count": 40, "death_rate": 0.3, "harvest_rate": 0.5, "lifespan": 1.5}}),
    fates(("fish", "harvested"), ("fish", "end")),
    [40 * 0.5 / 0.8 * -np.expm1(-0.8 * 1.5), 0],
    under("species.fish.", harvest_rate=0.6, lifespan=1),
)
CASES["trade-off"] = Case(
    feeding(
        20, 0.5, 0.1, {HUNTER + "trait": {"start": 0.3}, LINK + "trade_off": {"best_at": 0.8, "power": 2}}
    ),
    rate,
    2.5 / (1 + 2.5 * 0.1),
    {HUNTER + "trait.start": 0.35} | under(LINK + "trade_off.", best_at=1, power=1.5),
)


def young_of(keys, duration):
    """Foodless founders whose young, of another species, do not breed."""
    link = {"prey": {"attack_rate": 1, "handling_time": 0, "energy": 0}}
    adult = {"count": 20, "birth_rate": 1, "offspring": "young", "eats": link} | keys
    species = {"prey": {"count": 1}, "adult": adult, "young": {"count": 0, "eats": link} | keys}
    return populations(species, duration).with_values({"run.record_individuals": True})


def squares_of_young(results):
    young = results.table("individuals").query("species == 'young'")
    return [((young["trait"] - 0.5) ** 2).groupby(young["replicate"]).sum()]


CASES["mutation"] = Case(
    young_of({"trait": {"start": 0.5, "start_sd": 0.06, "mutation": 0.08}}, 2),
    squares_of_young,
    20 * 2 * (0.06**2 + 0.08**2),
    under("species.adult.trait.", start_sd=0.08, mutation=0.1),
)
# With no drain on it, a parent's store keeps 1 − s at each birth, and so e^(−st) on average by time t.
# Its young live for as long as what they took lasts.
CASES["shared reserves"] = Case(
    young_of({"reserves": {"initial": 1, "maintenance": 0, "share_to_young": 0.3}}, 2).with_values(
        {"species.young.reserves": {"initial": 1e6, "maintenance": 1e6}}
    ),
    lambda results: [1e6 * results.trials.query("predator == 'young'")["predator_time"]],
    20 * -np.expm1(-0.3 * 2),
    {"species.adult.reserves.share_to_young": 0.4},
)
