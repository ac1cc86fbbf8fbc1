"""A workload as reactions among the prey, the searchers and the handlers of each patch, for rebop."""

import rebop

from benchmarks.workloads import Workload


def run(workload: Workload, seed: int, sparse: bool = True) -> tuple[int, int]:
    """The numbers of prey and of predators at the end."""
    system, start = rebop.Gillespie(), {}

    def react(rate: float, before: list[str], after: list[str]) -> None:
        if rate:  # a reaction that never fires would still cost time
            system.add_reaction(float(rate), before, after)

    for patch in range(workload.patches):
        prey, searcher, handler = (f"{kind}{patch}" for kind in ("prey", "searcher", "handler"))
        start[prey] = workload.prey // workload.patches
        start[searcher] = workload.predators // workload.patches
        react(workload.birth_rate, [prey], [prey, prey])
        react(
            workload.birth_rate / workload.carrying_capacity, [prey, prey], [prey]
        )  # at N(N − 1) times this
        react(workload.attack_rate, [searcher, prey], [handler])
        react((1 - workload.conversion) / workload.handling_time, [handler], [searcher])
        react(workload.conversion / workload.handling_time, [handler], [searcher, searcher])
        react(workload.death_rate, [searcher], [])
        react(workload.death_rate, [handler], [])
        row, column = divmod(patch, workload.columns)
        for down, across in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            other = (row + down) % workload.rows * workload.columns + (column + across) % workload.columns
            react(workload.prey_dispersal / 4, [prey], [f"prey{other}"])
            react(workload.predator_dispersal / 4, [searcher], [f"searcher{other}"])
    counts = system.run(start, workload.duration, 1, rng=seed, sparse=sparse)
    final = {name: int(series.values[-1]) for name, series in counts.items()}
    prey_left = sum(count for name, count in final.items() if name.startswith("prey"))
    return prey_left, sum(final.values()) - prey_left
