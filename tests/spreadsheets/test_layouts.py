"""Columns that mislead and the layouts that people keep: the known trials, or a question."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
from abm.errors import Question
from abm.spreadsheets.trials import read_trials

FOLDER = Path(__file__).with_name("tables")
BASE = [(1.66600, 0.0854964)]
TABLES = [
    ("base", {}, BASE),
    ("dead_is_not_eaten", {}, BASE),
    ("survivors_and_dead_flag", {}, BASE),
    ("percent_eaten", {}, [(1.41462, 0.00257209)]),
    ("T_is_temperature", {}, BASE),
    ("time_is_clock", {"duration": 1}, BASE),
    ("predator_number_is_id", {"predators": 1}, BASE),
    ("duration_missed", {}, [(0.0921877, 2.86418)]),
    ("stacked_blocks", {}, [(0.910648, 0.105933)]),
    ("number_as_header", {"duration": "1"}, BASE),
    ("two_by", {"by": ["Sex", "Cover"], "where": ["Sex=m", "Cover=weed"]}, [(0.18823, 0.161829)]),
    ("survivors_only", {}, BASE),
    ("means", {}, [(1.53978, 0.0815908)]),
    ("no_header", {"no_header": True, "prey": "1", "eaten": "2"}, BASE),
    ("replicates_across", {}, BASE),
    ("side_by_side", {}, [*BASE, (0.439975, 0.148174)]),
    ("predator_density", {"replaced": True}, [(0.637457, 0.117711)]),
]


@pytest.mark.parametrize(("name", "options", "right"), TABLES, ids=[row[0] for row in TABLES])
def test_tables_that_were_misread(name, options, right):
    path = FOLDER / f"{name}.csv"
    fits = abm.fit(path, models="type2", **{"replaced": False} | options).fits
    np.testing.assert_allclose(fits[["attack_rate", "handling_time"]], right, rtol=2e-5)


@pytest.mark.parametrize(
    ("name", "doubt"),
    [("time_is_clock", "930 to 1415"), ("predator_number_is_id", "label"), ("no_header", "no header")],
)
def test_tables_in_doubt(name, doubt):
    with pytest.raises(Question, match=doubt):
        read_trials(FOLDER / f"{name}.csv", replaced=False)


def test_several_factors_make_groups():
    trials = read_trials(FOLDER / "two_by.csv", replaced=False, by=["Sex", "Cover"])
    assert set(trials.groups) == {"f/bare", "f/weed", "m/bare", "m/weed"}


OFFERED = np.repeat([3, 6, 12, 24, 48, 96], 4)
HOURS = np.tile([2, 2, 4, 8], 6)
NAMES = {
    "offered": ["Offered", "Density", "N0", "Prey density", "eggs_start", "InitialPrey", "Larvae offered"],
    "eaten": ["Eaten", "NE", "No. killed", "Clam_Consumed", "num.eaten", "Dead", "PreyEaten"],
    "left": ["Alive", "Prey remaining", "survivors", "Not eaten"],
    "percent": ["Eaten (%)", "percent_consumed", "% killed"],
    "hours": ["Time (h)", "Duration", "ElapsedHrs", "trial_time", "Dauer (h)", "hours", "Tiempo"],
}


def decoys(rng, offered):
    """Columns that have no role, and most of them a name that suggests one."""
    size = len(offered)
    return {
        "Dead": rng.integers(0, 2, size),
        "Predator dead": rng.integers(0, 2, size),
        "T (°C)": rng.choice([12, 18, 24], size),
        "Temp": rng.choice([12, 18, 24], size),
        "Time": rng.choice([930, 1100, 1415], size),
        "Start time": rng.choice(["09:30", "14:00"], size),
        "Starvation (h)": rng.choice([24, 48], size),
        "Day": rng.integers(1, 6, size),
        "Predator number": rng.permutation(size) + 1,
        "Predator mass (g)": rng.uniform(1, 3, size).round(2),
        "Predator": ["Anax"] * size,
        "Initial length (mm)": rng.integers(20, 30, size),
        "Stem density": rng.choice([100, 200], size),
        "Partially eaten": rng.binomial(offered, 0.05),
        "Biomass eaten (mg)": rng.uniform(0, 3, size).round(2),
        "End time": rng.choice(["16:00", "16:30"], size),
        "Treatment": rng.choice(["control", "warm"], size),
        "Tank": rng.integers(1, 7, size),
        "Predator ID": rng.integers(1, 9, size),
        "Rep": np.arange(size) % 4 + 1,
        "n": np.arange(size) + 1,
        "Notes": rng.choice(["", "", "dead", "left", "moulted; slow"], size),
    }


def dressed(seed):
    """The text of a file, and the trials that it holds."""
    rng, pick = np.random.default_rng(seed), random.Random(seed)
    hours = HOURS if pick.random() < 0.5 else np.ones_like(HOURS)
    eaten = rng.binomial(OFFERED, abm.expected_eaten(OFFERED, 0.9, 0.15, hours) / OFFERED)
    values = {"offered": OFFERED, "eaten": eaten, "left": OFFERED - eaten, "hours": hours}
    values["percent"] = (100 * eaten / OFFERED).round(1)
    roles = ["offered", *pick.choice([["eaten"], ["eaten"], ["left"], ["percent"], ["eaten", "left"]])]
    if hours is HOURS:
        roles.append("hours")
    extra = decoys(rng, OFFERED)
    table = {name: extra[name] for name in pick.sample(sorted(extra), pick.randint(0, 5))}
    table |= {pick.choice(NAMES[role]): values[role] for role in roles}
    frame = pd.DataFrame(table).sample(frac=1, random_state=seed)
    text = pick.choice(["", "Feeding trials\n", "Prey eaten, by density\nTime,12:00\n\n"])
    separator = pick.choice(",;\t")
    for number, block in enumerate(pick.choice([[frame], [frame], [frame[:10], frame[10:]]])):
        text += pick.choice(["", f"\nRun {number}\n"])
        text += block[pick.sample(list(frame), frame.shape[1])].to_csv(index=False, sep=separator)
    return text + pick.choice(["", "\nCounted twice\n"]), sorted(zip(OFFERED, eaten, hours, strict=True))


@pytest.mark.slow
def test_a_dressed_table_gives_the_known_trials_or_a_question(tmp_path):
    path, unaided, count = tmp_path / "trials.csv", 0, 400
    for seed in range(count):
        text, known = dressed(seed)
        path.write_text(text, encoding="utf-8")
        try:
            trials = read_trials(path, replaced=False)
        except abm.InputError as error:
            assert "=" in str(error), text  # it names an option
            continue
        read = sorted(zip(trials.offered[:, 0], trials.eaten[:, 0], trials.duration, strict=True))
        assert (read, set(trials.predators), set(trials.groups)) == (known, {1}, {"all"}), text
        unaided += 1
    print(f"{unaided} of {count} unaided")
    assert unaided > 0.6 * count


def test_a_block_that_lacks_a_column_is_not_lost(tmp_path):
    (path := tmp_path / "a.csv").write_text("Offered,Eaten\n5,3\n9,4\nOffered,Taken,Time\n5,1,1\n9,2,1\n")
    with pytest.raises(abm.InputError, match="has no column"):
        read_trials(path, replaced=False)


def test_means_are_never_skipped_as_impossible():
    table = pd.DataFrame({"offered": [4, 8, 16, 32], "eaten": [3, 4.6, 7.4, 9]})
    with pytest.raises(abm.InputError, match="seems to hold means"):
        read_trials(table, replaced=False, skip_impossible=True)


def test_a_question_prints_the_commands_that_settle_it(command):
    assert "abm fit example:daphnia --not-replaced" in command("fit", "example:daphnia").stderr
