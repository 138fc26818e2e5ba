"""What the manual shows is what users may rely on. Taking any of it away needs a line in CHANGELOG.md."""

import importlib.util
import re
import runpy
import shlex
import sys
from unittest import mock

import pytest
from commands import CHECKOUT, RUN, TOOL, call

import td2048
from td2048.analysis import statistics

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
CODE = "\n".join(re.findall(r"^```.*?^```", MANUAL, re.M | re.S)).replace("\\\n", " ")
COMMANDS = sorted(set(re.findall(r"^(?:python run\.py|td2048) .*", CODE, re.M)))


def words_of(command):
    return shlex.split(command.replace("python run.py", "td2048 run"), comments=True)[1:]


@pytest.mark.parametrize("name", sorted({words_of(command)[0] for command in COMMANDS} - {"run"}))
def test_each_command_has_the_flags_that_the_manual_shows(name):
    shown = {
        word for words in map(words_of, COMMANDS) if words[0] == name for word in words if word[:2] == "--"
    }
    assert shown <= set(re.findall(r"--[\w-]+", call(TOOL, name, "--help").stdout))


def test_each_run_of_the_manual_can_be_planned(tmp_path, without_ray):
    """Those that name a file of the reader's are left out, and so are those that need another machine."""
    needs_more = r"\.py|\.yaml|init=|--|hydra/|ray\.|threads=|\$|NAME|\.\.\."
    runs = [words[1:] for words in map(words_of, COMMANDS) if words[0] == "run"]
    planned = [words for words in runs if not re.search(needs_more, " ".join(words))]
    assert len(planned) > 10
    for words in planned:
        done = call(RUN, *words, "dry_run=true", cwd=tmp_path, status=None)
        assert done.returncode == 0 or "of memory, but" in done.stderr, (words, done.stderr)


def test_each_function_that_the_manual_names_exists():
    for module, names in [
        ("td2048", r"\btd2048\.(\w+)\("),
        *((f"td2048.analysis.{name}", rf"\b{name}\.(\w+)\(") for name in ("statistics", "plots")),
    ]:
        assert set(re.findall(names, MANUAL)) <= set(importlib.import_module(module).__all__)


@pytest.mark.parametrize("name", ["load_runs", "load_curves", "rank", "compare"])
def test_a_table_has_the_columns_that_its_function_lists(name):
    out = CHECKOUT / "tests" / "released" / "tuned_in_format_3"
    function = getattr(td2048, name, None) or getattr(statistics, name)
    arguments = {"rank": [td2048.load_runs(out)], "compare": [td2048.load_runs(out), "lam=0"]}
    listed = re.findall(r"`([\w.]+)`", " ".join(re.findall(r"^ +- (`.*?):", function.__doc__, re.M)))
    assert len(listed) > 4
    assert set(listed) - {"phase2.alpha", "arm"} <= set(function(*arguments.get(name, [out])))


@pytest.mark.parametrize("folder", ["tests", "docs", "benchmarks"])
def test_the_rest_of_the_checkout_is_no_part_of_the_package(folder):
    assert importlib.util.find_spec(f"td2048.{folder}") is None


def test_the_scripts_of_the_checkout_find_what_they_import(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", mock.MagicMock())  # Only benchmarks/searches.py needs it.
    monkeypatch.syspath_prepend(CHECKOUT / "benchmarks")
    for script in (*CHECKOUT.glob("benchmarks/*.py"), *CHECKOUT.glob("docs/make_*.py")):
        assert runpy.run_path(str(script))["__doc__"]


def test_the_reference_of_keys_is_current():
    """It has every key with its default, and every preset, so a change to any of those shows in its diff."""
    page = (CHECKOUT / "docs" / "keys.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(CHECKOUT / "docs" / "make_keys.py"))["page"]()
