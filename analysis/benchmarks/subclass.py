"""What a subclass of Predator costs on the compiled engine: its event rate, and its compilation."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import abm
from benchmarks.workloads import Workload, row, seconds


class Choosy(abm.Predator):
    WARINESS = 0.01

    def __init__(self, model: abm.PredatorModel) -> None:
        super().__init__(model)
        self.meals = 0
        self.skill = 0
        self.last_ate = None

    def decides_to_attack(self, world: abm.World, link: abm.Link) -> bool:
        if link.prey_name == "prey" and self.last_ate is not None and world.now - self.last_ate < 0.001:
            return world.chance(1 - self.WARINESS)
        return super().decides_to_attack(world, link)


class Practised(Choosy):
    """Its rules are slight, so that the mix of events stays that of the workload."""

    def time_to_handle(self, world: abm.World, link: abm.Link) -> float:
        return super().time_to_handle(world, link) * self.slowness()

    def slowness(self) -> float:
        return 1 + 0.01 / (1 + self.skill)

    def finish_meal(self, world: abm.World, link: abm.Link) -> None:
        self.meals += 1
        self.skill += 0.4
        self.last_ate = world.now
        super().finish_meal(world, link)


def event_rate(workload: Workload, predator: type[abm.Predator]) -> float:
    """Events per CPU second, set-up aside."""
    events = []

    def run(given: Workload) -> None:
        events.append(abm.simulate(given.scenario(), engine="compiled", workers=1, predator=predator).events)

    set_up, whole = seconds(run, replace(workload, duration=1e-9)), seconds(run, workload)
    return events[-1] / (whole - set_up)


def compilation(workload: Workload) -> float:
    """In a new process, once that has loaded the kernel."""
    scenario = replace(workload, duration=1e-9).scenario()
    abm.simulate(scenario)
    return seconds(abm.simulate, scenario, engine="compiled", predator=Practised)


def compiled_subclass(workloads: list[Workload], rounds: int) -> Iterator[list[str]]:
    for workload in workloads:
        part = replace(workload, duration=workload.duration / 2)
        pairs = [[event_rate(part, given) for given in (Practised, abm.Predator)] for _ in range(1 + rounds)]
        ratios = [own / built_in for own, built_in in pairs[1:]]  # the first round compiles
        yield row(f"`{workload.name}`: event rate of a subclass against the built-in", ratios, "×")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        times = list(pool.map(compilation, workloads[:1] * min(rounds, 3)))
    yield row("Compiling that subclass", times, " s")
