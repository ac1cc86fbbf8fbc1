"""Reports as a reader meets them: in a file, in a notebook, and from an old folder."""

import re
import runpy
from html import unescape
from pathlib import Path

import pytest

import abm
from abm.report import model, style, theories
from abm.report.findings import finding
from abm.report.page import typeset
from abm.report.sections import sections, write_report

HERE = Path(__file__).parent
PROOFREADING = runpy.run_path(str(HERE / "proofreading.py"))
slips, figure_slips = PROOFREADING["slips"], PROOFREADING["figure_slips"]
QUICK = {"run.duration": 5, "run.replicates": 3}


def test_the_proofreader_finds_what_it_looks_for():
    assert slips("finch leaving fixed_time time 6") and slips("set species.mite.count") and slips("ate nan")
    assert slips("an approximation (hares change (refuges ignored))")
    assert not slips("small_seed (dry) is in traits.csv (see below).", ["small_seed"])
    figure, (left, right) = style.panels(2)
    assert not figure_slips(figure)
    figure, (left, right) = style.panels(2)
    left.set_title("A title that is far too long for its panel. " * 4)
    right.set_title("Its neighbour")
    found = " ".join(figure_slips(figure))
    assert "clipped: A title" in found and "overlaps Its neighbour" in found


@pytest.mark.slow
@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_a_bundled_report_reads_cleanly(name):
    results = abm.simulate(abm.load_scenario(name).with_values({"run.replicates": 3}))
    names, found, parts = list(results.scenario.community), finding(results), sections(results)
    texts = [*found.lines, model.methods(results), results.scenario.description]
    for section in parts:
        texts += [section.title, section.text, *(equation.symbols for equation in section.equations)]
        if section.table is not None:
            texts += [cell for cell in section.table.to_numpy().flat if isinstance(cell, str)]
    assert [text for text in texts if slips(text, names)] == []
    figures = {section.name: section.figure for section in parts if section.figure}
    assert [slip for figure in figures.values() for slip in figure_slips(figure, names)] == []
    assert found.figure in figures
    assert set(results.comparison["theory"]) <= set(theories.THEORIES)


@pytest.mark.slow
def test_the_page_gives_the_finding_then_the_model_the_evidence_and_the_methods(tmp_path):
    values = QUICK | {"run.seed": 1234567, "species.hunter.eats.mite.attack_rate": 0.123456789}
    results = abm.run(abm.load_scenario("holling").with_values(values), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    marks = ['id="finding"', "<img", "<nav>", 'id="parameters"', "<math", 'id="residuals"', 'id="methods"']
    places = [page.index(mark) for mark in marks]
    assert places == sorted(places)
    text = " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())
    assert results.summary[0] in text
    assert "attack rate on mite 0.123456789 area per hour" in text
    methods = text.rpartition("Methods")[2]
    assert f"predator-abm {abm.__version__}" in methods and "seed 1234567" in methods


def test_every_equation_can_be_typeset():
    assert [name for name, theory in theories.THEORIES.items() if "\\" in typeset(theory.latex or "x")] == []


@pytest.mark.slow
def test_panels_that_are_compared_share_a_scale_and_totals_are_drawn():
    figures = abm.simulate(abm.load_scenario("fear").with_values(QUICK)).figures()
    panels = figures["populations"].axes
    assert len({axes.get_ylim() for axes in panels}) == 1
    lines = {line.get_label(): line.get_ydata() for line in panels[-1].lines}
    assert lines["hiding"].any()
    assert (lines["active + hiding"] == lines["active"] + lines["hiding"]).all()


@pytest.mark.slow
def test_figures_leave_out_links_and_activities_in_which_nothing_happened():
    figures = abm.simulate(abm.load_scenario("doomed_prey").with_values(QUICK)).figures()
    assert [axes.get_title() for axes in figures["gap"].axes] == [
        "mink on stray\n120 strays killed a year",
        "mink on resident\n120 residents killed a year",
    ]
    assert figures["time_budget"].axes[0].get_legend_handles_labels()[1] == ["searching"]


def test_the_maps_are_of_the_first_replicate_at_the_times_given():
    """Prey that only die are fewer at a snapshot than before it, and more than after it, in every patch."""
    hunter = {"count": 4, "eats": {"mite": {"attack_rate": 0.01, "handling_time": 0}}}
    results = abm.simulate(
        abm.Scenario(
            run={"duration": 50, "replicates": 3, "snapshots": 50, "record_every": 1, "record_patches": True},
            landscape={"rows": 2, "columns": 3},
            species={
                "mite": {"counts": [[100, 900, 2700], [8100, 300, 0]], "death_rate": 0.05},
                "hunter": hunter,
            },
        )
    )
    samples = results.table("patch_samples").query("species == 'mite'")
    exact = results.table("patches").query("species == 'mite' and replicate == 0")
    counts = exact.set_index(["time", "row", "column"])["count"]
    assert len(samples) == 7 * 6
    for row in samples.itertuples():
        assert counts[row.after, row.row, row.column] >= row.count >= counts[row.before, row.row, row.column]
    assert "occupancy" in results.figures()


@pytest.mark.slow
def test_a_folder_of_the_first_release_gets_a_finding_and_its_figures(tmp_path):
    results = abm.load_results(HERE.parent / "format_1" / "results")
    write_report(results, tmp_path)
    assert "mite showed no clear change" in results.summary[0]
    assert {"populations", "response", "gap"} <= {path.stem for path in (tmp_path / "figures").iterdir()}


def test_labels_stay_text_in_a_notebook():
    sweep = [{"label": "<b>few</b>: x", "value": 5}, {"label": "<i>many", "value": 50}]
    scenario = abm.load_scenario("holling").with_values(QUICK | {"sweep.species.mite.count": sweep})
    page = abm.simulate(scenario)._repr_html_()
    assert "&lt;i&gt;many" in page and "<i>" not in page and "<b>" not in page


@pytest.mark.slow
def test_a_notebook_shows_the_summary_and_the_figure(tmp_path):
    manager = pytest.importorskip("jupyter_client.manager")
    cells = ["import abm\nresults = abm.simulate('holling')\nresults", "results.figures()['residuals']"]
    kernel, client = manager.start_new_kernel(cwd=tmp_path)
    messages = []
    try:
        for cell in cells:
            reply = client.execute_interactive(cell, output_hook=messages.append, timeout=300)
            assert reply["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    result, figure = (sent["content"]["data"] for sent in messages if sent["msg_type"] == "execute_result")
    png = "iVBORw0KGgo"  # how every PNG starts, in Base64
    assert "disc equation holds here" in result["text/html"] and f"base64,{png}" in result["text/html"]
    assert figure["image/png"].startswith(png)
