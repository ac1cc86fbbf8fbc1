"""abm fit, abm selectivity and abm plan, as a user runs them."""

import pandas as pd
import pytest

import abm
from abm.likelihood.models import SHAPES


@pytest.mark.slow
def test_fit_writes_tables_a_report_and_a_scenario_of_the_design(command, tmp_path):
    done = command("fit", "example:daphnia", "--not-replaced", "--out", "out")
    assert done.returncode == 0
    assert "Took prey from 'Offered'" in done.stderr
    fits = pd.read_csv(tmp_path / "out" / "fits.csv")
    contract = "group model n attack_rate handling_time attack_rate_se handling_time_se nll aic"
    assert " ".join(fits.columns[:9]) == contract
    assert set(fits.model) == {"type1", "type2", "type3", "flexible", "finite"}
    scenario = abm.load_scenario(tmp_path / "out" / "scenario.toml")
    assert [point.species["prey"].count for point in scenario.points] == [3, 6, 12, 24, 48, 96]
    assert len(abm.simulate(scenario).trials) == 60
    assert (tmp_path / "out" / "figures" / "response.svg").exists()


@pytest.mark.slow
def test_the_names_of_groups_stay_text(tmp_path):
    names = ["=1+1", "<b>$x^$</b>", "../up"]
    table = pd.DataFrame([(name, 5 * 2**i, 3 + 2 * i) for name in names for i in range(4)])
    fit = abm.fit(
        table.set_axis(["site", "offered", "eaten"], axis=1), by="site", replaced=False, models="type2"
    )
    folder = fit.save(tmp_path / "out")
    assert "'=1+1" in set(pd.read_csv(folder / "fits.csv").group)
    assert "<b>" not in (folder / "report.html").read_text(encoding="utf-8")
    assert len(list(folder.glob("scenario-*.toml"))) == 3
    with pytest.raises(abm.InputError, match="not empty"):
        fit.save(folder)


@pytest.mark.parametrize(
    ("eaten", "models"),
    [([0, 0, 0, 0], ()), ([5, 10, 20, 40], ()), *(([3, 5, 8, 10], shape) for shape in SHAPES)],
)
def test_every_fit_has_a_report_and_the_same_limits(eaten, models, tmp_path):
    table = pd.DataFrame({"offered": [5, 10, 20, 40], "eaten": eaten})
    folder = abm.fit(table, replaced=False, models=models).save(tmp_path / "out")
    assert (folder / "report.html").exists()
    assert {"attack_rate_high", "handling_time_high"} <= set(pd.read_csv(folder / "fits.csv"))


def test_bad_input_leaves_nothing_behind(command, tmp_path):
    done = command("fit", "example:daphnia")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "--not-replaced" in done.stderr


@pytest.mark.slow
def test_selectivity(command, tmp_path):
    assert command("selectivity", "example:bottles", "--out", "out").returncode == 0
    table = pd.read_csv(tmp_path / "out" / "selectivity.csv")
    assert (abs(table.w - [0.04762, 0.19048, 0.47619, 0.28571]) < table.w_high - table.w_low).all()
    assert (tmp_path / "out" / "figures" / "selectivity.png").exists()


@pytest.mark.slow
def test_plan(command):
    design = ["plan", "--attack-rate", 0.5, "--handling-time", 0.1, "--replicates", 5, "--duration", 2]
    done = command(*design, "--densities", "5,20,80", "--repeats", 50)
    assert (done.returncode, done.stdout.splitlines()[0]) == (
        0,
        "50 experiments of 15 trials, prey not replaced.",
    )
    assert command(*design, "--densities", "5").returncode == 2
