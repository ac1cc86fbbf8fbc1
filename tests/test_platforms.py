"""What Windows and macOS would do to the package, as far as any system can imitate it."""

import ast
import codecs
import re
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.cli.console import _plain_text
from abm.files import append_csv, csv_bytes

ROOT = Path(__file__).parents[1]
CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini", "._trials.csv")
# &&, ||, a continued line, VARIABLE=value or `time` before a command, and a bare list.
NOT_POWERSHELL = re.compile(r"&&|\|\||\\$|^[A-Z_]+=|^time |--[\w-]+ [\w.=]+,\w")


def scenario(prey):
    link = {"attack_rate": 1, "handling_time": 0.1}
    species = {prey: {"count": 5}, "lynx": {"count": 1, "eats": {prey: link}}}
    return abm.Scenario(name="small", run={"duration": 1, "replicates": 2, "seed": 1}, species=species)


def test_the_manuals_commands_use_no_syntax_that_powershell_lacks():
    commands = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        text = re.sub(r"#!/bin/bash.*?```", "", page.read_text("utf-8"), flags=re.S)  # a cluster's job script
        start = r"(?:[A-Z_]+=\S+ |time )?(?:abm|python3?|py|pip|pytest|dask) "
        commands += re.findall(rf"(?:^ *|`)({start}[^`\n]*)", text, re.M)
    assert len(commands) > 50
    assert [command for command in commands if NOT_POWERSHELL.search(command)] == []


def test_no_text_file_is_opened_in_the_default_encoding():
    place_of_encoding = {"read_text": 0, "write_text": 1, "open": 2}
    found = []
    for path in [*ROOT.glob("abm/**/*.py"), *ROOT.glob("scenarios/*.py")]:
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not isinstance(call, ast.Call):
                continue
            name, source = ast.unparse(call.func).split(".")[-1], ast.unparse(call)
            if name not in place_of_encoding or len(call.args) > place_of_encoding[name]:
                continue
            if not re.search(r"encoding=|'[rwax]b\+?'|^(os|webbrowser)\.", source):
                found.append(f"{path.name}: {source}")
    assert found == []


def test_a_character_that_the_output_lacks_gets_a_stand_in():
    codecs.register_error("test.plain", _plain_text)
    assert "ΔAIC −1 ± Legović 猫".encode("cp1252", "test.plain") == b"dAIC -1 \xb1 Legovic \\u732b"


@pytest.mark.slow
def test_a_command_writes_to_a_pipe_in_windows_1252(command):
    done = command("selectivity", "example:bottles", encoding="cp1252")
    assert done.returncode == 0 and "W'" in done.stdout and "?" not in done.stdout


@pytest.mark.parametrize("names", [["a", "b", "c"], ["é", "b", "猫"], ["a", "é", "猫"]], ids=ascii)
def test_a_table_has_one_byte_order_mark_if_it_needs_one_however_it_was_written(names, tmp_path):
    table, path = pd.DataFrame({"prey": names}), tmp_path / "table.csv"
    for row in range(3):
        append_csv(table[row : row + 1], path)
    mark = b"" if names == ["a", "b", "c"] else codecs.BOM_UTF8
    assert path.read_bytes() == csv_bytes(table) == mark + "\n".join(["prey", *names, ""]).encode()


@pytest.mark.parametrize("resume", [False, True])
def test_a_folder_with_a_file_managers_clutter_is_empty_and_opens(resume, tmp_path):
    for name in CLUTTER:
        (tmp_path / name).write_bytes(b"\0\5\x16\xff")
    abm.run(scenario("lièvre"), tmp_path, engine="mesa", workers=1, report=False, resume=resume)
    loaded = abm.load_results(tmp_path)
    assert (tmp_path / "trials.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert loaded.trials.columns[0] == "point" and set(loaded.trials["prey"]) == {"lièvre"}
    assert all(name.isidentifier() for name in loaded.names)
    assert all((tmp_path / name).exists() for name in CLUTTER)


def test_another_hidden_file_is_not_clutter(tmp_path):
    (tmp_path / ".Rhistory").touch()
    with pytest.raises(abm.InputError, match=r"not empty\. Choose another with out="):
        abm.run(scenario("hare"), tmp_path)
    with pytest.raises(abm.InputError, match="resume=True: needs out="):
        abm.run(scenario("hare"), resume=True)
