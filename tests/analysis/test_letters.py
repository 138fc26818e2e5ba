"""Labels with letters beyond ASCII, in figures and in LaTeX."""

import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib as mpl
import pytest
from commands import TOOL, call
from runs import train

from td2048.analysis import plots
from td2048.analysis.figures import canvas
from td2048.analysis.tables.latex_text import latex_text

GREEK = "".join(map(chr, [*range(0x3B1, 0x3CA), *range(0x391, 0x3A2), *range(0x3A3, 0x3AA)]))


@pytest.fixture(autouse=True)
def the_fonts_that_users_get(monkeypatch):
    monkeypatch.setitem(canvas._TEXT_STYLE, "pdf.fonttype", 42)


def test_greek_letters_become_formulas():
    assert latex_text("TD(λ) & [x]") == r"TD(\ensuremath{\lambda}) \& {[}x]"
    assert latex_text(GREEK).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_compiles_them(tmp_path):
    body = latex_text(f"{GREEK} ± → ∞ ϵ Jaśkowski \x07")
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout


def test_letters_that_no_font_has_get_a_note_and_control_characters_do_no_harm(tmp_path, monkeypatch):
    monkeypatch.setattr(canvas, "_font_families", lambda: ["sans-serif"])
    run = train(tmp_path, episodes=20)
    label = ["--label", "pattern=0123+45a", "我的\x07"]
    notes = call(TOOL, "report", run.path, *label, cwd=tmp_path, figures=True).stderr
    assert notes.count("no installed font has 我的,") == notes.count("pdflatex does not know 我的 ") == 1
    assert ElementTree.parse(tmp_path / "report" / "curves.svg").getroot().tag.endswith("svg")


def test_a_font_that_has_them_is_used(tmp_path, capsys):
    if len(canvas._font_families()) == 1:
        pytest.skip("no font with Chinese letters is installed")
    plots.plot_tuples({"兩列": ["0123"]}).savefig(tmp_path / "a.pdf")
    assert not capsys.readouterr().err


def test_a_figure_saved_from_python_has_the_fonts_of_the_report(tmp_path):
    with mpl.rc_context({"pdf.fonttype": 3}):
        plots.plot_tuples({"A row": ["0123"]}).savefig(tmp_path / "a.pdf")
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()
