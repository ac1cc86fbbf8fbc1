"""The two ways to run a scenario: in memory, or into a result folder."""

from __future__ import annotations

from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from abm import garbage
from abm.compare.digest import condense
from abm.errors import InputError, warn_caller
from abm.experiment.folder import Folder, load_results
from abm.experiment.options import check_out, check_workers
from abm.experiment.progress import Progress, interruptibly
from abm.experiment.results import Results, ResultsInMemory
from abm.experiment.tasks import CompilerFailure, Engine, Parts, Span
from abm.experiment.workers import Threads, Workers, execute
from abm.experiment.writing import MOST_LIFE_BYTES, write_results
from abm.scenario import Scenario, load_scenario
from abm.simulation.observations import Observations

if TYPE_CHECKING:
    from abm.simulation.engines.mesa_engine import PredatorModel
    from abm.simulation.subclasses import Predators


def simulate(
    scenario: Scenario | str | Path,
    *,
    engine: str | None = None,
    workers: int | None = None,
    predator: Predators | None = None,
    client: Any = None,
) -> Results:
    """Run a scenario and keep the results in memory.

    The tables do not depend on `engine`, `workers` or `client`.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one.
        engine: "compiled" or "mesa". By default it is "compiled", unless `predator` cannot be
            compiled; a warning then says why.
        workers: The most cores to use. By default, all of them.
        predator: A subclass of Predator for every species that eats, or a dict of them by species.
        client: A Dask Client, or a scheduler's address, whose workers then run the replicates.

    Returns:
        The run's tables and figures.

    Raises:
        InputError: The scenario or an argument cannot be used, or a population exploded.

    Example:
        >>> import abm
        >>> results = abm.simulate("legovic")
        >>> "legovic" in set(results.comparison["theory"])
        True
    """
    chosen = Engine.chosen(engine, predator)
    makes_no_models = engine != "mesa" and predator is None  # each of Mesa's models ends as garbage
    with garbage.collected_rarely(makes_no_models):
        whole = load_scenario(scenario).explicit()
        chosen, notices = chosen.fitted_to(whole)
        warn_caller(notices)
        chosen, failures = _loaded(chosen, workers, client, Progress())
        warn_caller(lambda: failures)
        observed = _observe(whole, chosen, workers, client)
        results = ResultsInMemory(whole, chosen.name, observed, chosen.subclass_names(whole))
        warn_caller(lambda: results._run_notices)
    return results


def _observe(whole: Scenario, engine: Engine, workers: int | None, client: Any) -> dict[int, Observations]:
    """All the replicates of each point."""
    spans = [Span(point, 0, setting.run.replicates) for point, setting in enumerate(whole.points)]
    by_point: dict[int, Parts] = defaultdict(dict)
    progress = Progress()
    with closing(_workers(whole, engine, workers, client, progress)) as team:
        for parts in execute(whole, spans, team, progress):
            for span, observations in parts.items():
                by_point[span.point][span] = observations
    return {point: _joined(by_point.pop(point)) for point in sorted(by_point)}


def _joined(parts: Parts) -> Observations:
    in_order = [parts[span] for span in sorted(parts)]
    return in_order[0] if len(in_order) == 1 else Observations.joined(in_order)


def run(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
    predator: Predators | None = None,
    client: Any = None,
    resume: bool = False,
    report: bool = True,
    _progress: Progress | None = None,
) -> Results:
    """Run a scenario into a result folder, as `abm run` does.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one.
        out: A new or empty folder. By default a new one is made under results/.
        engine: "compiled" or "mesa". By default it is "compiled", unless `predator` cannot be
            compiled; a warning then says why.
        workers: The most cores to use. By default, all of them.
        predator: A subclass of Predator for every species that eats, or a dict of them by species.
        client: A Dask Client, or a scheduler's address, whose workers then run the replicates.
        resume: Finish the interrupted run that `out` holds.
        report: Write report.html and the figures, as well as the tables.

    Returns:
        The run's tables and figures, read from the folder as they are asked for.

    Raises:
        InputError: The scenario or an argument cannot be used, or a population exploded.

    Example:
        >>> import abm
        >>> results = abm.run("holling", "my_results", report=False)
        >>> (results.folder / "comparison.csv").exists()
        True
    """
    chosen, given = Engine.chosen(engine, predator), load_scenario(scenario)
    chosen = replace(chosen, most_life_bytes=MOST_LIFE_BYTES)
    progress = _progress or Progress()
    check_out(out, resume)
    chosen, notices = chosen.fitted_to(given)
    warn_caller(notices)
    chosen, failures = _loaded(chosen, workers, client, progress)
    warn_caller(lambda: failures)
    with (
        garbage.collected_rarely(chosen.name != "mesa" and predator is None),
        closing(_workers(given, chosen, workers, client, progress)) as team,
        Folder.claimed(out, given.name, chosen, resume) as folder,
    ):
        progress.started(folder.path)
        whole = folder.start(given)
        if folder.is_complete:
            return load_results(folder.path)
        try:
            for parts in execute(whole, folder.parts.missing(), team, progress):
                folder.parts.keep(parts)
            progress.writing()
            events = write_results(whole, folder, report)
        except (OSError, KeyboardInterrupt) as error:
            error.add_note(f"To finish the run, call again with out={str(folder.path)!r}, resume=True.")
            raise
        except Exception as error:
            if not folder.parts:
                folder.abandon()
            elif isinstance(error, InputError):
                raise InputError(
                    f"{error}\nThe replicates that finished are kept in {folder.path}, and can be resumed. "
                    "A changed scenario needs another folder, or that one deleted."
                ) from None
            raise
    results = Results(whole, chosen.name, events, folder.path)
    warn_caller(lambda: results._run_notices)
    return results


def _loaded(engine: Engine, workers: int | None, client: Any, progress: Progress) -> tuple[Engine, list[str]]:
    """The engine, ready to run on this machine. If it cannot be compiled, the Mesa engine and a notice."""
    check_workers(workers)
    try:
        if client is None:
            interruptibly(lambda: engine.load(progress.compiling))
    except CompilerFailure as failure:
        notice = f"{failure} The run uses the far slower mesa engine, which gives the same results."
        progress.changed_engine(notice)
        return replace(engine, name="mesa"), [notice]
    return engine, []


def _workers(
    scenario: Scenario, engine: Engine, workers: int | None, client: Any, progress: Progress
) -> Workers:
    """Whatever can be refused is refused here, before a folder is made."""
    if client is None:
        return Threads(engine, workers, progress)
    from abm.experiment.cluster import Cluster

    return Cluster(client, engine, workers, progress)


def results_so_far(model: PredatorModel) -> Results:
    """Make the tables of a Mesa model's one replicate, up to its present time.

    Args:
        model: The model, which can go on running afterwards.

    Returns:
        Its tables and figures, with the theory taken up to the same time.
    """
    batch = model._batch
    observed = {batch.point: condense(batch.scenario, model._observed(), model.now, keep_trajectory=True)}
    until = model.now if model.running else np.inf
    return ResultsInMemory(model._whole, "mesa", observed, model._subclasses, batch.first, until)
