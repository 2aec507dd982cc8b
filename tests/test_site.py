"""The site in a browser, from its local files. These skip until ``make docs`` has built it."""

import re
from pathlib import Path

import pytest
from selenium.webdriver.support.wait import WebDriverWait

import vpcli
from tests.browser import chromium, visit
from vpcli.cli.app import app

SITE = Path(__file__).parents[1] / "site"
pytestmark = pytest.mark.skipif(not SITE.exists(), reason="make docs builds the site")


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def test_no_page_loads_anything_from_the_network():
    pages = [page.read_text("utf-8") for page in SITE.rglob("*.html")]
    assert len(pages) > 60
    assert not any(re.search(r"<(script|link|img)[^>]* (src|href)=.(https?:)?//", p) for p in pages)


def test_the_reference_has_every_name_and_command():
    assert all((SITE / f"docs/reference/generated/{name}.html").exists() for name in vpcli.__all__)
    text = (SITE / "docs/reference/commands.html").read_text("utf-8")
    assert text.count('<section id="vp-') == len(app.registered_commands)


@pytest.mark.parametrize("width", [360, 1280])
def test_the_formulas_are_set_and_the_slider_redraws(browser, width):
    visit(browser, SITE / "docs/wavelets.html", width)
    formulas = browser.find_elements("css selector", ".formula img")
    assert len(formulas) >= 6
    assert all(formula.get_property("naturalWidth") > 50 for formula in formulas)
    curves = browser.find_elements("css selector", "#theta-slider polyline")
    before = [curve.get_attribute("points") for curve in curves]
    browser.find_element("css selector", "#theta-slider input").send_keys("\ue010")  # End
    assert browser.find_element("css selector", "#theta-slider output").text == "0.95"
    assert not set(before) & {curve.get_attribute("points") for curve in curves}


def test_the_search_finds_a_page(browser):
    visit(browser, (SITE / "search.html").as_uri() + "?q=adjoint", 1280)
    link = "#search-results a[href*='operator.html']"
    assert WebDriverWait(browser, 60).until(lambda page: page.find_elements("css selector", link))
