"""The manual's snippets run, its links lead somewhere, and its references are complete."""

import linecache
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

import abm
from abm.cli.main import app
from abm.cli.run import with_settings
from abm.scenario.fields import part_in
from abm.scenario.loading import parse_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
# Elsewhere a command only runs a bundled scenario or needs a server, and is checked without being run.
WALKTHROUGHS = ("tutorial", "selectivity")


def text(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def commands_in(page):
    joined = page.replace("\\\n", " ")
    lines = re.findall(r"^ *(abm .*)$", joined, re.M) + re.findall(
        r"`(abm run [a-z_]+(?: --set [^`]*)?)`", joined
    )
    return [shlex.split(line, comments=True)[1:] for line in lines]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
@pytest.mark.slow
def test_the_snippets_run(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", content, re.M | re.S):
        if language == "python":
            if "SALib" in code:
                pytest.importorskip("SALib", reason="needs the extra `test`")
            cell = f"<{page.name} {hash(code)}>"  # as in a notebook, whose classes can be compiled
            linecache.cache[cell] = len(code), None, code.splitlines(keepends=True), cell
            exec(compile(code, cell, "exec"), names)
        elif language == "toml" and code.startswith("format"):
            Path(f"{parse_scenario(code.encode(), page.name).name}.toml").write_text(code, encoding="utf-8")
        elif language == "sh" and page.stem in WALKTHROUGHS:
            for arguments in commands_in(code):
                assert command(*arguments).returncode == 0, arguments
    for name, *arguments in commands_in(content):
        given = typer.main.get_command(app).commands[name].make_context(name, arguments).params
        source = given.get("scenario") or ""
        if source and "." not in source:
            with_settings(source, list(given.get("settings") or ()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", one.lower()).replace(" ", "-") for one in headings]


def test_every_page_and_figure_is_linked():
    everything = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [
        path.name for path in ROOT.glob("docs/figures/*") if f"figures/{path.name}" not in everything
    ] == []
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in readme] == []


def test_the_references_are_complete():
    def keys_of(part):
        for key, field in part.model_fields.items():
            yield key
            if inner := part_in(field.annotation):
                yield from keys_of(inner)

    def missing(words, page):
        return [word for word in words if not re.search(rf"\b{word}\b", text(page))]

    assert missing(keys_of(abm.Scenario), "scenarios") == []
    stored = " ".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/format_1/*.toml"))
    assert set(keys_of(abm.Scenario)) - set(re.findall(r"\w+", stored)) == set(), "add it to tests/format_1"
    assert missing([*abm.__all__, *abm.theory.__all__], "python") == []
    assert missing(typer.main.get_command(app).commands, "commands") == []
    assert missing(abm.bundled_scenarios(), "gallery") == []


@pytest.mark.slow
def test_the_worked_example_adds_a_behaviour(tmp_path):
    for folder in ("abm", "scenarios"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    steps = re.findall(
        r"(?:In|Create|it in|so in) `([\w/]+\.\w+)`|^```diff\n(.*?)^```",
        text("adding-a-behaviour"),
        re.M | re.S,
    )
    for name, diff in steps:
        if name:
            path = tmp_path / name
            continue
        before = "".join(line[1:] for line in diff.splitlines(keepends=True) if line[0] == " ")
        after = "".join(line[1:] for line in diff.splitlines(keepends=True))
        old = path.read_text(encoding="utf-8") if before else ""
        assert before in old
        path.write_text(old.replace(before, after, 1), encoding="utf-8")
    script = (
        "import abm; table = abm.simulate('nap', engine='mesa').comparison; "
        "print(*table[['theory', 'verdict']].to_numpy().flat)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["nap", "agrees", "holling_type2", "differs"], done.stderr
