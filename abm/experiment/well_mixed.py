"""The well-mixed scenario that has the attack rates which emerged in an arena."""

from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.arena import Movement

MAX_FILES = 100


def scenario_of(whole: Scenario, attack_rates: pd.DataFrame, point: int) -> Scenario:
    """One patch of the arena's area, with each link's attack rate in place of speed and sight."""
    scenario = whole.points[point]
    assert scenario.arena
    rows = attack_rates[(attack_rates["point"] == point) & (attack_rates["step"] == "emerged")]
    rates = rows.set_index(["predator", "prey"])["observed"]
    document = scenario.to_dict()
    for key in ("arena", "sweep", "spectrum", "reference"):
        document.pop(key, None)
    document["landscape"] = {"patch_area": scenario.arena.area}
    document["name"] = f"{whole.name or 'arena'}_well_mixed"
    document["description"] = (
        f"Each attack rate is the one that emerged in a {scenario.arena.shape} of size "
        f"{scenario.arena.size:g}. It need not hold in another arena, or at other densities."
    )
    document["species"] = {}
    for name, species in scenario.community.items():
        table = species.model_dump(exclude_defaults=True, exclude=set(Movement.model_fields))
        for prey, link in table.get("eats", {}).items():
            if (name, prey) not in rates.index:
                raise InputError(
                    f"No attack rate emerged for '{name}' on '{prey}': it never searched among them."
                )
            del link["detection_radius"]
            link["attack_rate"] = float(f"{rates[name, prey]:.6g}")
        document["species"][name] = table
    return Scenario(**document)


def write_files(whole: Scenario, attack_rates: pd.DataFrame, folder: Path) -> None:
    """well_mixed.toml, or for a sweep well_mixed/point_N.toml, where every link's rate emerged."""
    for point in range(min(len(whole.points), MAX_FILES)):
        if _is_complete(whole, attack_rates, point):
            path = folder / (f"well_mixed/point_{point}.toml" if whole.sweep else "well_mixed.toml")
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(scenario_of(whole, attack_rates, point).to_toml().encode())


def _is_complete(whole: Scenario, attack_rates: pd.DataFrame, point: int) -> bool:
    emerged = (attack_rates["point"] == point) & (attack_rates["step"] == "emerged")
    return bool(emerged.sum() == len(whole.points[point].pairs))
