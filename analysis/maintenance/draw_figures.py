"""Redraw the manual's figures: python analysis/maintenance/draw_figures.py [NAME...]

A link to figures/SCENARIO-FIGURE.png is drawn by running that bundled scenario. Every script in analysis/
that defines draw(folder) draws its own. Names of scenarios or scripts limit the work to those.
"""

import re
import runpy
import sys
from collections import defaultdict
from pathlib import Path

import abm
from abm.report.style import save

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "docs" / "figures"


def main(names: list[str]) -> None:
    wanted = defaultdict(set)
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for scenario, figure in re.findall(r"figures/(\w+)-(\w+)\.png", page.read_text(encoding="utf-8")):
            wanted[scenario].add(figure)
    for scenario in abm.bundled_scenarios():
        if scenario in wanted and scenario in (names or wanted):
            print(scenario, flush=True)
            figures = abm.simulate(scenario).figures()
            for figure in wanted[scenario]:
                save(figures[figure], FIGURES / f"{scenario}-{figure}", formats=("png",))
    for script in sorted((ROOT / "analysis").rglob("*.py")):
        if "\ndef draw(" in script.read_text(encoding="utf-8") and (not names or script.stem in names):
            print(script.stem, flush=True)
            runpy.run_path(str(script))["draw"](FIGURES)


if __name__ == "__main__":
    main(sys.argv[1:])
