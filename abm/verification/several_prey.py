"""Several prey and several predators: Legović's expressions, selection, and the leaky sieve."""

from collections.abc import Iterator

import numpy as np

from abm import theory
from abm.experiment.results import Results
from abm.scenario import Scenario
from abm.verification.arenas import HUNTER, PREY, arena, by_link, feeding, resolve, time_spent
from abm.verification.checks import Finding, Lab, Observed, Wrong, check, mean, never

SWITCHING = {HUNTER + "choice": {"rule": "last_meal", "switch_probability": 0.2}}


def _selectivity(results: Results, captures: list[float]) -> list[Observed]:
    """w = eaten/(λ × time searching)."""
    searching = time_spent(results, "searching")
    return [
        mean(eaten, rate * searching) for eaten, rate in zip(by_link(results, "eaten"), captures, strict=True)
    ]


@check
def legovic(lab: Lab) -> Iterator[Finding]:
    """Several prey share one predator's time (Legović's eq. 6), with or without a threshold."""
    prey, attack, handling = [20, 30, 5], [0.5, 0.2, 1], [0.1, 0.4, 0.05]
    results = resolve(lab, arena(prey, attack, handling))
    expected = theory.legovic(prey, attack, handling)
    yield from feeding(results, expected, "separate curves", theory.separate_curves(prey, attack, handling))
    results = resolve(lab, arena(prey, attack, handling, {PREY + "refuge_number": 12}))
    sheltered = theory.legovic(theory.exposed(prey, [12, 0, 0]), attack, handling)
    yield from feeding(results, sheltered, "no threshold", expected, "threshold 12")


@check
def legovic_vk(lab: Lab) -> Iterator[Finding]:
    """Links given as (v, k) follow his eq. 7, whatever the chance of capture."""
    prey, most, half = [20, 30], [10, 4], [25, 15]
    scenario = arena(prey, None, None, max_rate=most, half_saturation=half, capture_probability=[1, 0.6])
    expected, wrong = theory.legovic_vk(prey, most, half), theory.michaelis_menten(prey, most, half)
    yield from feeding(resolve(lab, scenario), expected, "separate curves", wrong)


@check
def food_web(lab: Lab) -> Iterator[Finding]:
    """Three trophic levels with an omnivore follow his eqs. 19 to 21, in numbers and in energy."""
    counts = {"alga": 400, "flea": 4, "fish": 3}
    most, half, energy = np.array([[[6, 0], [10, 8]], [[300, 1], [500, 4]], [[1, 0], [1, 12]]])
    species: dict[str, dict] = {name: {"count": count, "eats": {}} for name, count in counts.items()}
    for row, column in zip(*most.nonzero(), strict=True):
        link = {"max_rate": most, "half_saturation": half, "energy": energy}
        eats = species[("flea", "fish")[row]]["eats"]
        eats[("alga", "flea")[column]] = {key: values[row, column] for key, values in link.items()}
    results = resolve(lab, Scenario(run={"duration": 60, "warmup": 5, "replace_prey": True}, species=species))
    expected, separate = (
        theory.legovic_vk([400, 4], most, half),
        theory.michaelis_menten([400, 4], most, half),
    )
    flea, *fish = feeding(results, expected[most > 0], "separate curves", separate[most > 0])
    yield from (flea._replace(wrong=None), *fish)  # with one prey, separate curves are right
    carried = mean(energy[most > 0] @ by_link(results, "eaten"), 60)
    right, wrong = (theory.food_web(rates, [4, 3], energy).sum() for rates in (expected, separate))
    yield Finding("total flow of energy", right, carried, Wrong("separate curves", wrong))


@check
def cannibal(lab: Lab) -> Iterator[Finding]:
    """A cannibal meets all of its kind but itself."""
    hunter = {"count": 4, "eats": {"hunter": {"attack_rate": 2, "handling_time": 0.1}}}
    scenario = Scenario(run={"duration": 60, "warmup": 5, "replace_prey": True}, species={"hunter": hunter})
    yield from feeding(
        resolve(lab, scenario), theory.type2(3, 2, 0.1), "meeting itself", theory.type2(4, 2, 0.1)
    )


@check
def preference(lab: Lab) -> Iterator[Finding]:
    """A constant preference gives Murdoch's null curve, and contradicts the single-prey curve when alone."""
    eaten = by_link(resolve(lab, arena([10, 40], 0.5, 0.1, preference=[1, 0.5])), "eaten")
    share = mean(eaten[0], eaten.sum(axis=0))
    yield Finding("diet share", float(theory.murdoch_null(0.2, 2)), share, Wrong("no preference", 0.2))
    results = resolve(lab, arena(40, 0.5, 0.1, preference=0.5))
    expected, wrong = theory.legovic(40, 0.5, 0.1, 0.5), theory.type2(40, 0.5, 0.1)
    yield from feeding(results, expected, "the single-prey curve", wrong, "the favourite gone")


@check
def switching(lab: Lab) -> Iterator[Finding]:
    """Switching on the last meal gives the rates of its Markov chain, and a w that depends on density."""
    for prey in ([10, 40], [25, 25], [40]):
        results = resolve(lab, arena(prey, 0.5, 0.1, SWITCHING))
        expected, setting = theory.last_meal_switching(prey, 0.5, 0.1, 0.2), f"N = {prey}"
        model, constant = ("no switching", 1) if len(prey) > 1 else ("a constant w", 0.84)
        yield from feeding(results, expected, model, theory.legovic(prey, 0.5, 0.1, constant), setting)
        captures = [0.5 * count for count in prey]
        right = expected / captures / (1 - 0.1 * expected.sum())
        for number, w in enumerate(_selectivity(results, captures)):
            yield Finding(f"w of prey_{number + 1}, {setting}", right[number], w, Wrong(model, constant))


@check
def familiar_in_sight(lab: Lab) -> Iterator[Finding]:
    """Turning to a familiar prey in sight bends the diet and costs no time, even if attacks can fail."""
    choice = {HUNTER + "choice": {"rule": "familiar_in_sight", "glance": 0.1}}
    prey, handling = [10, 40], [0.1, 0.2]
    for success in ([1, 1], [0.9, 0.4]):
        results = resolve(lab, arena(prey, 0.5, handling, choice, capture_probability=success))
        expected = theory.familiar_in_sight(prey, 0.5, handling, 0.1, success)
        unselective = theory.legovic(prey, 0.5 * np.array(success), handling)
        yield from feeding(results, expected, "no switching", unselective, f"φ = {success}")


@check
def faithful(lab: Lab) -> Iterator[Finding]:
    """A predator that never switches keeps for life to the first kind that it met."""
    choice = {HUNTER + "choice": {"rule": "last_meal", "switch_probability": 0}, "run.duration": 5}
    eaten = by_link(lab.simulate(arena([10, 30], 0.5, 0.1, choice), 1000 * lab.effort), "eaten")
    yield never("predators with a mixed diet", eaten.all(axis=0))
    yield Finding("share that keep to prey_1", 0.25, mean(eaten[0] > 0), Wrong("either alike", 0.5))


@check
def measured_selectivity(lab: Lab) -> Iterator[Finding]:
    """The w measured in one run, fed into his eq. 19, predicts a run with other handling times."""
    prey, handling, replicates = [20, 30], [0.02, 0.3], 300 * lab.effort
    first = lab.simulate(arena(prey, 0.5, 0.1, SWITCHING), replicates)
    second = lab.simulate(arena(prey, 0.5, handling, SWITCHING), replicates)
    w = by_link(first, "eaten").T / np.outer(time_spent(first, "searching"), [10, 15])
    # The prediction's own error enters by the delta method: each replicate nudges the mean w a little.
    centre, step = w.mean(axis=0), 1e-4
    predicted = theory.legovic(prey, 0.5, handling, centre)
    each = predicted + (theory.legovic(prey, 0.5, handling, centre + step * (w - centre)) - predicted) / step
    gaps = by_link(second, "eaten") / by_link(second, "predator_time") - each.T
    for number, unselective in enumerate(theory.legovic(prey, 0.5, handling) - predicted):
        quantity = f"rate on prey_{number + 1} less its prediction"
        yield Finding(quantity, 0, mean(gaps[number]), Wrong("w = 1", unselective))


@check
def pilot_prey(lab: Lab) -> Iterator[Finding]:
    """A prey that leads the predator to another gives that one a w above 1."""
    pilot = {HUNTER + "eats.prey_2.pilot": {"prey": "prey_1", "boost": 3}}
    results = resolve(lab, arena([20, 10], 0.5, [0.1, 0.05], pilot))
    expected = theory.after_last_meal([[10, 15], [10, 5]], [0.1, 0.05])
    yield from feeding(results, expected, "always led", theory.legovic([20, 30], 0.5, [0.1, 0.05]))
    right = expected[1] / 5 / (1 - expected @ [0.1, 0.05])
    yield Finding("w of prey_2", right, _selectivity(results, [10, 5])[1], Wrong("w ≤ 1", 1))


@check
def leaky_sieve(lab: Lab) -> Iterator[Finding]:
    """A sieve's misses cost no time (Vanderploeg and Scavia's eq. 22), and its W is φ/Σφ."""
    retention, prey = np.array([0.1, 0.4, 1, 0.6]), np.array([200, 100, 20, 10])
    results = resolve(lab, arena(prey, 0.05, 0.02, {"run.warmup": 2}, capture_probability=retention))
    expected = theory.sieve_feeding(prey, retention, 0.05, 0.02)
    yield from feeding(results, expected, "misses handled", retention * theory.legovic(prey, 0.05, 0.02))
    eaten = by_link(results, "eaten")
    filtering, shares = eaten / prey[:, None], eaten.sum(axis=1) / eaten.sum()
    for number, right in enumerate(theory.w_from_feeding_rates(expected, prey)):
        w = mean(filtering[number], filtering.sum(axis=0))
        yield Finding(f"W of prey_{number + 1}", right, w, Wrong("the diet share", shares[number]))


@check
def sieve_holes(lab: Lab) -> Iterator[Finding]:
    """Holes of varied size, a largest size handled and taste multiply into the chance of a meal."""
    sieve = {"hole_size": 5, "hole_spread": 0.5, "largest_size": 20, "largest_spread": 0.3}
    sizes, prey, taste = [4, 9, 22], [120, 100, 100], [1, 0.5, 0.9]
    changes = {f"species.prey_{number}.size": size for number, size in enumerate(sizes, 1)}
    results = resolve(lab, arena(prey, 0.05, 0.1, changes | {HUNTER + "sieve": sieve}, taste=taste))
    held = theory.sieve_retention(sizes, **sieve)
    expected, wrong = (theory.sieve_feeding(prey, chance, 0.05, 0.1) for chance in (held * taste, held))
    yield from feeding(results, expected, "no taste", wrong)


@check
def sieve_depleted(lab: Lab) -> Iterator[Finding]:
    """In a grazed bottle, W from filtering rates stays φ/Σφ where W from the fractions eaten does not."""
    retention, prey = np.array([0.2, 1, 0.5]), np.array([8000, 4000, 2000])
    bottle = {"run.replace_prey": False, "run.warmup": 0, "run.duration": 100}
    results = lab.simulate(arena(prey, 0.02, 0.002, bottle, capture_probability=retention), 100 * lab.effort)
    eaten = by_link(results, "eaten").T
    w = theory.w_from_filtering_rates(theory.filtering_rates(prey, prey - eaten, 1, 100))
    biased = theory.w_from_fractions(prey, eaten).mean(axis=0)
    for number, right in enumerate(retention / retention.sum()):
        # The logarithm of a count of some hundreds is biased by about 1/(2 × count).
        wrong = Wrong("W from fractions", biased[number])
        yield Finding(f"W of prey_{number + 1}", right, mean(w[:, number]), wrong, allowance=2e-4)


@check
def seasons(lab: Lab) -> Iterator[Finding]:
    """Each season's rates follow that season's prey and attack rates."""
    prey, attack = np.array([[30, 10], [10, 22]]), np.array([[0.5, 0.5], [0.9, 0.5]])
    values = {PREY + "count": prey[:, 0], "species.prey_2.count": prey[:, 1]}
    values[HUNTER + "eats.prey_1.attack_rate"] = attack[:, 0]
    # Both seasons have the same total λ, so a change of season leaves the time budget settled.
    schedule = {"schedule": {"times": [0, 15], "period": 40, "values": values}}
    results = resolve(lab, arena(prey[0], 0.5, 0.1, schedule), finer=2.3)
    table, expected = results.table("seasons"), theory.legovic(prey, attack, 0.1)
    for (season, name), rows in table.groupby(["season", "prey"]):
        link = int(name[-1]) - 1
        observed, wrong = mean(rows["eaten"], rows["predator_time"]), expected[1 - season, link]
        quantity = f"rate on {name}, season {season}"
        yield Finding(quantity, expected[season, link], observed, Wrong("the other season", wrong))
    share = table.query("season == 0")["predator_time"].sum() / table["predator_time"].sum()
    yield Finding("share of time in season 0", 15 / 40, Observed(share), Wrong("equal seasons", 0.5))
