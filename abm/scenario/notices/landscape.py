"""Notices on the patches, and on how species move between them."""

from collections.abc import Iterator

from abm.scenario.landscape import Landscape
from abm.scenario.notices.facts import Facts, drifts, loses_drifters
from abm.scenario.notices.notice import Notice, idle, no_effect, surprise
from abm.scenario.species import Species

_MAKE_IT_MOVE = "Give a species a dispersal_rate or a leaving rule."


def of_movement(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    here, landscape = ("species", name), facts.point.landscape
    reason, advice = f"'{name}' never leaves its patch", "Give it a dispersal_rate above 0."
    if not facts.can_step:
        advice = "Give the landscape more patches with a way between them, and the species a dispersal_rate."
    if not facts.travels(name):
        if species.travel_time:
            yield idle((*here, "travel_time"), f"delays nobody, since {reason}", advice)
        if species.travel_mortality:
            yield no_effect((*here, "travel_mortality"), reason, advice)
    elif facts.starves_on_the_way(name):
        finding = f"is longer than starvation_time, so every '{name}' that sets out starves on the way"
        yield surprise((*here, "travel_time"), finding, "Make it the shorter of the two.")
    if species.drift and name not in facts.movers:
        yield no_effect((*here, "drift"), f"it only redirects those that leave, and {reason}", advice)
    elif species.drift and not species.drift.share:
        yield no_effect((*here, "drift"), "its share is 0", "Give a share above 0.")
    if species.leaving and (species.leaving.time or 0) > facts.length:
        finding = "is longer than the run, so the rule never makes anyone leave"
        yield idle((*here, "leaving", "time"), finding, "Shorten it, or raise run.duration.")
    if facts.can_step or (drifts(species) and landscape.patches > 1):
        return
    advice = "Give the landscape more patches, with a way between them."
    # Where movers can die on the way, one patch stands for a pooled landscape, and its rates are meant.
    is_pooled = any(loses_drifters(other) for mover, other in facts.living if mover in facts.movers)
    if species.dispersal_rate and not is_pooled:
        yield idle((*here, "dispersal_rate"), "moves nobody, since no other patch can be reached", advice)
    if species.leaving and not landscape.renew_patches:
        finding = "always leads back to the same patch, as it was left, since no other can be reached"
        yield idle((*here, "leaving"), finding, "Set landscape.renew_patches = true, or add patches.")


def notices(facts: Facts) -> Iterator[Notice]:
    landscape = facts.point.landscape
    if landscape.wrap or landscape.barrier_crossing or facts.barriers:
        yield from _of_passages(facts)
    if landscape.renew_patches:
        yield from _of_renewal(facts)
    if landscape.kinds:
        yield from _of_kinds(facts)
    if landscape.patch_area != 1:
        path = "landscape", "patch_area"
        if landscape.kinds and all(landscape.legend[letter].area for letter in _letters(landscape)):
            yield no_effect(path, "every kind of patch has an area of its own", "Change those areas instead.")
        elif not _density_matters(facts):
            yield _idle_area(path)


def _letters(landscape: Landscape) -> set[str]:
    """The kinds of patch in use."""
    return set().union(*landscape.layout.rows)


def _density_matters(facts: Facts) -> bool:
    return bool(facts.point.pairs) or any(
        species.competition or any(change.contact for change in species.changes or ())
        for _, species in facts.living
    )


def _idle_area(path: tuple[str, ...]) -> Notice:
    reason = "nothing here depends on density: carrying_capacity and immigration_rate are per patch"
    return no_effect(path, reason, "Scale those instead.")


def _of_passages(facts: Facts) -> Iterator[Notice]:
    landscape = facts.point.landscape
    has_posts = any(landscape.legend[letter].launch_post for letter in _letters(landscape))
    all_drift = not has_posts and all(
        species.drift and species.drift.share == 1 for name, species in facts.living if name in facts.movers
    )
    reason, advice = "nobody steps from patch to patch", _MAKE_IT_MOVE
    if facts.movers:
        advice = "Give a drift.share below 1."
    nobody_steps = not facts.movers or all_drift
    if landscape.wrap and landscape.patches == 1:
        yield no_effect(("landscape", "wrap"), "there is only one patch", "Give rows and columns, or a map.")
    elif landscape.wrap and nobody_steps:
        yield no_effect(("landscape", "wrap"), reason, advice)
    elif landscape.wrap and landscape.map is None and _nobody_arrives(facts):
        advice_on_time = "Make travel_time shorter than starvation_time."
        yield no_effect(("landscape", "wrap"), "all that leave a patch starve on the way", advice_on_time)
    if landscape.barrier_crossing and not facts.barriers:
        no_barrier = "no barrier stands between two patches"
        yield no_effect(
            ("landscape", "barrier_crossing"), no_barrier, "Draw barriers in the map with | and -."
        )
    elif landscape.barrier_crossing and nobody_steps:
        yield no_effect(("landscape", "barrier_crossing"), reason, advice)
    if facts.barriers and nobody_steps:
        yield idle(("landscape", "map"), f"has barriers that stop nobody, since {reason}", advice)


def _nobody_arrives(facts: Facts) -> bool:
    """An edge still turns back those that disperse at a rate, so only leaving rules count."""
    return all(
        facts.starves_on_the_way(name) and not species.dispersal_rate
        for name, species in facts.living
        if name in facts.movers
    )


def _of_renewal(facts: Facts) -> Iterator[Notice]:
    path, point = ("landscape", "renew_patches"), facts.point
    counted = {name for name, species in facts.living if not species.is_individual}
    if not any(facts.travels(name) for name in facts.present - counted):
        advice = "Give the predator a leaving rule."
        yield no_effect(path, "a patch is restocked only when its last forager leaves, and none does", advice)
    elif facts.run.replace_prey and not counted & (point.changing | facts.movers):
        yield no_effect(path, "run.replace_prey keeps every patch full", "Leave out one of the two.")
    elif not facts.run.replace_prey:
        for name, species in point.species.items():
            if name in facts.caught - counted and not species.eats:
                finding = f"does not restock '{name}', which lives as individuals"
                yield surprise(path, finding, "Leave out its travel_time, hatching_time and lifespan.")


def _of_kinds(facts: Facts) -> Iterator[Notice]:
    landscape, living = facts.point.landscape, facts.living
    letters = _letters(landscape)
    has_drift = any(drifts(species) for name, species in living if name in facts.movers)
    is_sheltered = any(not facts.point.community[prey].eats for prey in facts.hunted)
    is_scaled = any(
        species.immigration_rate or (species.carrying_capacity and species.birth_rate > species.death_rate)
        for _, species in living
    )
    for letter, kind in (landscape.kinds or {}).items():
        here = "landscape", "kinds", letter
        if letter not in letters:
            yield no_effect(here, f"no patch is of the kind '{letter}'", "Put that letter in landscape.map.")
            continue
        if kind.quality not in (0, 1) and not is_scaled:
            reason = "it scales only a carrying_capacity or an immigration_rate, and none is at work"
            yield no_effect((*here, "quality"), reason, "Use a species' counts to start patches unevenly.")
        if kind.area and not _density_matters(facts):
            yield _idle_area((*here, "area"))
        for key in ("refuge_number", "refuge_fraction"):
            if getattr(kind, key) and not is_sheltered:
                reason = "a patch shelters only prey that eat nothing, and none is hunted"
                yield no_effect((*here, key), reason, f"Give the species its own {key}.")
        if kind.launch_post and not has_drift:
            advice = "Give a species a drift and a dispersal_rate."
            yield no_effect((*here, "launch_post"), "no species drifts", advice)
        elif kind.launch_post and len(letters) == 1:
            reason = "drift starts from every patch anyway"
            yield no_effect((*here, "launch_post"), reason, "Put a second kind, without posts, in the map.")
