"""Each individual's record, harvests, shared reserves, and the evolution of a trait."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm.experiment.results import Results
from abm.scenario import Scenario, load_scenario
from abm.verification.arenas import HUNTER, arena
from abm.verification.checks import Finding, Lab, Observed, Wrong, check, mean

RUNS = 12


def _breeders(trait: dict[str, float], count: int, duration: float) -> Scenario:
    """Predators that breed from their meals and are held near `count` by competition."""
    life = {"count": count, "trait": trait, "competition": {"hunter": 1 / count}}
    changes = {"run.warmup": 0, "run.duration": duration, "run.record_every": duration}
    changes["run.record_individuals"] = True
    return arena(20, 0.1, 0, changes | {HUNTER + key: value for key, value in life.items()}, conversion=0.5)


def _late(results: Results, table: str) -> pd.DataFrame:
    rows = results.table(table)
    return rows[rows["time"] > results.scenario.run.duration / 2]


def _late_share(results: Results, low: float, high: float) -> pd.Series:
    """Of those alive in the second half of each run, the share whose trait lies between two class bounds."""
    classes = _late(results, "trait_classes")
    within = classes["count"] * classes["low"].between(low - 0.01, high - 0.01)
    return within.groupby(classes["replicate"]).sum() / classes.groupby("replicate")["count"].sum()


def _price_terms(lives: pd.DataFrame) -> tuple[float, float]:
    """Selection and transmission, summed over the births and deaths of one run."""
    trait = lives.set_index("individual")["trait"]
    young, dead = lives.dropna(subset="parent"), lives.dropna(subset="died")
    events = pd.concat(
        [
            pd.DataFrame({"time": young["born"], "sign": 1, "own": young["trait"]}).assign(
                source=trait[young["parent"]].to_numpy()
            ),
            pd.DataFrame({"time": dead["died"], "sign": -1, "own": dead["trait"], "source": dead["trait"]}),
        ]
    ).sort_values("time")
    founders = lives.loc[lives["parent"].isna(), "trait"]
    sign, own, source = (events[column].to_numpy() for column in ("sign", "own", "source"))
    number_after = len(founders) + sign.cumsum()
    mean_before = (founders.sum() + (sign * own).cumsum() - sign * own) / (number_after - sign)
    return (sign * (source - mean_before) / number_after).sum(), ((own - source) / number_after).sum()


@check
def price_identity(lab: Lab) -> Iterator[Finding]:
    """Selection and mutation, summed over the individuals' records, give the change in the mean trait."""
    scenario = _breeders({"start": 0.6, "start_sd": 0.2, "mutation": 0.1}, 200, 10)
    results = lab.simulate(scenario.with_values({HUNTER + "eats.prey_1.trade_off": {"best_at": 1}}), 1)
    selection, transmission = _price_terms(results.table("individuals"))
    first, last = results.table("traits")["mean"]
    wrong = Wrong("young are copies of their parents", selection)
    yield Finding("change in the mean", selection + transmission, Observed(last - first), wrong)


@check
def neutral_fixation(lab: Lab) -> Iterator[Finding]:
    """Without selection or mutation, a kind takes over as often as its share at the start."""
    results = lab.simulate(_breeders({"start": 0.4, "start_sd": 0.2}, 8, 100), 600 * lab.effort)
    classes = results.table("trait_classes")
    high = classes[classes["low"] >= 0.5].groupby(["time", "replicate"])["count"].sum()
    share = (high / classes.groupby(["time", "replicate"])["count"].sum()).unstack("time")
    start, end = share.to_numpy().T
    yield Finding("runs with both kinds left", 0, Observed(float(np.count_nonzero(end % 1))))
    wrong = Wrong("each kind is as likely to win", 0.5 - start.mean())
    yield Finding("wins less the starting share", 0, mean(end - start), wrong)


@check
def levins_optimum(lab: Lab) -> Iterator[Finding]:
    """Under a weak trade-off s, the trait settles at 1/(1 + (N₀/N₁)^(1/(1 − s)))."""
    traits = _late(lab.simulate(load_scenario("evolution_optimum"), RUNS), "traits")
    observed, wrong = mean(traits.groupby("replicate")["mean"].mean()), Wrong("matching the supply", 2 / 3)
    # The fitness peak is lopsided, so mutation holds the mean up to 0.03 below it.
    yield Finding("mean trait", 1 / (1 + 0.5**2), observed, wrong, 0.03)


@check
def specialist_and_generalist(lab: Lab) -> Iterator[Finding]:
    """Under a strong trade-off, steady prey give a specialist, and varying prey a generalist."""
    middle = _late_share(lab.simulate(load_scenario("evolution_specialist"), RUNS), 0.3, 0.7)
    yield Finding("generalists, steady prey", 0, mean(middle), Wrong("no selection", 0.4), 0.05)
    for scenario, supply in zip(
        load_scenario("evolution_generalist").points, ("random", "regular"), strict=True
    ):
        middle = _late_share(lab.simulate(scenario, RUNS), 0.2, 0.8)
        wrong = Wrong("only the mean supply matters", 0)
        yield Finding(f"generalists, {supply} seasons", 1, mean(middle), wrong, 0.15)


@check
def branching(lab: Lab) -> Iterator[Finding]:
    """Predators that deplete two prey under a strong trade-off split into two equal groups of specialists."""
    results = lab.simulate(load_scenario("evolution_branching"), RUNS)
    for low, high in ((0, 0.3), (0.7, 1)):
        share, wrong = mean(_late_share(results, low, high)), Wrong("one generalist", 0)
        yield Finding(f"share from {low} to {high}", 0.5, share, wrong, 0.05)


@check
def harvest(lab: Lab) -> Iterator[Finding]:
    """A logistic stock under a harvest H settles at K(1 − H/r), and yields H times that."""
    fish = {"count": 500, "birth_rate": 1, "carrying_capacity": 1000, "harvest_rate": 0.5}
    scenario = Scenario(run={"duration": 10, "warmup": 10, "record_every": 10}, species={"fish": fish})
    fates = lab.simulate(scenario, 200 * lab.effort).table("demography")
    yield Finding("stock", 500, mean(fates["end"]), Wrong("a harvest as death_rate", 1000), 5)
    yield Finding("yield", 250, mean(fates["harvested"], 10), Wrong("every death is harvest", 500), 2.5)


@check
def shared_reserves(lab: Lab) -> Iterator[Finding]:
    """Without food, a family that shares its reserves lives as long in all as its founders would have."""
    reserves = {"initial": 20, "maintenance": 2, "share_to_young": 0.3}
    changes = {"run.warmup": 0, "run.duration": 11, HUNTER + "reserves": reserves, HUNTER + "birth_rate": 0.5}
    lived = lab.simulate(arena(20, 0.5, 0, changes | {HUNTER + "count": 5}, energy=0), 20).trials
    observed = Observed(lived["predator_time"].mean())
    yield Finding(
        "time lived", 5 * 20 / 2, observed, Wrong("young start with reserves for free", 10 * np.expm1(5))
    )
