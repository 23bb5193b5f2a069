"""The report in a real browser, and users' text in every output language."""

import os
import shutil

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from playwright.sync_api import sync_playwright

from tests.site import LOGS, SWEEPS, Site

NAME = "=1+<b>_50%&|*x*"
BAD_FILE = "<img src=x onerror=alert(1)>.csv"
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)


@pytest.fixture(scope="module")
def products(tmp_path_factory):
    workflow = SWEEPS + LOGS.replace("seasons.chile", f'seasons."{NAME}"')
    site = Site.made(tmp_path_factory.mktemp("report"), workflow)
    (site.folder / "raw/chile" / BAD_FILE).touch()
    site.wetsky("run", expect=3, figures=True)
    return site.products


def test_users_text_stays_text_in_csv_latex_and_markdown(products):
    assert set(pd.read_csv(products / "table1.csv").season) == {"pole", f"'{NAME}"}
    latex = r"=1+\textless{}b\textgreater{}\_50\%\&\textbar{}{*}x{*}"
    assert latex in (products / "table1.tex").read_text()
    rendered = MarkdownIt().enable("table").render((products / "table1.md").read_text())
    assert "=1+&lt;b&gt;_50%&amp;|*x*" in rendered
    assert "<b>" not in rendered


@pytest.mark.skipif(not (BROWSER or os.environ.get("CI")), reason="no Chromium on the PATH")
def test_the_page_works_alone_and_offline_on_a_desk_a_phone_and_paper(products, tmp_path):
    alone = shutil.copy(products / "report.html", tmp_path)
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=quiet)
        page = browser.new_context(offline=True).new_page()
        requests, faults = [], []
        page.on("request", lambda request: requests.append(request.url))
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda fault: faults.append(fault))
        page.goto(f"file://{alone}")
        assert (requests, faults) == ([f"file://{alone}"], [])

        headings = page.locator("h2").all_inner_texts()
        assert headings[0].startswith("Table 1")
        assert headings[1:] == ["pole (synthetic)", f"{NAME} (synthetic)", *headings[3:]]
        assert headings[3:] == ["Assumptions", "Provenance"]
        assert f"raw/chile/{BAD_FILE}" in page.locator("th").all_inner_texts()
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == len(list(products.rglob("*.png")))
        assert min(widths) > 500

        for media, width in (("screen", 1280), ("screen", 360), ("print", 718)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("#table1 td").first.bounding_box()["y"] < 800
