"""`abm export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from abm.cli.console import notify, say, show_notices
from abm.cli.run import SCENARIO, SETTINGS, with_settings
from abm.errors import InputError

VARY = typer.Option(
    metavar="KEY=A,B,C", help="Values of a dotted key that students can choose. May be repeated."
)
SWITCH = typer.Option(
    metavar="NAME",
    help="Let students turn on second_prey, refuge, switching, search_image or sieve. May be repeated.",
)


def export(
    scenario: Annotated[str, SCENARIO],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")] = Path("lab.html"),
    vary: Annotated[list[str] | None, VARY] = None,
    switch: Annotated[list[str] | None, SWITCH] = None,
    trials: Annotated[int, typer.Option(help="How many replicates of each point can be watched.")] = 1,
    settings: Annotated[list[str] | None, SETTINGS] = None,
    engine: Annotated[
        str, typer.Option(metavar="compiled|mesa", help="Both give the same page.")
    ] = "compiled",
) -> None:
    """Write the lab as one page of recorded runs, for a class."""
    from abm.experiment.options import check_engine

    check_engine(engine)
    chosen = with_settings(scenario, settings or [])
    choices = dict(map(_choice, vary or []))
    if len(choices) < len(vary or []):
        raise InputError("--vary: a key is given twice. List its values once, with commas between them.")
    from abm.lab.export import export

    def on_progress(done: int, total: int) -> None:
        if not done:
            notify(f"Recording {total:,} {'run' if total == 1 else 'runs'}.")
        elif done < total and 4 * done // total > 4 * (done - 1) // total:
            notify(f"{done:,} of {total:,} are done.")

    path = export(
        chosen,
        out,
        vary=choices,
        switches=switch or (),
        trials=trials,
        engine=engine,
        _on_notices=show_notices,
        _on_progress=on_progress,
    )
    say(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB). It opens in a browser, with no network.")


def _choice(text: str) -> tuple[str, list[Any]]:
    from abm.scenario.loading import parse_setting

    key, _, listed = text.partition("=")
    if not key.strip() or not listed.strip():
        raise InputError(f"--vary {text}: should be KEY=A,B,C, such as species.mite.count=5,20,80.")
    for whole in (listed, f"[{listed}]"):
        if isinstance(values := parse_setting(f"values={whole}")[1], list):
            return key.strip(), values
    return key.strip(), [parse_setting(f"value={part.strip()}")[1] for part in listed.split(",")]
