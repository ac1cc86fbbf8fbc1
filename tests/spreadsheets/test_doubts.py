"""More layouts of trials, and columns that must not be taken or passed over without a word."""

import numpy as np
import pandas as pd
import pytest

import abm
from abm.errors import Question
from abm.spreadsheets.trials import read_trials

OFFERED = np.repeat([4, 8, 16, 32, 64, 100], 5)
EFFORT = np.tile([1, 2, 4, 8, 8], 6)
RANDOM = np.random.default_rng(1)
EATEN, EATEN_WITH_EFFORT = (
    RANDOM.binomial(OFFERED, abm.expected_eaten(OFFERED, 0.9, 0.15, effort) / OFFERED)
    for effort in (1, EFFORT)
)
GRID = EATEN.reshape(6, 5)
PLAIN = {"Density": OFFERED, "Eaten": EATEN}
VARIED = {"Density": OFFERED, "Eaten": EATEN_WITH_EFFORT}
MEANS = {"Density": OFFERED[::5], "Eaten": GRID.mean(axis=1)}


def read(columns, **options):
    return read_trials(pd.DataFrame(columns), replaced=False, **options)


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


LAYOUTS = {
    "densities across": lines(["Rep", *OFFERED[::5]], *np.column_stack([range(1, 6), GRID.T])),
    "sideways": lines(["Density", *OFFERED], ["Eaten", *EATEN]),
    "replicates with their mean": lines(
        ["Density", "R1", "R2", "R3", "R4", "R5", "Mean", "SE"],
        *([offered, *row, row.mean(), 0.5] for offered, row in zip(OFFERED[::5], GRID, strict=True)),
    ),
    "titled sections": lines(
        ["Density", "Eaten"],
        ["May"],
        *np.column_stack([OFFERED, EATEN])[:10],
        ["June"],
        *np.column_stack([OFFERED, EATEN])[10:],
    ),
    "a concentration beside the number": lines(
        ["Density (m-2)", "No. prey", "Eaten"], *np.column_stack([4 * OFFERED, OFFERED, EATEN])
    ),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_gives_the_plain_trials(tmp_path, text):
    (path := tmp_path / "trials.csv").write_text(text, encoding="utf-8")
    trials, plain = read_trials(path, replaced=False), read(PLAIN)
    assert np.array_equal([trials.offered, trials.eaten], [plain.offered, plain.eaten])


DOUBTS = {
    "an unknown name for the duration": (VARIED | {"Tiempo": EFFORT}, "duration='Tiempo'"),
    "an unknown name for the predators": (VARIED | {"Crabs": EFFORT}, "predators='Crabs'"),
    "times of starting and ending": (
        VARIED | {"Start": "8:00", "End": [f"{8 + hours}:00" for hours in EFFORT]},
        "differed in length",
    ),
    "a time of day": (PLAIN | {"Time": np.tile([9.3, 10.15, 11, 14.45, 15.3], 6)}, "time of day"),
    "a fraction of a day": (PLAIN | {"Time": np.tile([0.375, 0.4, 0.42, 0.44, 0.46], 6)}, "time of day"),
    "numbered predators": (PLAIN | {"Predators": np.tile(range(1, 6), 6)}, "may label"),
    "controls": (
        {
            "Density": OFFERED,
            "Eaten": EATEN * (EFFORT > 1),
            "Treatment": np.where(EFFORT > 1, "crab", "control"),
        },
        "Treatment!=control",
    ),
    "a scaled density": ({"Density": 4 * OFFERED, "N": OFFERED, "Eaten": EATEN}, "prey='N'"),
    "merged cells": (PLAIN | {"Density": np.where(EFFORT == 1, OFFERED, np.nan)}, "merged cells"),
    "whole means": (MEANS | {"Eaten": GRID[:, 0], "n": 5}, "mean of several"),
    "numbered counts": (
        {"Density": OFFERED[::5]} | {f"Eaten {at + 1}": GRID[:, at] for at in range(5)},
        "may be replicates",
    ),
    "an unnamed error": (MEANS | {"Eaten": [f"{mean} ± 0.5" for mean in MEANS["Eaten"]], "n": 5}, "after ±"),
}


@pytest.mark.parametrize(("columns", "doubt"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_asked_about_and_each_answer_settles_it(columns, doubt):
    with pytest.raises(Question, match=doubt) as asked:
        read(columns)
    for answer in asked.value.answers:
        assert len(read(columns, **eval(f"dict({answer})"))) >= 6


@pytest.mark.parametrize(
    ("columns", "refusal"),
    [
        ({"Density": OFFERED, "Survival": 100 - 100 * EATEN // OFFERED}, "percentages"),
        (PLAIN | {"Duration": np.tile([2, 120], 15), "Unit": ["h", "min"] * 15}, "more than one unit"),
    ],
)
def test_skipping_rows_cannot_hide_a_wrong_unit(columns, refusal):
    with pytest.raises(abm.InputError, match=refusal):
        read(columns, skip_impossible=True)


@pytest.mark.parametrize(
    ("extra", "notice"),
    [
        ({"Number of fish": 3}, "predators='Number of fish'"),
        ({"Species": np.where(EFFORT > 2, "perch", "roach")}, "by='Species'"),
        ({"Mass (g)": EFFORT}, "covariates='Mass (g)'"),
        ({"Individual": list("abcde") * 6}, "individual='Individual'"),
    ],
)
def test_an_unused_column_that_matters_is_pointed_to(extra, notice):
    assert notice in " ".join(read(VARIED | extra).notices)


def test_a_treatment_without_an_effect_is_only_listed():
    unused = {"Treatment": np.where(EFFORT > 2, "warm", "control"), "Pconsumed": (EATEN > 3) / 2}
    notices = " ".join(read(PLAIN | unused).notices)
    assert "Not used: 'Treatment'" in notices and "by=" not in notices


def test_errors_are_read_however_they_are_written():
    cells = [f"{mean} ± 1.5" for mean in MEANS["Eaten"]]
    plain = read(MEANS | {"SD": 1.5, "n": 4})
    for columns in (MEANS | {"S.E.": 0.75}, {"Density": OFFERED[::5], "Eaten (mean ± SD)": cells}):
        np.testing.assert_allclose(read(columns | {"n": 4}).eaten, plain.eaten)
