"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

import gridsim
from gridsim.parameters import table_class

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """(language, code) of each example. One marked `text`, or not at all, is not run."""
    return re.findall(
        r"^```(python|toml|sh)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    )


def check_scenario(code):
    """A whole scenario runs. Of an excerpt, each table is checked alone."""
    tables = tomllib.loads(code)
    if "include" in tables or "source" in tables:
        Path("example.toml").write_text(code, encoding="utf-8")
        assert gridsim.simulate(gridsim.case_scenario(gridsim.load("example.toml"), 0)).labels
        return
    for kind, content in tables.items():
        cls, named = table_class(gridsim.Scenario.model_fields[kind].annotation)
        for table in content.values() if named else [content]:
            cls.from_dict(table)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_examples_run_in_order(page, command):
    names = {"__name__": "example"}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            check_scenario(code)
        else:
            for line in re.findall(r"(?:^|&& )gridsim ([^&\n]*)", code, re.M):
                status, _, err = command(*shlex.split(line, comments=True))
                assert status == 0, f"gridsim {line}: {err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", text)
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_reference_is_current():
    written = runpy.run_path(str(ROOT / "docs/make_reference.py"))["page"]()
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == written
