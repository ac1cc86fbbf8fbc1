"""`abm verify`."""

from pathlib import Path
from typing import Annotated

import typer

from abm.cli.console import err, say, show_table


def verify(
    checks: Annotated[
        list[str] | None, typer.Argument(metavar="[CHECK]...", help="Checks or topics to run. [default: all]")
    ] = None,
    thorough: Annotated[
        bool, typer.Option("--thorough", help="Resolve each feeding rate to 0.1% in place of 1.5%.")
    ] = False,
    seed: Annotated[int | None, typer.Option(help="[default: drawn, and shown]")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The report's folder. [default: a new one in results/]")
    ] = None,
) -> None:
    """Check the agents against every analytic result. Exits with 1 on a fault."""
    from abm.cli.progress import ProgressBar
    from abm.files import new_folder
    from abm.report.page import cell_text
    from abm.verification import report, running

    class Bar(ProgressBar):
        def update(self, done: float, total: int) -> None:
            if err.is_terminal:  # the line for a log speaks of replicates, and these are checks
                super().update(done, total)

    with Bar() as bar:
        table = running.verify(checks, seed=seed, thorough=thorough, out=out, _progress=bar)
    if out is None:
        out = new_folder(None, "verify")
        report.write_report(table, out)
    rows = [
        (
            row.check,
            row.quantity,
            cell_text(row.expected) + (f" ± {row.allowance:.2g}" if row.allowance else ""),
            cell_text(row.observed),
            f"{cell_text(row.low)} to {cell_text(row.high)}" if row.standard_error else "exact",
            row.verdict,
        )
        for row in table.itertuples()
    ]
    show_table(("check", "quantity", "expected", "observed", "interval", "verdict"), rows)
    say("A ± is how far the truth may lie from a value that is only a bound, or a limit for large numbers.")
    say(f"\nThe report is in {out} (open report.html).\n{report.conclusion(table)}")
    raise typer.Exit(int((table["verdict"] != report.PASSES).any()))
