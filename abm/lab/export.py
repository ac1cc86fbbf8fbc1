"""The lab as one HTML file, which plays recorded runs with no Python and no network."""

import gzip
import hashlib
import json
import math
import os
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping
from html import escape
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from abm import __version__, lab
from abm.errors import InputError, option, warn_caller
from abm.experiment.running import simulate
from abm.lab import switches as switching
from abm.lab.marks import Data
from abm.lab.parameters import dotted
from abm.lab.runs import Pool, has_dynamics
from abm.lab.trial import Trial, archive, check_size, pace_of, usual_point, with_seed
from abm.report.prose import capital
from abm.scenario import Scenario, keys, load_scenario
from abm.scenario.treatments import name_of, value_text
from abm.simulation.agent import Predator
from abm.simulation.subclasses import Predators

MAX_BYTES, MAX_RUNS = 10_000_000, 500
# Recorded runs take 2 to 12 bytes a row, so these many rows in one run cannot fit.
MAX_ROWS = MAX_BYTES // 2
MOST_CENSUSES, FEWEST_VIEWS, FEWEST_VIEWS_OF_POPULATIONS = 1500, 12, 40
_MARK = '<meta name="generator" content="predator-abm lab">'
Progress = Callable[[int, int], None]  # hears how many runs are done, and of how many


class Variant(NamedTuple):
    """One place in the grid of settings. `address` has the text of each, as in the page's link."""

    address: dict[str, str]
    scenario: Scenario


def export(
    scenario: Scenario | str | Path,
    out: str | Path,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    switches: Iterable[str] = (),
    trials: int = 1,
    engine: str | None = None,
    predator: Predators | None = None,
    _on_notices: Callable[[Iterable[str]], None] = lambda _: None,
    _on_progress: Progress = lambda *_: None,
) -> Path:
    """Write the lab as one page of recorded runs, which opens from disk or from a course site.

    Every point of the sweep is recorded, at every combination of the settings.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one.
        out: The file to write, ending in .html. An earlier export there is replaced.
        vary: The values that students can choose, for each dotted key. Those of a key that is already
            swept take the place of the sweep's. By default only the sweep's points can be chosen.
        switches: What students can turn on and off, among "second_prey", "refuge", "switching",
            "search_image" and "sieve".
        trials: How many replicates of each point can be watched. By default one.
        engine: "compiled" or "mesa", for the replicates that are not watched. The page is the same.
        predator: A subclass of Predator for every species that eats, or a dict of them by species.

    Returns:
        The path of the page.

    Raises:
        InputError: An argument cannot be used, or the page would be larger than 10 MB.

    Example:
        >>> import abm
        >>> short = abm.load_scenario("holling").with_values({"run.duration": 2, "run.replicates": 5})
        >>> abm.export(short, "lab.html", vary={"species.mite.count": [5, 50]}, engine="mesa").name
        'lab.html'
    """
    path = _checked_out(Path(out))
    given, choices = _with_sweep(with_seed(load_scenario(scenario)), vary or {})
    names = [switches] if isinstance(switches, str) else list(dict.fromkeys(switches))
    fewest = min(point.run.replicates for point in given.points)
    if isinstance(trials, bool) or not isinstance(trials, int) or not 1 <= trials <= fewest:
        raise InputError(
            f"{option('trials')}: should be a whole number from 1 to run.replicates, which is {fewest:,}."
        )
    runs = math.prod(map(len, choices.values())) * 2 ** len(names) * len(given.points) * trials
    if runs > MAX_RUNS:
        raise InputError(f"That is {runs:,} runs, and a page holds at most {MAX_RUNS}. {_advice(given)}")
    variants, controls = _grid(given, choices, names)
    # Notices are for the lecturer, so the page leaves them out.
    notices = dict.fromkeys(notice for variant in variants for notice in variant.scenario.notices)
    warn_caller(lambda: notices)
    _on_notices(notices)
    recorder = _Recorder(variants, trials, pace_of(given), _on_progress)
    index = controls | {"name": given.name or "lab", "trials": trials, "version": __version__}
    index["point"] = usual_point(given)
    index |= {"variants": recorder.record(engine, predator), "extents": recorder.extents}
    page = _page(index).encode()
    recorder.require_room(len(page))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(page)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def _checked_out(path: Path) -> Path:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{option('out')}: should name a file that ends in .html (found {path}).")
    if path.exists():
        with path.open("rb") as file:
            if _MARK.encode() not in file.read(1000):
                raise InputError(f"{path}: exists, and is not an exported lab. Choose another name.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot be written, as {folder} is not a folder that you may write in.")
    return path


def _advice(scenario: Scenario) -> str:
    return (
        f"Give fewer values in {option('vary')}, fewer of {option('switches')} or {option('trials')}, or "
        f"fewer points in the sweep. Or lower run.duration (now {scenario.run.duration:,.12g}) or "
        f"run.replicates (now {scenario.run.replicates:,}), or split the lesson into several pages."
    )


def _with_sweep(
    scenario: Scenario, vary: Mapping[str, Iterable[Any]]
) -> tuple[Scenario, dict[str, list[Any]]]:
    """Put into the sweep the values that belong along a curve, and return the other keys' values."""
    choices: dict[str, list[Any]] = {}
    for key, given in vary.items():
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        values = keys.plain(list(given)) if is_list else []
        if not values or len({_text(value) for value in values}) < len(values):
            raise InputError(f"{option('vary')}: {key} needs a list of values, each given once.")
        path = keys.split(key)
        entry = next((entry for entry in scenario.sweep or () if keys.split(entry) == path), None)
        is_density = any(path == ["species", prey, "count"] for _, prey, _ in scenario.pairs)
        if entry or (is_density and not scenario.sweep):
            document = scenario.to_dict()
            document.setdefault("sweep", {})[entry or key] = values
            scenario = Scenario.from_dict(document)
        elif len(path) < 2:
            raise InputError(f"{option('vary')}: '{key}' should be a dotted key, such as run.duration.")
        else:
            choices[dotted(path)] = values
    return scenario, choices


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, default=str).strip('"')


def _grid(given: Scenario, choices: dict[str, list[Any]], names: list[str]) -> tuple[list[Variant], Data]:
    """Each combination of the settings, and the controls that choose among them."""
    usual, variants = switching.offered(given), []
    flips = [
        switching.settled(dict(zip(names, row, strict=True)), usual)
        for row in product(*[[False, True]] * len(names))
    ]
    for name, key in product(names, choices):
        if switching.touches(given, name, key):
            raise InputError(f"{option('vary')}: {key} is set by the switch {name}. Use one or the other.")
    shown = [name for name in usual if len({states[name] for states in flips}) > 1]
    for states in {tuple(states.values()): states for states in flips}.values():
        base = switching.switched(given, states)
        for row in product(*choices.values()):
            chosen = dict(zip(choices, row, strict=True))
            address = {name: "on" if states[name] else "off" for name in shown}
            address |= {key: _text(value) for key, value in chosen.items()}
            variant = base.with_values(chosen)
            check_size(variant)
            variants.append(Variant(address, variant))
    fullest, settings = variants[-1].scenario, []
    for key, values in choices.items():
        label, unit = name_of(fullest, key)
        options = [[_text(value), value_text(value, key)] for value in values]
        own = _text(_value_in(given, key))
        first = own if own in dict(options) else options[0][0]
        settings.append(
            {"key": key, "label": capital(label), "unit": unit, "options": options, "value": first}
        )
    controls = [[name, switching.SWITCHES[name].label, usual[name]] for name in shown]
    return variants, {"switches": controls, "settings": settings}


def _value_in(scenario: Scenario, key: str) -> Any:
    table: Any = scenario.to_dict()
    try:
        for step in keys.path_in(scenario, key):
            table = table[step]
    except (LookupError, TypeError):
        return None
    return table


def _packed(data: Data) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


class _Recorder:
    """Records the runs, and gives up as soon as it is plain that they will not fit."""

    def __init__(self, variants: list[Variant], trials: int, pace: float, on_progress: Progress) -> None:
        self.variants, self.trials, self.pace, self.on_progress = variants, trials, pace, on_progress
        self.total = sum(len(variant.scenario.points) for variant in variants) * trials
        self.done = self.size = 0
        self.extents: dict[str, Any] = {}  # of each chart over all the runs, so that its axes never move

    def require_room(self, size: float) -> None:
        if size > MAX_BYTES:
            raise InputError(
                f"The page would take about {max(size / 1e6, MAX_BYTES / 1e6 + 1):,.0f} MB, and the limit is "
                f"{MAX_BYTES / 1e6:g} MB. {_advice(self.variants[0].scenario)}"
            )

    def record(self, engine: str | None, predator: Predators | None) -> list[Data]:
        self.on_progress(0, self.total)
        self._rehearse(predator or Predator)
        recorded = []
        for address, scenario in self.variants:
            results = simulate(scenario, engine=engine, predator=predator)
            pool = Pool.of(results, predator or Predator)
            files = {"scenario.toml": results.scenario.to_toml().encode()}
            files["data.zip"] = archive(scenario, {"finished": results})
            encoded = {name: b64encode(content).decode() for name, content in files.items()}
            self.size += sum(map(len, encoded.values()))
            points = range(len(scenario.points))
            runs = [
                [self._run(Trial(pool, point, number, self.pace)) for number in range(self.trials)]
                for point in points
            ]
            recorded.append({"address": address, "files": encoded, "runs": runs, "finding": pool.finding()})
        return recorded

    def _rehearse(self, predator: Predators) -> None:
        """Film the start of a few runs, to refuse at once a page that would be several times too large."""
        sizes = []
        for _, scenario in (self.variants[0], self.variants[-1]):
            for point in {len(scenario.points) // 4, len(scenario.points) * 3 // 4}:
                trial = Trial(Pool(scenario, predator), point, 0, self.pace)
                duration = trial.model.setting.run.duration
                trial.play(0, 0)
                trial.camera.clip()
                trial.play(duration, _census_step(trial), 0.5)
                if trial.model.now > 0:
                    sizes.append(len(_packed(trial.camera.clip())) * duration / trial.model.now)
        # The start of a run is only a rough guide, so a doubtful page gets its chance.
        if sizes and (likely := self.total * sum(sizes) / len(sizes)) > 3 * MAX_BYTES:
            self.require_room(likely)

    def _run(self, trial: Trial) -> str:
        setting = trial.model.setting
        duration = setting.run.duration
        views: list[Data] = []
        longest = duration / (FEWEST_VIEWS_OF_POPULATIONS if has_dynamics(setting) else FEWEST_VIEWS)
        time = 0.0
        while not views or not trial.is_over:
            trial.play(time, _census_step(trial))
            views.append(trial.view())
            if trial.camera.rows_waiting > MAX_ROWS:
                self.require_room(2 * trial.camera.rows_waiting * (self.total - self.done))
            # The start is watched the most closely: the charts are renewed each second, and then less often.
            time += min(longest, max(trial.pace, time / 3))
        self._note_extents(views[-1]["panels"])
        run = {"opening": trial.opening(), "clip": trial.camera.clip(), "views": views}
        packed = _packed(run | {"traces": trial.charts.traces()})
        self.done, self.size = self.done + 1, self.size + len(packed)
        if self.size > MAX_BYTES:
            self.require_room(self.size * self.total / self.done)
        self.on_progress(self.done, self.total)
        return packed

    def _note_extents(self, panels: list[Data]) -> None:
        for panel in panels:
            if "marks" in panel and not panel.get("is_of_run"):
                known = self.extents.setdefault(panel["name"], {})
                for axis in (panel["x"], panel["y"]):
                    both = known.get(axis["label"], []) + axis["covers"]
                    known[axis["label"]] = [min(both), max(both)] if both else []


def _census_step(trial: Trial) -> float:
    return max(trial.pace / 10, trial.model.setting.run.duration / MOST_CENSUSES)


def _page(index: Data) -> str:
    """Users' text is only in the JSON, where `<` is escaped. The policy allows one script and no request."""
    code = (
        f"const abm = (function () {{\n{lab.script()}\n}})();\n"
        'const index = JSON.parse(document.getElementById("runs").textContent);\n'
        'new abm.Page(document.getElementById("lab"), new abm.Recording(index));\n'
    )
    digest = b64encode(hashlib.sha256(code.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    runs = json.dumps(index, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
{_MARK}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{escape(index["name"])} · predator-abm</title>
<style>{lab.style()}</style>
</head>
<body>
<div id="lab"><p>This page plays recorded runs. It needs JavaScript, and a browser from 2023 or later. If you
see this in a preview, download the file and open it.</p></div>
<script id="runs" type="application/json">{runs}</script>
<script>{code}</script>
</body>
</html>
"""
