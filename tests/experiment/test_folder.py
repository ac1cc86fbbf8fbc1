"""What a result folder holds, and what is refused."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import abm
from abm.scenario import limits
from abm.scenario.loading import parse_scenario

COLUMNS = {
    "trials": ["point", "replicate", "predator", "prey", "eaten", "predator_time", "species.mite.count"],
    "budgets": ["point", "replicate", "predator", "activity", "time"],
    "populations": ["point", "replicate", "time", "species", "count"],
    "comparison": ["point", "predator", "prey", "theory", "expected", "observed", "low", "high", "verdict"],
}


@pytest.fixture(scope="module")
def finished(sweep, tmp_path_factory):
    return abm.run(sweep.with_values({"run.seed": None}), tmp_path_factory.mktemp("finished"))


def test_the_contract(finished):
    folder = finished.folder
    for name, columns in COLUMNS.items():
        assert set(columns) <= set(pd.read_csv(folder / f"{name}.csv"))
    assert "species.mite.count" in finished.comparison
    assert len(finished.populations) == 3 * 7 * 3 * 2
    spent = finished.budgets.groupby(["point", "replicate"])["time"].sum()
    assert spent.to_numpy() == pytest.approx(finished.trials["predator_time"].to_numpy())
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    assert manifest["complete"] is True and manifest["events"] == finished.events > 0
    assert (manifest["format"], manifest["version"], manifest["engine"]) == (1, abm.__version__, "compiled")
    others = {path.name for path in folder.iterdir() if path.suffix != ".csv"}
    assert others == {"scenario.toml", "manifest.json", "report.html", "figures"}


def test_its_scenario_file_reproduces_it(finished, tables_in, tmp_path):
    abm.run(finished.folder / "scenario.toml", tmp_path, report=False)
    assert tables_in(tmp_path) == tables_in(finished.folder)


def test_tables_read_back_as_they_were_in_memory(finished):
    loaded, in_memory = abm.load_results(finished.folder), abm.simulate(finished.scenario)
    assert loaded.names == in_memory.names
    for name in loaded.names:
        numbers = in_memory.table(name).select_dtypes("number").astype(float)
        read = loaded.table(name)[numbers.columns]
        assert not any(isinstance(cell, str) for cell in read.to_numpy().ravel()), name
        pd.testing.assert_frame_equal(read.astype(float), numbers, check_exact=True, obj=name)


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_a_recorded_scenario_is_recognised(name):
    text = abm.load_scenario(name).explicit().to_toml()
    assert parse_scenario(text.encode(), "scenario.toml").explicit().to_toml() == text


def test_finished_results_are_left_alone(finished, sweep):
    def state():
        return {path: path.stat().st_mtime_ns for path in finished.folder.rglob("*")}

    before = state()
    with pytest.raises(abm.InputError, match="not empty"):
        abm.run(finished.scenario, finished.folder)
    with pytest.raises(abm.InputError, match="different scenario"):
        abm.run(sweep.with_values({"run.duration": 3}), finished.folder, resume=True)
    assert abm.run(finished.scenario, finished.folder, resume=True).events == finished.events
    assert state() == before


def test_a_folder_of_other_files_is_not_resumed(sweep, tmp_path):
    (tmp_path / "trials.csv").write_text("mine")
    with pytest.raises(abm.InputError, match="holds other files"):
        abm.run(sweep, tmp_path, resume=True)
    assert [path.name for path in tmp_path.iterdir()] == ["trials.csv"]


@pytest.fixture
def exploding(monkeypatch):
    monkeypatch.setattr(limits, "GROWTH", 1000)

    def scenario(*rates):
        return abm.Scenario(
            run={"duration": 20, "replicates": 2, "seed": 1},
            species={"mite": {"count": 20}},
            sweep={"species.mite.birth_rate": rates},
        )

    return scenario


@pytest.mark.parametrize("existed", [False, True])
def test_a_refused_run_with_nothing_finished_frees_its_folder(exploding, tmp_path, existed):
    out = tmp_path if existed else tmp_path / "out"
    with pytest.raises(abm.InputError, match=r"point 0 \(species.mite.birth_rate = 1\).*exploded"):
        abm.run(exploding(1, 0), out, workers=1)
    assert list(tmp_path.iterdir()) == []
    assert abm.run(exploding(0.01, 0), out, report=False).events > 0


def test_a_refused_run_keeps_what_it_finished(exploding, tmp_path):
    with pytest.raises(abm.InputError, match=r"(?s)point 1 .*exploded.*kept in"):
        abm.run(exploding(0, 1), tmp_path, workers=1)
    assert list(tmp_path.glob("unfinished/*.zip"))


@pytest.mark.parametrize(
    "words", [["--workers", "0"], ["--engine", "x"], ["--resume"], ["--out", "."], ["--set", "run.x=1"]]
)
def test_refusals_wait_for_no_heavy_library(tmp_path, words):
    (tmp_path / "taken").touch()
    command = [sys.executable, "-X", "importtime", "-m", "abm", "run", "holling", *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 2 and "typer" in loaded
    assert not loaded & {"pandas", "numba", "mesa", "scipy", "matplotlib"}
