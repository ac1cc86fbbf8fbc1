"""The figures of the manual's pages on fitting and selectivity.

python analysis/maintenance/fit_figures.py docs/figures
"""

import sys
from pathlib import Path

import abm
from abm.fit_report.figures import response_figure, selectivity_figure
from abm.report.style import save


def draw(folder: Path) -> None:
    (agents,) = abm.fit("example:daphnia", replaced=False)._agents
    save(response_figure(agents.group, agents.calibration), folder / "fitting", formats=("png",))
    save(
        selectivity_figure(abm.selectivity("example:bottles").indices),
        folder / "selectivity",
        formats=("png",),
    )


if __name__ == "__main__":
    draw(Path(sys.argv[1]))
