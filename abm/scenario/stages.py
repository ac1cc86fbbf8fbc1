"""Which species are stages or states of one population."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario

Graph = dict[str, set[str]]


def families(scenario: Scenario) -> list[list[str]]:
    """The groups of species that change into or bear one another: the connected components of that graph."""
    if not any(species.offspring or species.changes for species in scenario.community.values()):
        return []
    related: Graph = defaultdict(set)
    for name, species in scenario.community.items():
        for other in [species.offspring or name, *(change.into for change in species.changes or ())]:
            related[name].add(other)
            related[other].add(name)
    found: list[list[str]] = []
    for name in scenario.community:
        relatives = _reachable(related, name)
        if len(relatives) > 1 and not any(name in family for family in found):
            found.append([member for member in scenario.community if member in relatives])
    return found


def stages(scenario: Scenario) -> dict[str, list[str]]:
    """For each species, those of which one must be alive for it to count as persisting.

    A species persists while anything that can become it or bear it does. A passing stage, which
    never leads back to itself, also persists in what it becomes: eggs that mature are not lost.
    A state caught from a relative, as an infection is, is no passing stage, and can die out.
    """
    leads_to: Graph = defaultdict(set)
    comes_from: Graph = defaultdict(set)
    family_of = {name: family for family in scenario.families for name in family}
    infectious = set()
    for season in scenario.seasons:
        for name, species in season.community.items():
            successors = [species.offspring or name] if species.has_young else []
            for change in species.changes or ():
                if change.rate and not change.contact:
                    successors.append(change.into)
                elif change.contact in family_of.get(name, ()):
                    infectious |= {change.into, change.contact}
            for successor in successors:
                leads_to[name].add(successor)
                comes_from[successor].add(name)
    found = {}
    for name in scenario.community:
        kin = {name} | _reachable(comes_from, name)
        later = _reachable(leads_to, name)
        if name not in later and name not in infectious:
            kin |= later
        found[name] = [member for member in scenario.community if member in kin]
    return found


def _reachable(graph: Graph, start: str) -> set[str]:
    """Every node that one or more edges lead to, by depth-first search."""
    reached: set[str] = set()
    waiting = [start]
    while waiting:
        new = graph[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached
