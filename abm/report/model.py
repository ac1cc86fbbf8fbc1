"""What was run: the parameters with their units, the equations compared, and a paragraph of methods."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import pandas as pd

from abm import __version__
from abm.compare.verdicts import EXACT, KNOWN_WRONG
from abm.report import theories
from abm.report.findings.feeding import informative
from abm.report.findings.reasons import own_class
from abm.report.page import MAX_ROWS_SHOWN, MODEL, Equation, Section
from abm.report.prose import capital, counted, listed
from abm.report.source import Source, point_label
from abm.report.words import informative_checks
from abm.scenario import Scenario, keys
from abm.scenario.treatments import name_of, plural_time, value_text

_DESCRIBED = {"run", "landscape", "arena", "species", "spectrum", "introductions", "schedule"}
# These change what is recorded, and not what happens.
_UNSAID = {("run", key) for key in ("snapshots", "record_every", "record_patches", "record_individuals")}
ALL_FIGURES = 12
Path = tuple[str | int, ...]


def sections(results: Source) -> Iterator[Section]:
    scenario = results.scenario
    settings = list(islice(_parameters(scenario), MAX_ROWS_SHOWN + 1))
    text = "Keys that are not listed have their defaults. The folder's scenario.toml has them all."
    if len(settings) > MAX_ROWS_SHOWN:
        text = f"These are the first {MAX_ROWS_SHOWN} parameters. The folder's scenario.toml has them all."
    table = pd.DataFrame(settings[:MAX_ROWS_SHOWN], columns=["parameter", "value", "unit"])
    yield Section("parameters", "Parameters", text, table=table, part=MODEL)
    if scenario.sweep:
        text = "Each treatment is a point of the sweep, and has this number in the CSV files."
        if len(scenario.points) > MAX_ROWS_SHOWN:
            text += f" These are the first {MAX_ROWS_SHOWN} of {len(scenario.points):,}."
        yield Section("treatments", "Treatments", text, table=_treatments(scenario), part=MODEL)
    if equations := _equations(results):
        yield Section("equations", "Equations compared", theories.SYMBOLS, equations=equations, part=MODEL)


def _leaves(value: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, (*path, key))
    elif isinstance(value, list | tuple) and value and isinstance(value[0], dict):
        for place, item in enumerate(value):
            yield from _leaves(item, (*path, place))
    else:
        yield path, value


def _parameters(scenario: Scenario) -> Iterator[tuple[str, str, str]]:
    """The keys that differ from their defaults. A swept key's value in the file is never run."""
    first = scenario.points[0]
    swept = [keys.path_in(first, key) for key in scenario.swept[0]]
    for path, value in _leaves(first.model_dump(include=_DESCRIBED, exclude_defaults=True)):
        if any(path[: len(key)] == key for key in swept) or path in _UNSAID:
            continue
        text, unit = name_of(first, ".".join(f'"{step}"' for step in path))
        if path == ("landscape", "map"):
            value = "{} by {} patches".format(*first.landscape.shape)
        elif path[-1] == "seed":
            value = str(value)
        yield text, value_text(value, str(path[-1]), ALL_FIGURES), unit
    for key in scenario.swept[0]:
        text, unit = name_of(first, key)
        yield text, "varies by treatment", unit


def _treatments(scenario: Scenario) -> pd.DataFrame:
    points = range(min(len(scenario.points), MAX_ROWS_SHOWN))
    table = pd.DataFrame({"point": points})
    if scenario._labels:
        table["treatment"] = [point_label(scenario, point) for point in points]
    for key in scenario.swept[0]:
        values = [value_text(swept[key], key, ALL_FIGURES) for swept in scenario.swept[:MAX_ROWS_SHOWN]]
        table.insert(len(table.columns), str(name_of(scenario.points[0], key)), values, allow_duplicates=True)
    return table


def _compared(results: Source) -> list[str]:
    """The theories that the text speaks of."""
    rows = informative(results.table("comparison"))
    return list(dict.fromkeys([*rows["theory"], *informative_checks(results)["theory"]]))


def _equations(results: Source) -> list[Equation]:
    known = [theories.THEORIES[name] for name in _compared(results) if name in theories.THEORIES]
    return [Equation(capital(name), latex, symbols) for name, latex, symbols in known if latex]


def methods(results: Source) -> str:
    """A paragraph that an author can adapt."""
    scenario, comparison = results.scenario, results.table("comparison")
    points, unit = scenario.points, plural_time(scenario)

    def setting(key: str) -> str:
        values = sorted({getattr(point.run, key) for point in points})
        if key == "tolerance":
            values = [100 * value for value in values]
        texts = [str(value) if key == "seed" else value_text(value) for value in values]
        return listed(texts, "or") if len(texts) < 4 else f"{texts[0]} to {texts[-1]}"

    species = list(points[0].community)
    patches = {point.landscape.patches for point in points}
    place = "one well-mixed patch" if patches == {1} else f"{max(patches):,} well-mixed patches"
    if len(patches) > 1:
        place = f"up to {place}"
    if points[0].landscape.renew_patches:
        place = "well-mixed patches that were renewed as they were left,"
    if points[0].arena:
        place = "an open arena"
    treatments = f"each of {len(points):,} treatments" if len(points) > 1 else "the scenario"
    replicates = "once" if setting("replicates") == "1" else f"{setting('replicates')} times"
    warmup = f", after a warm-up of {setting('warmup')}" if any(point.run.warmup for point in points) else ""
    sentences = [
        f"We simulated {listed(species)} in {place} with predator-abm {__version__}, an individual-based "
        "model in which events occur in continuous time.",
        *_feeding(points),
        f"We ran {treatments} {replicates} for {setting('duration')} {unit}{warmup}, with the seed "
        f"{setting('seed')}. That took {counted(results.events, 'event')} on the {results.engine} engine.",
    ]
    classes = dict.fromkeys(filter(None, map(own_class, comparison["note"].unique())))
    if classes:
        sentences.append(f"Predators followed our own rules, in the class {listed(classes)}.")
    rows = informative(comparison)
    if len(rows):
        names = listed(map(theories.name, rows.loc[rows["standing"] != KNOWN_WRONG, "theory"].unique()))
        limits = "" if (rows["standing"] == EXACT).any() else ", whose assumptions the scenario does not meet"
        sentences.append(
            "Feeding rates are the prey eaten over the predators' total time, with 95% confidence intervals "
            f"from the variation between replicates. We compared them with {names}{limits}. A rate was "
            f"said to agree if its interval lay within {setting('tolerance')}% of the prediction, to differ "
            "if it lay wholly outside that band, and otherwise to be undecided."
        )
    if "dynamics" in results.names:
        sentences.append(
            "Population means are exact averages over time. The size of swings is the standard deviation "
            "over the mean, and periods are measured between the prey's peaks in each run."
        )
    return " ".join(sentences)


def _feeding(points: list[Scenario]) -> Iterator[str]:
    links = [pair.link for point in points for pair in point.pairs]
    if not links:
        return
    hunters = [species for point in points for species in point.community.values() if species.eats]
    behaviours = dict.fromkeys(key for species in hunters for key in species.behaviours)
    met = "met the prey that came within its reach" if points[0].arena else "met prey at random"
    text = f"Each predator searched, {met}, and could not search while it handled a catch"
    if not any(link.handling for link in links):
        text = f"Each predator {met}, and handling took no time"
    elif not any(link.handling_cv for link in links) and not {*behaviours} & {"practice", "variation"}:
        text += ", for a fixed time"
    yield f"{text}."
    if behaviours:
        rules = listed(key.replace("_", " ") for key in behaviours)
        yield f"Predators also followed the model's rules for {rules}, as given among the parameters."
    if any(link.hill_exponent != 1 for link in links):
        yield "Encounters followed an imposed power of prey density."
    if len(replaced := {point.run.replace_prey for point in points}) == 1:
        yield "Eaten prey were put back at once." if True in replaced else "Eaten prey were not put back."
