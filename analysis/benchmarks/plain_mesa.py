"""A workload as a careful user would write it in plain Mesa, on Mesa's own grid and event queue.

It is exact, like the other engines. It has the savings that such a user would find: prey are counts
and not agents, a patch has one pending event, no step loops over agents, and nothing is recorded.
"""

from collections.abc import Callable
from typing import Any

import mesa
from mesa.discrete_space import Cell, CellAgent, OrthogonalVonNeumannGrid

from benchmarks.workloads import Workload


class Patch:
    def __init__(self, model: "Model", cell: Cell) -> None:
        self.model, self.cell = model, cell
        self.prey = model.workload.prey // model.workload.patches
        self.searchers: list[Predator] = []
        self.pending: Any = None

    def reschedule(self) -> None:
        """Waiting times are exponential, so one may be drawn afresh whenever a rate changes."""
        given, prey, searchers = self.model.workload, self.prey, len(self.searchers)
        self.rates = (
            given.birth_rate * prey,
            given.birth_rate * prey * (prey - 1) / given.carrying_capacity,
            given.prey_dispersal * prey,
            given.attack_rate * prey * searchers,
            given.predator_dispersal * searchers,
        )
        if self.pending:
            self.pending.cancel()
        self.pending = self.model.after(sum(self.rates), self.act)

    def act(self) -> None:
        self.pending = None
        actions = (self.birth, self.crowding, self.prey_leaves, self.capture, self.predator_leaves)
        self.model.random.choices(actions, self.rates)[0]()
        self.reschedule()

    def birth(self) -> None:
        self.prey += 1

    def crowding(self) -> None:
        self.prey -= 1

    def prey_leaves(self) -> None:
        other = self.neighbour()
        self.prey -= 1
        other.prey += 1
        other.reschedule()

    def capture(self) -> None:
        self.prey -= 1
        self.take_searcher().handle()

    def predator_leaves(self) -> None:
        self.take_searcher().search(self.neighbour())

    def neighbour(self) -> "Patch":
        return self.model.patches[self.cell.neighborhood.select_random_cell()]

    def take_searcher(self) -> "Predator":
        return self.searchers.pop(self.model.random.randrange(len(self.searchers)))


class Predator(CellAgent):
    def __init__(self, model: "Model", patch: Patch) -> None:
        super().__init__(model)
        self.meal: Any = None
        model.after(model.workload.death_rate, self.die)
        self.search(patch)

    def search(self, patch: Patch) -> None:
        self.patch = patch
        if self.cell is not patch.cell:
            self.cell = patch.cell
        patch.searchers.append(self)
        patch.reschedule()

    def handle(self) -> None:
        self.meal = self.model.after(1 / self.model.workload.handling_time, self.finish_meal)

    def finish_meal(self) -> None:
        self.meal = None
        if self.random.random() < self.model.workload.conversion:
            Predator(self.model, self.patch)
        self.search(self.patch)

    def die(self) -> None:
        if self.meal:
            self.meal.cancel()
        else:
            self.patch.searchers.remove(self)
            self.patch.reschedule()
        self.remove()


class Model(mesa.Model):
    def __init__(self, workload: Workload, seed: int) -> None:
        super().__init__(rng=seed)
        self.workload = workload
        self.queue: Any = None
        if not hasattr(self, "schedule_event"):  # before Mesa 3.5 the queue is a separate object
            from mesa.experimental.devs import DEVSimulator

            self.queue = DEVSimulator()
            self.queue.setup(self)
        grid = OrthogonalVonNeumannGrid((workload.rows, workload.columns), torus=True, random=self.random)
        self.patches = {cell: Patch(self, cell) for cell in grid.all_cells}
        for patch in self.patches.values():
            patch.reschedule()
            Predator.create_agents(self, workload.predators // workload.patches, patch)

    def after(self, rate: float, action: Callable[[], None]) -> Any:
        """Schedule something that happens at this rate."""
        if not rate:
            return None
        delay = self.random.expovariate(rate)
        if self.queue:
            return self.queue.schedule_event_relative(action, delay)
        return self.schedule_event(action, after=delay)


def run(workload: Workload, seed: int) -> tuple[int, int]:
    """The numbers of prey and of predators at the end."""
    model = Model(workload, seed)
    (model.queue or model).run_until(workload.duration)
    return sum(patch.prey for patch in model.patches.values()), len(model.agents)
