"""plan.html, as text and in headless Chromium."""

import pytest

import qprp_batch
from tests.planning.conftest import table_of, upgrade
from tests.report.test_browser import browser, page  # noqa: F401
from tests.report.texts import FORMULA, MARKUP


@pytest.fixture(scope="module")
def file(marked_up, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    qprp_batch.plan(*marked_up, output=folder, workers=1)
    return folder / "plan.html"


def test_it_says_what_is_made_up_and_why_a_target_is_out_of_reach(file):
    text = file.read_text(encoding="utf-8")
    assert "<i id=stray>" not in text
    assert "Made up, not quoted or measured:</b> price" in text
    assert "no upgrade touches it, and it reaches 90%; the largest shares of its downtime are link 007" in text


def test_a_plan_that_buys_nothing_has_a_page(line, tmp_path):
    qprp_batch.plan(line, table_of([upgrade("idle", 1, "D", availability=1)]), output=tmp_path, workers=1)
    assert "<h1>Nothing to buy: 1 of 3 targets met</h1>" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.fixture
def address(file):
    return file.as_uri()


@pytest.mark.browser
def test_in_a_browser(page):  # noqa: F811
    assert page.locator("h1").inner_text() == "Buy 1 upgrade for 1,200 to meet 1 of 2 targets"
    targets = [link.get_attribute("href") for link in page.locator("nav a").all()]
    assert targets == ["#buy", "#not-met", "#saved", "#networks", "#curve", "#about"]
    assert page.locator("#stray").count() == 0
    cells = [text.splitlines()[0] for text in page.locator("#buy td").all_inner_texts()]
    assert cells == [MARKUP, "network", "1,200", f"link {FORMULA}: 2 channels", MARKUP]
    cells = [text.splitlines()[0] for text in page.locator("#saved td").all_inner_texts()]
    assert cells[2:5] == ["95%", "89.1%", "98.01%"]  # by hand: 0.9 * 0.99, and then (1 - 0.1 * 0.1) * 0.99
    assert page.locator("#networks path.arc").count() == page.locator("#curve svg circle").count() == 1
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
