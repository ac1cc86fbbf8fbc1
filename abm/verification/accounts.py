"""What has to hold in any run: closed books, independent replicates, and one result on both engines."""

from collections.abc import Iterator

import numpy as np

from abm.experiment import tables
from abm.experiment.running import simulate
from abm.scenario import Scenario
from abm.simulation.state.rows import GAINS, LOSSES
from abm.verification.arenas import HUNTER, arena, by_link
from abm.verification.checks import Finding, Lab, Observed, Wrong, check, mean, never


def _crowded_world() -> Scenario:
    """As many behaviours and fates as will fit together. The parameters are illustrative."""
    bite = {"attack_rate": 0.2, "handling_time": 0.2}
    mite = {
        "count": 12,
        "eats": {
            "alga": bite | {"conversion": 0.2, "handling_cv": 0.5, "remains": {"crumb": 0.5}},
            "crumb": bite | {"pilot": {"prey": "alga", "boost": 2}},
            "mite": bite | {"attack_rate": 0.05},
        },
        "gut": {"capacity": 2, "emptying_rate": 2},
        "search_image": {"duration": 0.5, "naive_detection": 0.5},
        "interference": {"meeting_rate": 0.3, "time_lost": 0.2},
        "variation": {"attack_cv": 0.4, "handling_cv": 0.3},
        "choice": {"rule": "optimal_diet"},
    } | {
        "dispersal_rate": 0.5,
        "travel_mortality": 0.05,
        "hatching_time": 0.5,
        "starvation_time": 3,
        "size": 3,
    }
    beetle = {
        "count": 4,
        "eats": {"mite": bite | {"danger": 0.05, "energy": 3}, "alga": bite | {"taste": 0.5}},
        "practice": {"duration": 0.5, "handling_factor": 0.5},
        "sieve": {"hole_size": 1, "hole_spread": 0.5},
        "choice": {"rule": "last_meal", "switch_probability": 0.4},
        "leaving": {"rule": "marginal_value"},
        "reserves": {"initial": 4, "maintenance": 0.3, "offspring_cost": 4},
    } | {"bout_length": 0.6, "travel_time": 0.3, "death_rate": 0.1, "immigration_rate": 0.1}
    alga = {"count": 80, "birth_rate": 1, "carrying_capacity": 25, "dispersal_rate": 0.3, "refuge_number": 2}
    return Scenario(
        run={"duration": 8, "warmup": 2, "record_every": 2, "snapshots": 2},
        landscape={"rows": 2, "columns": 2},
        species={"alga": alga | {"size": 1}, "crumb": {"count": 0}, "mite": mite, "beetle": beetle},
        introductions=[{"time": 3, "species": "mite", "count": 4}],
        schedule={"times": [0, 2], "period": 5, "values": {"species.alga.birth_rate": [1, 0.5]}},
    )


@check
def time_budgets(lab: Lab) -> Iterator[Finding]:
    """The individuals' own ledgers sum to the time that the census says they lived."""
    results, keys = lab.simulate(_crowded_world(), 200 * lab.effort), ["replicate", "predator"]
    spent, lived = results.budgets.groupby(keys)["time"].sum(), results.trials.groupby(keys)["predator_time"]
    yield never("budgets that do not sum", ~np.isclose(spent, lived.first(), rtol=1e-9))
    yield never("negative times", results.budgets["time"] < -1e-9)
    results = lab.simulate(arena(20, 0.5, 0.1, {HUNTER + "count": 3, "run.duration": 7}), 10)
    lived = Observed(by_link(results, "predator_time").mean())
    yield Finding("time lived by 3 in a run of 7", 21, lived, Wrong("the warm-up counted", 81))


@check
def conservation(lab: Lab) -> Iterator[Finding]:
    """Every individual is accounted for, and each prey that was eaten is in some predator's tally."""
    results = lab.simulate(_crowded_world().with_values({"run.record_patches": True}), 200 * lab.effort)
    fates = results.table("demography").set_index(["replicate", "species"])
    balance = fates[list(GAINS)].sum(axis=1) - fates[list(LOSSES)].sum(axis=1)
    yield never("gains less losses that miss the final count", balance != fates["end"])
    tallied = results.trials.groupby(["replicate", "prey"])["eaten"].sum()
    yield never("losses that miss the tally", tallied.reindex(fates.index, fill_value=0) != fates["eaten"])
    keys = ["replicate", "time", "species"]
    placed, counted = (
        table.groupby(keys)["count"].sum() for table in (results.table("patches"), results.populations)
    )
    yield never("patches that miss the census", (placed != counted).drop("beetle", level=2))  # some travel


@check
def the_dead(lab: Lab) -> Iterator[Finding]:
    """A predator that dies while handling leaves no event behind: that meal yields no offspring."""
    run = {"run.warmup": 0, "run.duration": 60, "run.remove_offspring": True, HUNTER + "count": 20}
    fates = lab.simulate(arena(20, 5, 2, run | {HUNTER + "death_rate": 20}, conversion=1), 50).table(
        "demography"
    )
    yield never("offspring of those that never finish a meal", fates["offspring"])
    results = lab.simulate(
        arena(20, 0.5, 0.5, run | {HUNTER + "death_rate": 1}, conversion=1), 1000 * lab.effort
    )
    offspring = results.table("demography").query("species == 'hunter'")["offspring"]
    finished = mean(offspring, by_link(results, "eaten")[0])
    yield Finding("share of meals finished", np.exp(-0.5), finished, Wrong("every one", 1))


@check
def lifetime(lab: Lab) -> Iterator[Finding]:
    """A predator dies and gives birth at its set rates, whatever it is doing."""
    changes = {"run.warmup": 0, "run.duration": 60, "run.remove_offspring": True, HUNTER + "count": 1000}
    scenario = arena(4, 0.5, 0.5, changes | {HUNTER + "death_rate": 2, HUNTER + "birth_rate": 3})
    results = lab.simulate(scenario, 200 * lab.effort)
    lived = by_link(results, "predator_time")[0]
    yield Finding("mean lifetime", 1 / 2, mean(lived, 1000), Wrong("dying only while searching", 1))
    offspring = results.table("demography").query("species == 'hunter'")["offspring"]
    yield Finding("birth rate", 3, mean(offspring, lived), Wrong("births less deaths", 1))


@check
def yields(lab: Lab) -> Iterator[Finding]:
    """Each meal leaves its conversion in offspring and its remains in fragments, on average."""
    changes = {"run.remove_offspring": True, "run.duration": 20, "species.crumb.count": 0}
    scenario = arena(20, 0.5, 0, changes | {HUNTER + "eats.prey_1.remains.crumb": 1.4}, conversion=0.3)
    results = lab.simulate(scenario, 300 * lab.effort)
    fates, eaten = results.table("demography").set_index("species"), by_link(results, "eaten")[0]
    for species, fate, expected in (("hunter", "offspring", 0.3), ("crumb", "joined", 1.4)):
        observed = mean(fates.loc[species, fate], eaten)
        yield Finding(f"{species} for each meal", expected, observed, Wrong("rounding", round(expected)))


@check
def danger(lab: Lab) -> Iterator[Finding]:
    """Every attack on a dangerous prey is a risk, whether or not it succeeds."""
    run = {"run.warmup": 0, "run.duration": 1000, HUNTER + "count": 10}
    results = lab.simulate(arena(20, 0.5, 0.1, run, danger=0.1, capture_probability=0.5), 1000 * lab.effort)
    meals = mean(by_link(results, "eaten")[0], 10)
    yield Finding("meals in a lifetime", 0.5 * 0.9 / 0.1, meals, Wrong("only a capture is a risk", 9))


@check
def independence(lab: Lab) -> Iterator[Finding]:
    """Replicates, the points of a sweep and runs with other seeds share no random numbers."""
    scenario = arena(
        20, 0.5, 0.1, {"run.warmup": 0, "run.duration": 1, "sweep": {HUNTER + "count": [1, 1]}}, handling_cv=1
    )
    runs = [
        lab.simulate(scenario, 2000 * lab.effort).budgets.query("activity == 'searching'") for _ in range(2)
    ]
    times = np.array([run["time"] for run in runs]).reshape(4, -1)
    fed = times[times < 1]
    yield never("repeated time budgets", [np.diff(np.sort(fed)) == 0])
    scores = (times - times.mean()) / times.std()
    for between, first, second in (
        ("neighbouring replicates", scores[0, ::2], scores[0, 1::2]),
        ("points", scores[0], scores[1]),
        ("seeds", scores[0], scores[2]),
    ):
        yield Finding(f"correlation between {between}", 0, mean(first * second), Wrong("one stream", 1))


@check
def engines_agree(lab: Lab) -> Iterator[Finding]:
    """One seed gives the same tables on both engines, and with any number of workers."""
    scenario = lab.seeded(_crowded_world(), 4 * lab.effort)
    usual = simulate(scenario, workers=1)
    for label, options in (("on mesa", {"engine": "mesa"}), ("with 3 workers", {"workers": 3})):
        other = simulate(scenario, **options)  # type: ignore[arg-type]
        names = tables.RAW.keys() & {*usual.names, *other.names}
        yield never(
            f"tables that differ {label}", [not usual.table(name).equals(other.table(name)) for name in names]
        )
