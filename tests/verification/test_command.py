"""`abm verify` and `abm.verify`: what they report, and how they end."""

import sys

import pandas as pd
import pytest

import abm
from abm.cli.main import main
from abm.verification.checks import Finding, Observed, Wrong
from abm.verification.running import judged


@pytest.mark.slow
def test_the_command_prints_a_table_and_writes_a_report(command, tmp_path):
    done = command("verify", "type1", "--seed", 5)
    assert done.returncode == 0
    assert all(word in done.stdout for word in ("expected", "observed", "interval", "passes", "seed 5"))
    (folder,) = (tmp_path / "results").iterdir()
    assert "count in place of density" in (folder / "report.html").read_text(encoding="utf-8")
    written = pd.read_csv(folder / "verification.csv")
    assert written["observed"].tolist() == pytest.approx(abm.verify("type1", seed=5)["observed"].tolist())


@pytest.mark.parametrize("broken", [lambda density, rate: 1.02 * density * rate, lambda *_: 1 / 0])
def test_a_fault_or_a_crash_exits_with_1(broken, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("abm.theory.type1", broken)
    monkeypatch.setattr(
        sys, "argv", ["abm", "verify", "type1", "hill", "--seed", "1", "--out", str(tmp_path)]
    )
    with pytest.raises(SystemExit) as ending:
        main()
    assert ending.value.code == 1
    assert "Failed: 1 of 2 comparisons (seed 1), in type1." in capsys.readouterr().out


def test_bad_input_is_refused_and_nothing_is_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for options, message in (
        ({"checks": "tpye2"}, "Did you mean 'type2'"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"out": tmp_path}, "not empty"),
    ):
        with pytest.raises(abm.InputError, match=message):
            abm.verify(**options)


def test_a_check_gives_the_same_numbers_in_any_company_and_others_on_another_seed():
    alone, together, other = (
        abm.verify(names, seed=seed) for names, seed in ((["hill"], 1), (["type1", "hill"], 1), (["hill"], 2))
    )
    assert alone["observed"][0] == together["observed"][1] != other["observed"][0]


def test_thorough_resolves_a_rate_to_a_thousandth():
    row = abm.verify("hill", seed=1, thorough=True).iloc[0]
    assert row["verdict"] == "passes"
    assert row["high"] - row["observed"] < 0.001 * row["expected"]


@pytest.mark.parametrize(
    ("observed", "verdict"),
    [
        (Observed(10.4, 0.1), "passes"),
        (Observed(10.5, 0.1), "fault"),
        (Observed(10.001), "fault"),
        (Observed(10, 1), "weak"),
        (Observed(float("nan"), 0.1), "fault"),
    ],
)
def test_verdict(observed, verdict):
    assert judged(Finding("rate", 10, observed, Wrong("too fast", 12)))["verdict"] == verdict
