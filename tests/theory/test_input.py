"""Every public function refuses bad input by name, and treats all kinds of array alike."""

import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import abm
from abm import InputError, theory

# A valid call of each function. The last axis of those in OVER_PREY runs over three prey.
ELEMENTWISE = {
    "type1": (20, 0.5),
    "type2": (20, 0.5, 0.1),
    "michaelis_menten": (20, 10, 5),
    "hill": (20, 0.5, 0.1, 2),
    "exposed": (20, 4, 0.25),
    "separate_curves": (20, 0.5, 0.1),
    "murdoch_null": (0.2, 2),
    "gut_limited": (5, 3, 10),
    "search_image": (5, 0.1, 0.3, 0.1),
    "practice": (5, 0.1, 0.3, 0.4),
    "ivlev": (5, 0.25),
    "ideal_gas": (2, 1, 0.5),
    "beddington_deangelis": (5, 0.1, 3, 0.2),
    "interference": (5, 0.1, 3, 0.2),
    "varied_individuals": (5, 0.1, 0.3, 0.2),
    "rogers": (20, 0.5, 0.1, 2, 3),
    "finite_trial": (20, 0.5, 0.3, 2, False),
    "finite_trial_tail": (3, 20, 0.5, 0.3, 2, False),
    "marginal_value": (30, 0.2, 0.1, 2),
    "sieve_retention": (3, 2, 0.5, 4, 0.3),
    "filtering_rates": (20, 5, 2, 3),
    "nicholson_bailey": (20, 5, 2, 0.05, 1, 3),
    "birth_death_immigration": (10, 0.3, 0.5, 2, 4),
}
N, A, H, W = [20, 30, 5], [0.5, 0.2, 0.9], [0.1, 0.4, 0.05], [0.1, 0.4, 0.3]
OVER_PREY = {
    "legovic": (N, A, H, W),
    "legovic_vk": (N, A, H, W),
    "legovic_depleting": (N, A, H, 2, 3),
    "familiar_in_sight": (N, A, H, 0.2),
    "last_meal_switching": (N, A, H, 0.2),
    "optimal_diet": (N, A, H),
    "sieve_feeding": (N, W, A, H),
    "w_from_fractions": (N, [3, 4, 1]),
    "w_from_forage_ratios": (A,),
    "w_from_electivities": (W,),
    "w_from_filtering_rates": (A,),
    "w_from_feeding_rates": (A, N),
    "forage_ratio": (N, A),
    "ivlev_electivity": (N, A),
    "w_prime": (W,),
    "relative_electivity": (W,),
}
OTHERS = {
    "food_web": ([A, H], [4, 3], W),
    "after_last_meal": ([N, A, H], H),
    "PredatorPrey": (1, 0.01, 0.1, 0.2, 0.1, 500, 3, 0.2),
}
CALLS = ELEMENTWISE | OVER_PREY | OTHERS
SETTINGS = {"replaced", "generations"}
SIGNED = {"e", "f", "g"}


def valid(name):
    return dict(zip(inspect.signature(getattr(theory, name)).parameters, CALLS[name], strict=False))


def call(name, **changes):
    return getattr(theory, name)(**valid(name) | changes)


def parts(result):
    return [np.asarray(part, dtype=float) for part in (result if isinstance(result, tuple) else [result])]


def assert_same(found, expected):
    for ours, theirs in zip(parts(found), parts(expected), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, strict=True)


def test_every_public_name_is_tried_here():
    assert {*CALLS, "nullclines", "large_number_limit"} == set(theory.__all__)


@pytest.mark.parametrize("name", CALLS)
def test_each_argument_refuses_what_is_not_an_amount(name):
    is_selectivity = getattr(theory, name).__module__.endswith("electivity")
    for argument, value in valid(name).items():
        bad = ["5", ["5", 1], {"a": 1}, 1j, [[1, 2], [3]], pd.Series(["a"]), np.timedelta64(2, "h")]
        if argument not in SIGNED and (name, argument) != ("optimal_diet", "energy"):
            bad.append(np.full(np.shape(value), -1.0))
        if not is_selectivity:
            bad += [np.full(np.shape(value), np.nan), pd.NA, np.ma.masked_all(np.shape(value))]
        for wrong in bad:
            with pytest.raises(InputError, match=rf"^{argument}\b"):
                call(name, **{argument: wrong})


@pytest.mark.parametrize(
    ("name", "argument", "value", "message"),
    [
        ("type2", "density", -30, "density is -30, but it must be at least 0"),
        ("type2", "density", [5, np.inf], r"density\[1\] is inf, but it must be finite"),
        ("type2", "density", None, "missing"),
        ("type2", "density", True, "a number"),
        ("finite_trial", "replaced", "no", "True or False"),
        ("finite_trial", "replaced", None, "True or False"),
        ("finite_trial_tail", "replaced", [True, False], "True or False"),
        ("finite_trial", "prey", 20.5, "whole"),
        ("finite_trial_tail", "eaten", 1.5, "whole"),
        ("gut_limited", "capacity", 2.5, "whole"),
        ("interference", "predators", 2.5, "whole"),
        ("beddington_deangelis", "predators", 0, "at least 1"),
        ("marginal_value", "prey", 10**12, "at most 10,000,000"),
        ("nicholson_bailey", "generations", [2, 3], "single"),
        ("exposed", "refuge_fraction", 30, "at most 1"),
        ("search_image", "naive_detection", 1.1, "at most 1"),
        ("last_meal_switching", "switch_probability", 1.1, "at most 1"),
        ("last_meal_switching", "switch_probability", W, "same for all prey"),
        ("sieve_feeding", "retention", 2, "at most 1"),
        ("murdoch_null", "prey_share", 20, "at most 1"),
        ("w_from_electivities", "e", [0.5, -2], "at least -1"),
        ("ivlev", "bout_length", 0, "more than 0"),
        ("legovic", "handling_time", [0.1, 0.2], r"shape \(2,\), which does not fit density's \(3,\)"),
        ("legovic_vk", "half_saturation", 0, "undefined"),
        ("food_web", "predators", N, "does not fit"),
        ("after_last_meal", "captures", [N, A], "a row and a column"),
        ("after_last_meal", "captures", np.eye(3), "no single long-run diet"),
        ("after_last_meal", "captures", [N, A, [0, 0, 0]], "no single long-run diet"),
        ("PredatorPrey", "capacity", [100, 200], "single"),
        ("PredatorPrey", "refuge_fraction", 2, "at most 1"),
    ],
)
def test_a_value_out_of_its_range_is_refused(name, argument, value, message):
    with pytest.raises(InputError, match=message) as error:
        call(name, **{argument: value})
    assert argument in str(error.value)


def test_scenarios_times_and_methods_are_checked():
    for function in (theory.nullclines, theory.large_number_limit, theory.PredatorPrey.of):
        with pytest.raises(InputError, match=r"^scenario"):
            function("holling")
    for times in ([], 3, [2, 1], [-1, 1], [[0, 1]]):
        with pytest.raises(InputError, match=r"^times"):
            theory.large_number_limit(abm.load_scenario("holling"), times)
    model = call("PredatorPrey")
    with pytest.raises(InputError, match=r"^prey"):
        model.prey_nullcline(-1)
    with pytest.raises(InputError, match=r"^capacity"):
        dataclasses.replace(model, capacity=-1)
    assert pickle.loads(pickle.dumps((model, theory.type2))) == (model, theory.type2)


@pytest.mark.parametrize("name", ELEMENTWISE)
@pytest.mark.parametrize("container", [list, tuple, np.array, pd.Series])
def test_any_argument_may_be_many_values(name, container):
    for argument, value in valid(name).items():
        if argument in SETTINGS:
            continue
        singly = [parts(call(name, **{argument: each})) for each in (value, 2 * value)]
        expected = tuple(np.stack(pair) for pair in zip(*singly, strict=True))
        assert_same(call(name, **{argument: container([value, 2 * value])}), expected)


@pytest.mark.parametrize("name", OVER_PREY)
@pytest.mark.parametrize("container", [list, np.array, pd.DataFrame])
@pytest.mark.parametrize("size", [2, 3], ids=["oblong", "square"])
def test_a_table_is_taken_row_by_row(name, container, size):
    for argument, value in valid(name).items():
        rows = [np.roll(value, shift) * (1 + shift) for shift in range(size)]
        if argument in ("e", "w", "retention"):
            rows = [row / 3 for row in rows]
        singly = [parts(call(name, **{argument: row})) for row in rows]
        table = container([np.atleast_1d(row).tolist() for row in rows])
        assert_same(call(name, **{argument: table}), tuple(map(np.stack, zip(*singly, strict=True))))


@pytest.mark.parametrize("name", OVER_PREY)
def test_one_number_stands_for_every_prey(name):
    listed = [argument for argument, value in valid(name).items() if np.ndim(value)]
    for kept in listed:
        others = [argument for argument in listed if argument != kept]
        assert_same(
            call(name, **dict.fromkeys(others, 0.5)), call(name, **dict.fromkeys(others, (0.5, 0.5, 0.5)))
        )


def test_tables_that_once_gave_wrong_numbers():
    switching = theory.last_meal_switching([[5, 5], [10, 2]], 0.5, 0.1, 0.2)
    np.testing.assert_allclose(switching, [[1.15, 1.15], [2.95, 0.23]], atol=0.005)
    assert_same(theory.sieve_feeding(N, W, 0.5, H), theory.legovic(N, 0.5, H, W))
    webs = theory.food_web([[A, H], [H, A]], [4, 3])
    assert_same(webs[1], [np.multiply(H, 4), np.multiply(A, 3)])
    diets = theory.after_last_meal([[N, A, H], [A, N, H]], H)
    assert_same(diets[1], theory.after_last_meal([A, N, H], H))


@pytest.mark.parametrize("name", [*OVER_PREY, "type2"])
def test_series_are_matched_by_label_in_the_order_of_the_first(name):
    lists = valid(name) | {"type2": {"density": N, "attack_rate": A, "handling_time": H}}.get(name, {})
    series = {key: pd.Series(value, list("zxy")) for key, value in lists.items() if np.ndim(value)}
    shuffled = {key: value.iloc[np.roll([0, 1, 2], turn)] for turn, (key, value) in enumerate(series.items())}
    assert_same(call(name, **shuffled), call(name, **lists))


def test_the_labels_of_tables():
    rates = pd.DataFrame([A, H], ["pike", "perch"], list("xyz"))
    flows = theory.food_web(rates, pd.Series({"perch": 3, "pike": 4}), pd.Series(W, list("xyz"))[::-1])
    assert_same(flows, call("food_web"))
    captures = pd.DataFrame([N, A, H], list("xyz"), list("xyz"))
    assert_same(theory.after_last_meal(captures[::-1], H), call("after_last_meal"))
    pd.testing.assert_frame_equal(theory.type1(rates, rates.iloc[::-1, ::-1]), rates**2)
    assert theory.type2(pd.Series({"b": 20, "a": 0}), 0.5, 0.1).to_dict() == {"b": 5, "a": 0}


def test_labels_that_do_not_match_are_refused():
    density = pd.Series(N, list("xyz"))
    for other in (pd.Series(A, list("xyw")), pd.Series(A, list("xxy")), pd.Series({"x": 0.5})):
        with pytest.raises(InputError, match=r"^attack_rate has the labels"):
            theory.type1(density, other)
    assert_same(theory.type1(density, pd.Series(A)), theory.type1(N, A))


def test_values_with_a_documented_meaning_are_kept():
    assert_same(theory.w_from_filtering_rates([1, np.nan, -1, 3]), [0.25, np.nan, 0, 0.75])
    assert_same(theory.w_prime(pd.Series([0.2, None, 0.8], dtype="Float64")), [0.25, np.nan, 1])
    assert_same(theory.legovic([20, 20], 0.5, 0.1, [True, False]), [5, 0])
    assert_same(theory.finite_trial(2.5, 2, 0, 1, np.True_), (5, 5))
    assert theory.rogers(20, 0.5, 0.1, np.inf) == 20
    assert theory.gut_limited(5, np.inf, 10) == 5


def test_the_package_may_pass_an_unknown_to_a_formula():
    inside = {"__name__": "abm.compare.example", "theory": theory, "unknown": np.nan}
    assert np.isnan(eval("theory.type2(unknown, 0.5, 0.1)", inside))
