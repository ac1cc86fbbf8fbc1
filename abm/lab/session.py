"""One visitor's live lab. The page asks for an address, and then for more of its run.

An address is a flat dict of text, as in the page's link: `scenario`, `point`, `trial`, each switch as "on"
or "off", and each dotted key that has a slider. It holds only what differs from the scenario's file.
"""

from base64 import b64decode, b64encode
from typing import Any

from abm.errors import InputError, suggestion
from abm.experiment.running import results_so_far
from abm.lab import switches
from abm.lab.marks import Data
from abm.lab.parameters import parameters
from abm.lab.runs import MAX_POINTS, Pool
from abm.lab.trial import Trial, archive, check_size, pace_of, usual_point, with_seed
from abm.scenario import Scenario, bundled_scenarios, catalogue, limits, load_scenario
from abm.scenario.loading import parse_scenario, parse_setting
from abm.simulation.agent import Predator
from abm.simulation.subclasses import Predators

OWN_FILE, OPENED_FILE, SEED = "your file", "opened file", "run.seed"
CENSUSES_IN_A_CLIP = 8
WORK_IN_A_CLIP, WORK_IN_AN_OPENING = 0.15, 0.5  # in seconds on the wall clock
MAX_TRIAL = 1_000_000
Address = dict[str, str]


def _whole(address: Address, key: str, usual: int, lowest: int, highest: int) -> int:
    text = address.get(key, str(usual))
    if not (text.isdecimal() and len(text) < 10 and lowest <= int(text) <= highest):
        raise InputError(f"{key}: should be a whole number from {lowest:,} to {highest:,} (found '{text}').")
    return int(text)


def _states(address: Address) -> dict[str, bool]:
    """The switches that an address names."""
    given = {key: text for key, text in address.items() if "." not in key}
    for key in ("scenario", "point", "trial"):
        given.pop(key, None)
    for key, text in given.items():
        if key in switches.SWITCHES and text not in ("on", "off"):
            raise InputError(f"{key}: should be on or off (found '{text}').")
    return {key: text == "on" for key, text in given.items()}


class Session:
    """`handle` answers each request of the page. A refusal leaves the run as it was."""

    trial: Trial

    def __init__(self, scenario: Scenario, predator: Predators = Predator) -> None:
        check_size(scenario)
        self.predator, name = predator, scenario.name
        is_bundled = name in bundled_scenarios() and scenario.to_dict() == load_scenario(name).to_dict()
        self.first = name if is_bundled else OWN_FILE
        self.files = {self.first: scenario}
        self.pool: Pool | None = None

    def handle(self, action: str, *arguments: Any) -> Data:
        try:
            return getattr(self, f"on_{action}")(*arguments)
        except InputError as error:
            return {"refusal": str(error)}

    def on_open(self, address: Address, changed: str = "") -> Data:
        """Begin the run at an address. `changed` is the key that the visitor has just set, if any."""
        choice = address.get("scenario", self.first)
        given = self._file(choice)
        usual, asked = switches.offered(given), _states(address)
        if changed == "second_prey" and not asked.get(changed):
            asked.pop("switching", None)
        states = switches.settled(asked, usual)
        base = switches.switched(with_seed(given), states)
        sliders = parameters(base)
        texts = {slider.key: f"{slider.value:.12g}" for slider in sliders} | {SEED: str(base.run.seed)}
        typed = {key: text for key, text in address.items() if "." in key}
        if changed in switches.SWITCHES:  # its sliders go with it
            typed = {key: text for key, text in typed.items() if key in texts}
        for key in typed.keys() - texts.keys():
            raise InputError(f"{key}: is not a setting of this page. {suggestion(key, texts)}")
        scenario = base.with_values({key: parse_setting(f"value={text}")[1] for key, text in typed.items()})
        check_size(scenario)
        point = _whole(address, "point", usual_point(scenario), 0, len(scenario.points) - 1)
        number = _whole(address, "trial", 1, 1, MAX_TRIAL)
        pool = self.pool if self.pool and self.pool.scenario == scenario else Pool(scenario, self.predator)
        trial = Trial(pool, point, number - 1, pace_of(given))
        trial.play(0, 0, WORK_IN_AN_OPENING)

        kept = {key: text for key, text in typed.items() if text != texts[key]}
        texts |= typed
        if given.run.seed is None:
            kept[SEED] = texts[SEED]
        kept |= {name: "on" if is_on else "off" for name, is_on in states.items() if is_on != usual[name]}
        settings = [slider._asdict() | {"value": texts[slider.key]} for slider in sliders]
        controls = {
            "name": scenario.name or choice,
            "address": {"scenario": choice, **kept},
            "notices": scenario.notices,
            "topics": self._topics(),
            "switches": [[name, switches.SWITCHES[name].label, is_on] for name, is_on in states.items()],
            "settings": [*settings, {"key": SEED, "label": "Seed", "value": texts[SEED]}],
            "trials": MAX_TRIAL,
            "largest_file": limits.FILE_BYTES,
        }
        opening = trial.opening() | controls
        self.pool, self.trial = pool, trial
        return {"opening": opening, **self._progress()}

    def _file(self, choice: str) -> Scenario:
        if choice in self.files:
            return self.files[choice]
        if choice in (OWN_FILE, OPENED_FILE):
            raise InputError("A link cannot hold a file of yours. Use Open file to open it again.")
        if choice not in bundled_scenarios():  # an address never names a path
            raise InputError(f"There is no scenario '{choice}'. {suggestion(choice, bundled_scenarios())}")
        return load_scenario(choice)

    def _topics(self) -> list[tuple[str, list[str]]]:
        own = [name for name in (OWN_FILE, OPENED_FILE) if name in self.files]
        topics = list(catalogue.by_topic(bundled_scenarios()).items())
        return [("Your own", own), *topics] if own else topics

    def on_upload(self, name: str, encoded: str) -> Data:
        content = b64decode(encoded)
        if len(content) > limits.FILE_BYTES:
            raise InputError(f"{name}: larger than the limit of {limits.FILE_BYTES / 1e6:g} MB.")
        scenario = parse_scenario(content, name)
        check_size(scenario)
        self.files[OPENED_FILE] = scenario
        return self.on_open({"scenario": OPENED_FILE})

    def on_advance(self, until: float, fills: bool) -> Data:
        """Play on towards a time. With `fills`, also spend a while on the unseen replicates."""
        trial = self.trial
        trial.play(until, (until - trial.model.now) / CENSUSES_IN_A_CLIP * 1.001, WORK_IN_A_CLIP)
        if fills and not trial.failure:
            try:
                trial.pool.work(self._unfinished(), WORK_IN_A_CLIP)
            except InputError as error:
                trial.failure = str(error)
        return self._progress()

    def _unfinished(self) -> list[int]:
        """The curve on show comes first. The finding then needs the rest of the sweep."""
        pool, points = self.trial.pool, list(range(len(self.trial.scenario.points)))
        on_curve = pool.unfinished(self.trial.charts.curves.series)
        if len(points) > MAX_POINTS:
            return on_curve
        anywhere = pool.unfinished(points)
        ahead = min(map(pool.replicates, on_curve), default=0) - min(
            map(pool.replicates, anywhere), default=0
        )
        return on_curve if on_curve and ahead < 5 else anywhere

    def _progress(self) -> Data:
        trial = self.trial
        view = trial.view() | {"time": None}  # to be shown at once
        return {
            "clip": trial.camera.clip(),
            "views": [view],
            "traces": trial.charts.traces(),
            "finding": trial.pool.finding(),
            "is_over": trial.is_over,
            "can_fill": not trial.failure and bool(self._unfinished()),
        }

    def on_save_scenario(self) -> Data:
        return _download("scenario.toml", self.trial.scenario.explicit().to_toml().encode())

    def on_save_data(self) -> Data:
        folders = {"watched": results_so_far(self.trial.model)}
        if self.trial.pool.finished:
            folders["finished"] = self.trial.pool.results()
        return _download("data.zip", archive(self.trial.scenario, folders))


def _download(name: str, content: bytes) -> Data:
    return {"download": {"name": name, "content": b64encode(content).decode()}}
