"""Reading the data of a calibration."""

import numpy as np
import pandas as pd
import pytest

import abm
from abm.inference.data import read_data
from abm.inference.series import SeriesTarget
from abm.inference.trials import TrialsTarget

SCENARIO = abm.load_scenario("lotka_volterra")
CLEAN = "time,hare,lynx\n0,30,4\n1,47.5,\n2,70,9\n"
FREE = {"species.hare.birth_rate": (0.5, 2)}


def read(tmp_path, text, **options):
    (tmp_path / "data.csv").write_text(text, encoding="utf-8")
    return read_data(SCENARIO, tmp_path / "data.csv", options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CLEAN, {}),
        ("\ufeffCounts at the lake\nTime (years);Lynx;Hares;notes\n2;9;70;\n0;4;30;ice\n1;NA;47,5;\n", {}),
        ('"","Year","Hare","Lynx"\n"1",1900,30,4\n"2",1901,47.5,NA\n"3",1902,70,9\n', {"start": 1900}),
        (
            "time,species,count\n0,hare,30\n0,Lynx lynx,4\n1,hare,47.5\n2,hare,70\n2,Lynx lynx,9\n",
            {},
        ),
        ("ta,a,tb,b,c\n0,30,0,4,1\n1,47.5,2,9,2\n2,70,,,3\n", {"columns": ["hare=a@ta", "lynx=b@tb"]}),
        ("site,time,hare,lynx\nA,0,30,4\nA,1,47.5,\nA,2,70,9\nB,0,1,1\n", {"where": "site=A"}),
    ],
)
def test_every_layout_gives_the_same_series(tmp_path, text, options):
    series = read(tmp_path, text, **options)
    assert series.values.tolist() == [30, 47.5, 70, 4, 9]
    assert series.times.tolist() == [0, 1, 2, 0, 2]
    assert series.species.tolist() == ["hare"] * 3 + ["lynx"] * 2


def test_replicates_and_errors(tmp_path):
    series = read(tmp_path, "replicate,time,hare,hare_se\nb,1,5,2\na,1,7,3\na,2,8,\n")
    assert (series.replicates.tolist(), series.errors.tolist()) == ([0, 0, 1], [3, 0, 2])


def test_scales_and_errors_are_applied_as_described(tmp_path):
    noise, scale = ["3", "lynx=20%"], {"hare": 0.5, "lynx": (1, 10)}
    target = SeriesTarget(SCENARIO, list(FREE), 1, read(tmp_path, CLEAN), noise, scale)
    size = 40_000
    recorded = target.observe(np.full((size, 5), 100.0), np.full((size, 1), 4.0), np.random.default_rng(1))
    deviations = np.array([3, 3, 3, 80, 80])
    assert (np.abs(recorded.mean(axis=0) - [50, 50, 50, 400, 400]) < 4 * deviations / size**0.5).all()
    assert recorded.std(axis=0) == pytest.approx(deviations, rel=0.02)


def test_the_prey_of_trials_are_matched_by_name_and_not_by_order():
    scenario = abm.load_scenario("switching").with_values({"sweep": None, "run.duration": 7})
    table = pd.DataFrame(
        {
            "cloeon offered": [5, 9],
            "cloeon eaten": [1, 2],
            "asellus offered": [20, 40],
            "asellus eaten": [8, 9],
        }
    )
    target = TrialsTarget(scenario, [], 1, read_data(scenario, table, {}), {})
    first = target.job.template.at(target.job.conditions[0])
    assert (first.species["cloeon"].count, first.species["asellus"].count, first.run.duration) == (5, 20, 7)
    with pytest.raises(abm.InputError, match="'midge' matches no species"):
        renamed = table.rename(columns=lambda name: name.replace("cloeon", "midge"))
        abm.calibrate(scenario, renamed, free=["species.notonecta.choice.switch_probability=0:1"])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time,hare,linx\n0,1,2\n1,2,3\n", {}, "'linx' matches no species.*Did you mean 'lynx'"),
        ("time,species,count\n1,fox,2\n2,hare,3\n", {}, "line 2: 'fox' matches no species"),
        ("when,hare\n0,1\n1,2\n", {}, "no column 'time'"),
        ("time,hare\n0,1\n1,many\n", {}, "line 3: 'many' under 'hare' is not a number"),
        ("time,hare\n1,1\n1,2\n", {}, "line 3: hare has a number for this time on line 2"),
        ("time,hare\n1,1\n,2\n", {}, "line 3: 'hare' has a number, but no time"),
        ("time,hare\n-1,1\n2,2\n", {}, "before the run starts"),
        ("time,hare,lynx\n1,1,\n2,2,\n", {}, "'lynx' holds no numbers"),
        ("year,hare\n1900,1\n1901,2\n", {}, "start=1900"),
        ("day,hare\n0,1\n1,2\n", {}, "in days, and the scenario's time_unit is year"),
        ("time,hare\n0,30\n1,-40\n2,50\n", {}, "below 0"),
        (CLEAN, {"noise": -1}, "0 or more"),
        (CLEAN, {"noise": {"fox": 1}}, "no 'fox'"),
        (CLEAN, {"scale": "0:1"}, "above 0"),
        (CLEAN, {"replaced": True}, "no meaning for a time series"),
        (CLEAN, {"nosie": 1}, "Did you mean 'noise'"),
        (CLEAN, {"replicates": 3}, "is for patterns"),
        (CLEAN, {"patterns": {"period": (1, 2)}}, "only one of the two"),
        (CLEAN, {"simulations": 10}, "from 1,000"),
        (CLEAN, {"resume": True}, "needs out="),
        ("pattern,low,high\nperiodd,1,2\n", {}, "no outcome 'periodd'"),
        ("pattern,low,high\npersistence,50,100\n", {}, "is a share"),
        ("pattern,low,high\n3/period,1,2\n", {}, "points run from 0 to 0"),
        ("pattern,value\nperiod,1\n", {}, "value and tolerance"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, text, options, cause):
    (tmp_path / "data.csv").write_text(text, encoding="utf-8")
    with pytest.raises(abm.InputError, match=cause):
        abm.calibrate(SCENARIO, tmp_path / "data.csv", free=FREE, **options)
