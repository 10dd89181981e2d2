"""The brief in a browser, on paper and on a phone."""

import os
import re
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from lyssa.present.plan.brief.document import brief, recommendation
from lyssa.present.render.html import to_page

CHROMIUM = os.environ.get("LYSSA_CHROMIUM") or shutil.which("chromium")
pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="No chromium on the PATH, and LYSSA_CHROMIUM does not name a browser"
)
PRINTED_WIDTH = round((210 - 2 * 16) / 25.4 * 96)


@pytest.fixture(scope="module")
def page():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM).new_page()


@pytest.mark.parametrize("count", [0, 3, 8])
def test_the_first_page_prints_on_one_sheet_of_a4(page, villages, count):
    warning = "These inputs are not plausible, so check both counts before you decide. " * 3
    result = replace(villages, warnings=(warning,) * count)
    page.set_content(to_page(result.title, recommendation(result), []))
    sheets = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
    assert len(sheets) == 2, "The second has only the footer."
    assert [int(points) for points in sheets[0]] == pytest.approx([595, 842], abs=1)


def test_nothing_is_wider_than_the_paper_or_a_phone(page, villages):
    page.set_content(brief(villages))
    for media, width in (("print", PRINTED_WIDTH), ("screen", 360)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
    page.emulate_media(media="null")
