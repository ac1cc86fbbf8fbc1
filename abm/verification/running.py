"""Running the checks, and judging what they find."""

import secrets
from collections.abc import Iterable
from importlib import import_module
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from abm.errors import InputError, suggestion
from abm.experiment.tasks import Engine
from abm.experiment.workers import Progress
from abm.files import new_folder
from abm.verification.checks import CHECKS, COMPARISONS, Check, Finding, Lab, Observed
from abm.verification.report import PASSES, ROUNDING, write_report

# The modules of checks, in the order in which they run.
TOPICS = (
    "accounts",
    "one_prey",
    "trials",
    "several_prey",
    "foraging",
    "landscapes",
    "open_arenas",
    "populations",
    "enrichment",
    "life_history",
    "intervals",
)


def all_checks() -> dict[str, Check]:
    for topic in TOPICS:
        import_module(f"abm.verification.{topic}")
    return {name: check for topic in TOPICS for name, check in CHECKS.items() if check.topic == topic}


def verify(
    checks: str | Iterable[str] | None = None,
    *,
    seed: int | None = None,
    thorough: bool = False,
    out: str | Path | None = None,
    _progress: Progress | None = None,
) -> pd.DataFrame:
    """Check the agents against every analytic result, as `abm verify` does.

    Args:
        checks: The names of some checks or topics. By default all are run.
        seed: The seed of every check. By default one is drawn, and the table gives it.
        thorough: Resolve each feeding rate to 0.1% in place of 1.5%, which takes far longer.
        out: A new or empty folder for verification.csv and report.html. By default nothing is written.

    Returns:
        One row for each comparison. All is well if every `verdict` is "passes".

    Example:
        >>> import abm
        >>> set(abm.verify("type1", seed=1)["verdict"])
        {'passes'}
    """
    chosen, seed = _chosen(checks), secrets.randbelow(2**32) if seed is None else seed
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise InputError(f"seed: should be a whole number from 0 to 2^63 - 1 (found {seed!r}).")
    folder = None if out is None else new_folder(out, "verify")
    progress = _progress or Progress()
    Engine("compiled", kernels=frozenset((False, True))).load(progress.compiling)
    found: list[tuple[Check, Finding]] = []
    for done, check in enumerate(chosen):
        progress.update(done, len(chosen))
        found += [(check, finding) for finding in _findings(check, Lab(check.name, seed, thorough))]
    comparisons = max(COMPARISONS, sum(finding.observed.error > 0 for _, finding in found))
    table = pd.DataFrame(
        {"topic": check.topic, "check": check.name}
        | judged(finding, comparisons)
        | {"claim": check.claim, "seed": seed}
        for check, finding in found
    )
    if folder:
        write_report(table, folder)
    return table


def _chosen(names: str | Iterable[str] | None) -> list[Check]:
    known = all_checks()
    wanted = [names] if isinstance(names, str) else list(names or ())
    for name in wanted:
        if name not in known and name not in TOPICS:
            raise InputError(f"check: '{name}' is unknown. {suggestion(str(name), [*known, *TOPICS])}")
    return [check for check in known.values() if not wanted or check.name in wanted or check.topic in wanted]


def _findings(check: Check, lab: Lab) -> list[Finding]:
    try:
        findings = list(check.run(lab))
    except Exception as error:  # a broken installation is a fault to report, and the other checks go on
        return [Finding(f"stopped by {type(error).__name__}: {error}", 0, Observed(np.nan))]
    return findings or [Finding("found nothing to compare", 0, Observed(np.nan))]


def judged(finding: Finding, comparisons: int = COMPARISONS) -> dict[str, object]:
    """`fault` if the interval misses the expected value; `weak` if it cannot rule out the wrong model."""
    quantity, expected, observed, wrong, allowance = finding
    half_width = observed.half_width(comparisons)
    room = half_width + allowance + ROUNDING * abs(expected)
    if not abs(observed.value - expected) <= room < np.inf:
        verdict = "fault"
    elif wrong and not abs(observed.value - wrong.value) > room:
        verdict = "weak"
    else:
        verdict = PASSES
    return {
        "quantity": quantity,
        "expected": float(expected),
        "allowance": float(allowance),
        "observed": observed.value,
        "low": observed.value - half_width,
        "high": observed.value + half_width,
        "standard_error": observed.error,
        "verdict": verdict,
        "wrong_model": wrong.model if wrong else "",
        "wrong_value": float(wrong.value) if wrong else np.nan,
    }
