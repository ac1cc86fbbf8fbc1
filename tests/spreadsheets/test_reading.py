"""A file as people save it gives the trials of the clean one, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import abm
from abm.spreadsheets.trials import read_trials

ROWS = [(5, 3, 1.5), (10, 5, 1.5), (20, 8, 1.5), (40, 10, 2.25), (1200, 11, 2.25)]


def saved(header="offered,eaten,time", row="{},{},{}", decimal=".", before="", after="", end="\n"):
    lines = [
        row.format(n, eaten, str(time).replace(".", decimal), i + 1)
        for i, (n, eaten, time) in enumerate(ROWS)
    ]
    return (before + "\n".join([header, *lines]) + "\n" + after).replace("\n", end)


def same_as_clean(trials):
    return np.column_stack([trials.offered, trials.eaten, trials.duration]).tolist() == [
        list(row) for row in ROWS
    ]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "trials.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trials(path, **{"replaced": False} | options)

    return read


WAYS = {
    "clean": saved(),
    "tabs": saved("offered\teaten\ttime", "{}\t{}\t{}"),
    "decimal commas": saved("offered;eaten;time", "{};{};{}", ","),
    "quoted decimal commas": saved(row='{},{},"{}"', decimal=","),
    "thousands": saved("offered;eaten;time", "{};{};{}", ",").replace("1200", "1.200"),
    "separator line": saved("offered;eaten;time", "{};{};{}", before="sep=;\n"),
    "byte-order mark": saved(end="\r\n").encode("utf-8-sig"),
    "UTF-16": saved("offered\teaten\ttime", "{}\t{}\t{}", end="\r\n").encode("utf-16"),
    "code page": saved(before="Léman – 20 °C\n").encode("cp1252"),
    "title": saved(before="Prey eaten, by density; May\nTime,12:00\n\n"),
    "empty rows and columns": saved(",offered,,eaten,time,", ",{},,{},{},\n,,,,,", before=",,,,,\n"),
    "write.csv": saved('"","offered","eaten","time","note"', '"{3}",{0},{1},{2},NA'),
    "write.table": saved('"offered" "eaten" "time"', '"{3}" {0} {1} {2}'),
    "names with units": saved(" Prey Density (per arena) , No. EATEN ,Duration [h]", " {} , {} , {} "),
    "other names": saved("N0,NE,time_h,Prey,Predator", "{},{},{},Daphnia,Ischnura"),
    "floats": saved(row="{}.0,{}.00,{}"),
}


@pytest.mark.parametrize("way", WAYS)
def test_ways_of_saving(read, way):
    assert same_as_clean(read(WAYS[way]))


def test_another_code_page_is_never_guessed_silently(read):
    content = "offered,eaten,site\n5,3,Třeboň\n".encode("cp1250")
    assert "encoding=" in read(content, by="site").notices[0]
    assert list(read(content, by="site", encoding="cp1250").groups) == ["Třeboň"]


def test_workbook(tmp_path):
    book = Workbook()
    book.active.append(["Notes on the experiment"])
    page = book.create_sheet("May")
    for row in [
        ["Feeding trials"],
        [],
        [None, "Offered", "Eaten", "Time (min)"],
        *([None, *row] for row in ROWS),
    ]:
        page.append(row)
    book.save(path := tmp_path / "trials.xlsx")
    trials = read_trials(path, replaced=False)
    assert same_as_clean(trials)
    assert (list(trials.lines), trials.time_unit) == ([4, 5, 6, 7, 8], "minute")
    book.copy_worksheet(page)
    book.save(path)
    with pytest.raises(abm.InputError, match="sheet="):
        read_trials(path, replaced=False)
    assert same_as_clean(read_trials(path, replaced=False, sheet="May"))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    rows=st.permutations(ROWS),
    order=st.permutations(["Offered", "Eaten", "Time", "Site"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    separator=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    index=st.booleans(),
)
@pytest.mark.slow
def test_order_and_encoding_change_nothing(
    tmp_path_factory, rows, order, encoding, separator, decimal, end, index
):
    table = pd.DataFrame(rows, columns=["Offered", "Eaten", "Time"]).assign(Site='Léman; "süd", 2')[order]
    path = tmp_path_factory.getbasetemp() / "property.csv"
    table.to_csv(path, sep=separator, decimal=decimal, encoding=encoding, lineterminator=end, index=index)
    trials = read_trials(path, replaced=False, by="site")
    assert same_as_clean(trials)
    assert set(trials.groups) == {'Léman; "süd", 2'}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (saved(after="5,6,1\n"), {}, "line 7: 6 eaten of 5.*skip_impossible=True"),
        (saved(after="5,3.5,1\n"), {}, "line 7: 3.5 eaten is not a whole number.*skip_impossible=True"),
        (saved(after="5,-1,1\n"), {}, "line 7.*negative"),
        (saved(after="5,1,0\n"), {}, "line 7: a duration of 0"),
        (saved(after="5,two,1\n"), {}, "line 7: 'two' under 'eaten'"),
        (saved(after="5,1e999,1\n"), {}, "line 7.*not a number"),
        (saved(after='5,"1,1\n6,2,1\n'), {}, "quotation marks"),
        (saved(decimal=","), {}, "line 2: it has more cells"),
        (saved("id,offered,eaten,time", "{3},{0},{1},{2}", after="Total,1275,37,9\n"), {}, "line 7: 'Total'"),
        ("offered;eaten\n1.200;3\n", {}, "line 2.*decimal='point'"),
        ("offered;eaten;time\n5;3;1,5\n5;3;1.5\n", {}, "line 3.*another decimal mark"),
        ("density,offered,eaten\n1,5,3\n", {}, "'density', 'offered' could each be meant.*prey="),
        ("x,eaten\n5,3\n", {}, "Pass prey= with one of 'x'"),
        ("offered,eaten,predator\n5,3,17\n", {}, "count the predators or label them"),
        (saved(), {"replaced": None}, "replaced=True or replaced=False"),
        (saved(), {"prey": "ofered"}, "Did you mean 'offered'"),
        (saved(), {"prey": "eaten", "eaten": "eaten"}, "used twice"),
        (saved(), {"duration": "nan"}, "above 0"),
        (saved(), {"where": "time=3"}, "no row has '3'"),
        (saved(), {"skip_lines": [40]}, "no data on line 40"),
        ("offered,eaten,predators\n5,1,0\n", {}, "no trial offers prey to a predator"),
        ("", {}, "no table"),
        ("offered,eaten\n", {}, "no table"),
        (b"PK\x03\x04 cut short", {}, "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "old or password-protected"),
        pytest.param("offered,eaten\n" + "5,1\n" * 100_001, {}, "limit of 100,000 rows", id="too long"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(abm.InputError, match=message):
        read(content, **options)


def test_nothing_is_dropped_silently(read):
    trials = read(saved(after="5,NA,1\n5,,1\n5,6,1\n0,0,1\n9,1,1\n"), skip_impossible=True, skip_lines=[11])
    assert same_as_clean(trials)
    for notice in (
        "Left out lines 7, 8",
        "Skipped line 9",
        "Left out line 10",
        "Set aside line 11",
        "'offered'",
    ):
        assert notice in " ".join(trials.notices)


@pytest.mark.parametrize("where", ["pond=1", "pond!=2", {"pond": [1.0]}])
def test_rows_left_out_are_never_judged(read, where):
    trials = read(saved("offered,eaten,time,pond", "{},{},{},1", after='5,6,"1,5",2\nx,,,2\n'), where=where)
    assert same_as_clean(trials)
    assert not any("line" in notice for notice in trials.notices)


def test_survivors_show_that_prey_were_not_replaced(read):
    assert read("density,eaten,alive\n5,3,2\n9,4,5\n", replaced=None).replaced is False


def test_columns_pair_off_by_kind(read):
    trials = read("Midge eaten,Daphnia offered,Midge offered,Daphnia eaten\n1,20,10,2\n")
    assert (trials.kinds, trials.offered.tolist(), trials.eaten.tolist()) == (
        ("midge", "daphnia"),
        [[10, 20]],
        [[1, 2]],
    )


def test_an_unrecognised_column_in_hours_is_pointed_to():
    table = pd.DataFrame({"offered": [5, 10, 20, 40], "eaten": [3, 5, 8, 10], "Dauer (h)": 2.5})
    assert any("Is it 'Dauer (h)'?" in notice for notice in abm.fit(table, replaced=False).notices)
