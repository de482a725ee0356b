"""Each page's examples run in order, in a folder that holds the example jobs, and its links lead somewhere.

A block with a title is written to that file. `python` blocks are executed, and `$ qprp-batch` lines of `console`
blocks are run. Other `yaml` blocks that are jobs must load.
"""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from qprp_batch.cli import app
from qprp_batch.jobs.job_file import load_job

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def is_example(language, title, text):
    return title or language in ("python", "console") or (language == "yaml" and "input" in yaml.safe_load(text))


def run_command(line):
    result = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
    assert result.exit_code in (0, 1, 3), f"{line}\n{result.output}"


@pytest.mark.parametrize("page", [p for p in PAGES if any(is_example(*b) for b in blocks(p))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch, scheduler):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", scheduler)
    run_command("examples .")
    names = {}
    for language, title, text in [block for block in blocks(page) if is_example(*block)]:
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for line in re.findall(r"^\$ qprp-batch (.*)", text.replace("\\\n", ""), re.MULTILINE):
                run_command(line)
        else:
            Path(title or "example.yaml").write_text(text, encoding="utf-8")
            assert title or load_job("example.yaml").input


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
