"""One kind of prey at constant density: the functional responses."""

from collections.abc import Iterator

from abm import theory
from abm.verification.arenas import HUNTER, PREY, arena, by_link, feeding, resolve, time_spent
from abm.verification.checks import Finding, Lab, Wrong, check, mean

HOLLING = float(theory.type2(20, 0.5, 0.1))


@check
def type1(lab: Lab) -> Iterator[Finding]:
    """Without handling, a predator eats attack rate × density."""
    results = resolve(lab, arena(50, 0.5, 0, {"landscape.patch_area": 2.5}))
    yield from feeding(results, theory.type1(20, 0.5), "count in place of density", theory.type1(50, 0.5))


@check
def type2(lab: Lab) -> Iterator[Finding]:
    """Holling's disc equation holds, however the handling time is distributed."""
    for cv, law in ((0, "fixed"), (0.5, "gamma, CV 0.5"), (1, "exponential"), (2, "gamma, CV 2")):
        results = resolve(lab, arena(20, 0.5, 0.1, handling_cv=cv))
        yield from feeding(results, HOLLING, "searching while handling", theory.type1(20, 0.5), law)
        share = mean(time_spent(results, "handling"), by_link(results, "predator_time")[0])
        yield Finding(f"handling share, {law}", HOLLING * 0.1, share, Wrong("every encounter handled", 1))


@check
def gut(lab: Lab) -> Iterator[Finding]:
    """A gut that fills while searching goes on gives type I with a ceiling."""
    changes = {HUNTER + "gut": {"capacity": 20, "emptying_rate": 10}, "run.warmup": 60}
    for captures in (5, 10, 20):
        results = resolve(lab, arena(captures, 1, 0, changes))
        expected, wrong = theory.gut_limited(captures, 20, 10), theory.type2(captures, 1, 1 / 10)
        yield from feeding(results, expected, "digestion as handling", wrong, f"λ = {captures}")
    results = resolve(lab, arena(10, 1, 0, {HUNTER + "gut": {"capacity": 3, "emptying_rate": 10}}))
    expected, wrong = theory.gut_limited(10, 3, 10), theory.gut_limited(10, 4, 10)
    yield from feeding(results, expected, "one place more", wrong, "3 places")


@check
def search_image(lab: Lab) -> Iterator[Finding]:
    """A search image that fades between meals gives type III."""
    image = {HUNTER + "search_image": {"duration": 0.3, "naive_detection": 0.1}}
    for captures in (1, 5, 20):
        run = {"run.warmup": 100 / captures, "run.duration": 4000 / captures}
        results = resolve(lab, arena(captures, 1, 0.1, image | run))
        expected, wrong = theory.search_image(captures, 0.1, 0.3, 0.1), theory.type2(captures * 0.1, 1, 0.1)
        yield from feeding(results, expected, "no image", wrong, f"λ = {captures}")


@check
def practice(lab: Lab) -> Iterator[Finding]:
    """Handling that shortens after a recent meal follows its renewal law."""
    results = resolve(
        lab, arena(20, 0.5, 0.3, {HUNTER + "practice": {"duration": 0.1, "handling_factor": 0.3}})
    )
    yield from feeding(
        results, theory.practice(10, 0.3, 0.1, 0.3), "always practised", theory.type2(20, 0.5, 0.09)
    )


@check
def hill(lab: Lab) -> Iterator[Finding]:
    """An imposed Hill exponent gives aNⁿ/(1 + ahNⁿ)."""
    results = resolve(lab, arena(20, 0.1, 0.1, {"landscape.patch_area": 2}, hill_exponent=2))
    yield from feeding(
        results, theory.hill(10, 0.1, 0.1, 2), "the count raised", theory.hill(20, 0.05, 0.1, 2)
    )


@check
def ivlev(lab: Lab) -> Iterator[Finding]:
    """At most one prey a bout gives Ivlev's curve."""
    results = resolve(lab, arena(12, 0.5, 0, {HUNTER + "bout_length": 0.25}))
    yield from feeding(results, theory.ivlev(6, 0.25), "a whole bout's rest", theory.type2(12, 0.5, 0.25))


@check
def refuges(lab: Lab) -> Iterator[Finding]:
    """Refuges replace N by (1 − m)·max(0, N − R)."""
    for number, fraction, model, mistaken in (
        (5, 0, "one more sheltered", 14),
        (0, 0.3, "the share exposed", 6),
        (5, 0.3, "the fraction taken first", 9),
    ):
        changes = {PREY + "refuge_number": number, PREY + "refuge_fraction": fraction}
        results = resolve(lab, arena(20, 0.5, 0.1, changes))
        expected = theory.type2(theory.exposed(20, number, fraction), 0.5, 0.1)
        wrong = theory.type2(mistaken, 0.5, 0.1)
        yield from feeding(results, expected, model, wrong, f"R = {number}, m = {fraction}")


@check
def interference(lab: Lab) -> Iterator[Finding]:
    """Searchers that meet lose time as the Markov chain says, which Beddington and DeAngelis approximate."""
    meeting = {HUNTER + "interference": {"meeting_rate": 3, "time_lost": 0.2}, "landscape.patch_area": 2}
    for predators in (2, 5):
        results = resolve(
            lab, arena(40, 0.5, 0.1, meeting | {HUNTER + "count": predators, "run.duration": 80})
        )
        setting = (10, 0.1, predators, 3 * 0.2 / 2)
        expected, wrong = theory.interference(*setting), theory.beddington_deangelis(*setting)
        yield from feeding(results, expected, "Beddington–DeAngelis", wrong, f"{predators} predators")


@check
def varied_individuals(lab: Lab) -> Iterator[Finding]:
    """Differences between individuals move the mean rate off the mean individual's."""
    changes = {HUNTER + "variation": {"attack_cv": 0.8, "handling_cv": 0.2}, HUNTER + "count": 100}
    results = resolve(lab, arena(20, 0.5, 0.1, changes | {"run.warmup": 1.5, "run.duration": 1}))
    yield from feeding(
        results, theory.varied_individuals(10, 0.1, 0.8, 0.2)[0], "the mean individual", HOLLING
    )
