"""The page of HTML on a run."""

import base64
import html
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image

import vpcli
from tests.browser import chromium, visit
from vpcli.files import streams
from vpcli.workflows.report import page

HOSTILE = "<img src=x onerror=alert(1)>&amp;{{ 7 * 7 }}"
PHOTOGRAPH = skimage.data.camera()[100:200, 200:330]


@pytest.fixture
def folder(vp, rng):
    Path("in").mkdir()
    smooth = 100 * np.sin(np.arange(600) / 40)
    table = np.c_[np.arange(600), rng.normal(smooth, 10)]
    np.savetxt(f"in/{HOSTILE}.csv", table, "%.3f", ",", header=f"t,{HOSTILE}", comments="")
    noisy = rng.normal(PHOTOGRAPH[:50, :64], 15).clip(0, 255).astype(np.uint8)
    Image.fromarray(noisy).save("in/a.png")
    np.save("in/spiky.npy", rng.normal(smooth, 10) + 900 * (np.arange(600) == 300))
    Path("in/z.csv").write_text("no,numbers\n")


def text_of(path="r.html"):
    return Path(path).read_text("utf-8")


@pytest.mark.usefixtures("folder")
def test_in_a_browser(vp):
    vp("denoise in --report r.html -o out", status=2)
    with chromium() as browser:
        for width in (1200, 360):
            visit(browser, Path("r.html"), width)
        rows = browser.find_elements("css selector", "tbody tr:first-child")
        cells = [[cell.text for cell in row.find_elements("tag name", "td")] for row in rows]
        assert [row[1] for row in cells] == ["failed", "warning", "done", "done"]
        assert f"in/{HOSTILE}.csv" in [row[0] for row in cells]
        images = browser.find_elements("tag name", "img")
        assert [image.get_property("naturalWidth") > 0 for image in images] == [True] * 4
        assert browser.execute_script("return performance.getEntriesByType('resource')") == []

        after = browser.find_element("css selector", "img[alt=after]")
        assert "50%" in after.value_of_css_property("clip-path")
        browser.find_element("css selector", "input[type=range]").send_keys("\ue010")  # End
        assert "100%" in after.value_of_css_property("clip-path")


@pytest.mark.usefixtures("folder", "empty_plots")
@pytest.mark.parametrize(
    ("command", "words"),
    [
        (
            "denoise in --theta 0.3 --sigma 9 --no-check",
            ["theta 0.3", "deviation 9.0", "Silverman"],
        ),
        (
            "denoise in --method adaptive --despike",
            ["Herbreteau", "replaced by the estimate.", "Ramani"],
        ),
        ("encode in --max-error 2%", ["at most 2% in every value"]),
    ],
)
def test_its_command_repeats_the_run_and_its_paragraph_has_the_settings(vp, command, words):
    def written():
        return {path: path.read_bytes() for path in (*Path("my out").iterdir(), Path("r.html"))}

    vp(f"{command} --report r.html -o", "my out", status=2)
    first, text = written(), text_of()
    shown = re.search(r'id="command">(.*?)</pre>', text)[1]
    vp("", *shlex.split(html.unescape(re.sub("</?span>", "", shown)))[1:], status=2)
    assert written() == first
    for word in [f"vpcli {vpcli.__version__}", "10.48550/arXiv.2503.12403", "The 3 files", *words]:
        assert word in text
    assert "<img src=x" not in text


@pytest.mark.usefixtures("folder")
def test_a_signals_picture_is_the_same_each_time(vp):
    for name in ("a.html", "b.html"):
        vp(f"denoise in/spiky.npy --no-check --force --report {name}")
    assert text_of("a.html").replace("a.html", "b.html") == text_of("b.html")
    assert "<img" in text_of("a.html")


@pytest.mark.usefixtures("vp", "empty_plots")
@pytest.mark.filterwarnings("ignore::vpcli.WorseResultWarning")
def test_of_many_files_the_worst_and_a_sample_are_drawn(rng, monkeypatch):
    monkeypatch.setattr(page, "_WORST_FILES_DRAWN", 2)
    monkeypatch.setattr(page, "_OTHER_FILES_DRAWN", 2)
    for number in range(9):
        period = 2 if number in (3, 5) else 60
        np.save(f"{number}.npy", rng.normal(5 * np.sin(np.arange(900) ** 1.2 / period**1.5)))
    results = vpcli.denoise_file(".", "out", report="r.html")
    worst = np.argsort([result.estimated_gain or 0 for result in results])[:2]
    assert set(worst) == {3, 5}
    assert set(re.findall(r'<section id="file-(\d)', text_of())) == set("0358")
    assert text_of().count("<tbody") == 9
    assert all(result._preview is None for result in results)


@pytest.mark.usefixtures("vp")
def test_the_pictures_stay_within_their_budget(rng, monkeypatch):
    monkeypatch.setattr(page, "_BYTES_OF_PICTURES", 70_000)
    for number in range(5):
        np.save(f"{number}.npy", rng.normal(PHOTOGRAPH, 15))
    vpcli.denoise_file(".", "out", report="r.html", check=False)
    assert 0 < text_of().count("<section") < 5
    assert len(text_of()) < 80_000


def test_a_streamed_stack_shows_a_page_before_and_after(vp, rng, monkeypatch):
    monkeypatch.setattr(streams, "_LARGEST_WINDOW", 2 * PHOTOGRAPH.size)
    monkeypatch.setattr(streams, "WINDOW", PHOTOGRAPH.size)
    np.save("x.npy", rng.normal(PHOTOGRAPH, 15, (6, *PHOTOGRAPH.shape)))
    assert "streamed" in vp("denoise x.npy --report r.html").out
    assert "page 4 of 6" in text_of()
    contents = re.findall(r'src="data:image/png;base64,([^"]*)', text_of())
    before, after = (np.asarray(Image.open(io.BytesIO(base64.b64decode(x)))) for x in contents)
    likeness = [np.corrcoef(each.ravel(), PHOTOGRAPH.ravel())[0, 1] for each in (before, after)]
    assert 0.9 < likeness[0] < likeness[1]
