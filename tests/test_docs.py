"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import vppsim
from vppsim import agents, data, markets, plugins

ROOT = Path(__file__).resolve().parents[1]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def label(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(language):
    return [pytest.param(page, id=label(page)) for page in PAGES if blocks(page, language)]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    run(sys.executable, "page.py", cwd=tmp_path)


@pytest.mark.parametrize("page", pages_with("toml"))
def test_toml_examples_parse(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


def test_the_first_backtest_works_as_written_for_a_few_days(shared, tmp_path):
    page = ROOT / "docs/tutorials/first-backtest.md"
    (tmp_path / "downloads").mkdir()
    shutil.copy(next((shared / "data/exports/smard").glob("Gro_handelspreise_2024*")), tmp_path / "downloads")
    (scenario,) = blocks(page, "toml")
    (tmp_path / "battery.toml").write_text(scenario.replace("2024-12-31", "2024-02-04"), encoding="utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        run(
            sys.executable,
            "-c",
            "from vppsim.simulator.cli import main; main()",
            *shlex.split(line)[1:],
            cwd=tmp_path,
        )
    assert all((tmp_path / folder / "report.html").exists() for folder in ("first", "versus", "sizes"))


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_to_a_page_and_a_heading(page):
    broken = []
    for name, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_site_lists_every_page():
    listed = re.findall(r"\S+\.md$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.M)
    assert sorted(f"docs/{name}" for name in listed) == sorted(map(label, MANUAL))


def test_the_first_page_leads_to_every_guide_and_reference():
    first = (ROOT / "docs/index.md").read_text(encoding="utf-8")
    names = [page.relative_to(ROOT / "docs").as_posix() for page in MANUAL]
    assert [
        name for name in names if name not in first and not name.startswith(("validation", "index"))
    ] == []


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    names = [name for part in (vppsim, agents, data, markets, plugins) for name in part.__all__]
    assert [name for name in names if not re.search(rf"\.{name}$|`{name}`", page, re.M)] == []


def test_the_scenario_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run python docs/make_reference.py"
