"""The two ways to run a scenario: in memory, or into a result folder."""

from collections import defaultdict
from contextlib import closing
from pathlib import Path

from abm.errors import InputError
from abm.experiment.folder import Folder, load_results
from abm.experiment.results import Results, ResultsInMemory
from abm.experiment.workers import Engine, Progress, execute, worker_count
from abm.experiment.writing import write_results
from abm.files import new_folder
from abm.scenario import Scenario, load_scenario
from abm.simulation.model import PredatorModel, Predators, agent_classes
from abm.simulation.observations import Observations


def simulate(
    scenario: Scenario | str | Path,
    *,
    engine: str | None = None,
    workers: int | None = None,
    predator: Predators | None = None,
) -> Results:
    """Run a scenario (or a file, or a bundled name) and keep the results in memory.

    `engine` is "compiled" or "mesa". `predator` is a subclass of Predator, or a dict of them by
    species, and selects the mesa engine. The tables do not depend on `engine` or `workers`.
    """
    chosen, whole = Engine.chosen(engine, predator), load_scenario(scenario).explicit()
    spans = [(point, 0, one.run.replicates) for point, one in enumerate(whole.points)]
    parts: dict[int, dict[int, Observations]] = defaultdict(dict)
    with closing(execute(whole, spans, chosen, worker_count(workers, chosen), Progress())) as batches:
        for batch, seen in batches:
            parts[batch.point][batch.first] = seen
    joined = {
        point: Observations.joined([seen for _, seen in sorted(parts.pop(point).items())])
        for point, *_ in spans
    }
    return ResultsInMemory(whole, chosen.name, joined)


def run(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
    predator: Predators | None = None,
    resume: bool = False,
    report: bool = True,
    _progress: Progress | None = None,
) -> Results:
    """Run a scenario into a result folder, as `abm run` does. The other arguments are `simulate`'s.

    `out` must be new or empty, unless `resume` is set to finish the run in it. Without it, a new
    folder is made under results/. `report=False` leaves out report.html and the figures.
    """
    chosen, given, progress = (
        Engine.chosen(engine, predator),
        load_scenario(scenario),
        _progress or Progress(),
    )
    threads = worker_count(workers, chosen)
    for point in given.points:  # whatever can be refused is, before a folder is made
        agent_classes(point, chosen.predator)
    if resume and out is None:
        raise InputError("--resume: needs --out, to name the folder of the unfinished run.")
    if resume and out is not None and Path(out).is_dir():
        path = Path(out)
        Folder.check_resumable(path)
    else:
        path = new_folder(out, given.name)
    folder = Folder(path, chosen)
    with folder.locked():
        whole = folder.start(given)
        if not folder.is_complete:
            with closing(execute(whole, folder.missing(whole), chosen, threads, progress)) as batches:
                for batch, seen in batches:
                    folder.keep(batch, seen)
            progress.writing()
            write_results(whole, folder, report)
    return load_results(path)


def results_so_far(model: PredatorModel) -> Results:
    """The tables of a Mesa model's one replicate, up to its present time."""
    batch = model._batch
    return ResultsInMemory(model._whole, "mesa", {batch.point: model._observed()}, batch.first)
