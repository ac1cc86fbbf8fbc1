"""What the benchmark runs, and the rows of its table."""

from __future__ import annotations

import gc
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import abm


@dataclass(frozen=True)
class Workload:
    """Logistic prey and breeding predators on a torus. Handling is exponential, as rebop needs."""

    name: str
    rows: int
    columns: int
    prey: int
    predators: int
    carrying_capacity: float
    attack_rate: float
    prey_dispersal: float = 0
    predator_dispersal: float = 0
    birth_rate: float = 1
    death_rate: float = 0.2
    handling_time: float = 0.1
    conversion: float = 0.04
    duration: float = 400

    @property
    def patches(self) -> int:
        return self.rows * self.columns

    def scenario(self, seed: int = 1, replicates: int = 1) -> abm.Scenario:
        return abm.Scenario(**self.document(seed, replicates))

    def document(self, seed: int = 1, replicates: int = 1) -> dict[str, object]:
        prey = {
            "count": self.prey,
            "birth_rate": self.birth_rate,
            "carrying_capacity": self.carrying_capacity,
            "dispersal_rate": self.prey_dispersal,
        }
        link = {key: getattr(self, key) for key in ("attack_rate", "handling_time", "conversion")}
        predator = {
            "count": self.predators,
            "death_rate": self.death_rate,
            "dispersal_rate": self.predator_dispersal,
            "eats": {"prey": link | {"handling_cv": 1}},
        }
        return {
            "name": self.name,
            "run": {"duration": self.duration, "replicates": replicates, "seed": seed},
            "landscape": {"rows": self.rows, "columns": self.columns, "wrap": True},
            "species": {"prey": prey, "predator": predator},
        }

    @classmethod
    def read(cls, path: Path) -> Workload:
        """The workload in a scenario file, which may hold nothing that the peers would leave out."""
        given = abm.load_scenario(path)
        refusal = abm.InputError(f"{path}: the peers run only what analysis/benchmarks/workloads.py builds.")
        try:
            prey, predator = given.species["prey"], given.species["predator"]
            link = predator.eats["prey"]
            workload = cls(
                given.name,
                *given.landscape.shape,
                prey.total,
                predator.total,
                prey.carrying_capacity,
                link.attack,
                prey.dispersal_rate,
                predator.dispersal_rate,
                prey.birth_rate,
                predator.death_rate,
                link.handling,
                link.conversion,
                given.run.duration,
            )
        except KeyError:
            raise refusal from None
        plain = given.with_values({"run.seed": 1, "run.replicates": 1, "description": ""})
        is_even = not (workload.prey % workload.patches or workload.predators % workload.patches)
        is_covered = is_even and workload.carrying_capacity and workload.conversion <= 1
        if not is_covered or plain.to_dict() != workload.scenario().to_dict():
            raise refusal
        return workload


MIXED = Workload("mixed", 1, 1, 9000, 900, carrying_capacity=18000, attack_rate=0.00111111111)
GRID = Workload(
    "grid",
    10,
    12,
    12000,
    1200,
    carrying_capacity=200,
    attack_rate=0.1,
    prey_dispersal=0.1,
    predator_dispersal=1,
)


def enlarged(workload: Workload, rows: int, columns: int) -> Workload:
    """The same densities on more patches."""
    prey, predators = (
        total // workload.patches * rows * columns for total in (workload.prey, workload.predators)
    )
    return replace(workload, rows=rows, columns=columns, prey=prey, predators=predators)


def short_trials(replicates: int, points: int = 1) -> abm.Scenario:
    """One predator in an arena, for about ten events."""
    hunter = {"count": 1, "eats": {"mite": {"attack_rate": 0.5, "handling_time": 0.1}}}
    rates = [0.5 + point / points / 10 for point in range(points)]
    return abm.Scenario(
        run={"duration": 1.1, "replicates": replicates, "seed": 1},
        species={"mite": {"count": 20}, "hunter": hunter},
        sweep={"species.hunter.eats.mite.attack_rate": rates} if points > 1 else None,
    )


def seconds(job: Callable[..., object], *arguments: object, **options: object) -> float:
    """The CPU time of a call, on all its threads."""
    # Or else whoever makes the most objects would pay for sweeping everybody's.
    gc.freeze()
    start = time.process_time()
    job(*arguments, **options)
    taken = time.process_time() - start
    gc.unfreeze()
    return taken


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def row(measure: str, values: Sequence[float], unit: str) -> list[str]:
    """A row of the table: the median of the rounds, and their range."""
    spread = f"{number(min(values))}–{number(max(values))}" if len(values) > 1 else ""
    return [measure, number(statistics.median(values)) + unit, spread]
