"""The examples in the README and in docs/ run, and their links lead somewhere."""

import doctest
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import vpcli
from vpcli.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/reference/*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(vp, page):
    """Its commands and its Python share one empty folder."""
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    text = page.read_text("utf-8")
    for language, block in re.findall(r"^```(sh|console|python)\n(.*?)^```", text, re.M | re.S):
        if language == "sh":
            run_commands(vp, block)
        elif language == "console":
            check_session(vp, block)
        elif block.startswith(">>>"):
            examples = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
            names = examples.globs
        else:
            exec(block, names)


def test_the_manual_shows_the_example_as_it_is():
    (shown,) = blocks(ROOT / "docs/paper.md", "py")
    assert (ROOT / "examples" / "mine.py").read_text("utf-8").endswith(shown)


@pytest.mark.filterwarnings("ignore::vpcli.VpWarning")
@pytest.mark.parametrize(("length", "wavelet"), [(2187, "vp"), (2188, "vp"), (2188, "vp-ortho")])
def test_the_manual_gives_the_cost_of_padding(length, wavelet):
    clean = vpcli.demo_signal("heavisine", length)
    draws = [vpcli.add_noise(clean, 10, seed=seed) for seed in range(10)]
    results = [vpcli.denoise(x, wavelet=wavelet, check=False).data for x in draws]
    mean = np.mean([vpcli.snr(clean, result) for result in results])
    assert f"{mean:.1f} dB" in (ROOT / "docs/method.md").read_text("utf-8")


@pytest.fixture(scope="module")
def recipe():
    """The names that the tutorial's recipe for peaks defines."""
    (block,) = (each for each in blocks(ROOT / "docs/tutorial.md", "python") if "fit_peaks" in each)
    exec(block.partition("data = vpcli.read")[0], names := {"np": np})
    return names


@pytest.mark.parametrize("direction", [1, -1], ids=["rising axis", "falling axis"])
def test_the_tutorials_margins_hold_the_true_heights_above_a_slope(recipe, rng, direction):
    x = np.arange(300.0)[::direction]
    clean = recipe["model"](x, 400, 1.5, 100, 6, 300, 0.7, 200, 15, 150, 0.3)
    fits = [recipe["fit_peaks"](x, rng.poisson(clean), 20, 280) for _ in range(15)]
    holds = [
        abs(heights[::direction] - [300, 150]) < margins[::direction]
        for _, heights, margins in fits
    ]
    assert np.mean(holds) > 0.85
    assert max(margins.max() for *_, margins in fits) < 50


def test_the_tutorials_recipe_refuses_a_peak_with_a_shoulder(recipe, rng):
    x = np.arange(300.0)
    clean = recipe["model"](x, 400, 0, 150, 8, 9000, 0, 163, 8, 3000, 0)
    with pytest.raises(ValueError, match="misses the data"):
        recipe["fit_peaks"](x, rng.poisson(clean), 100, 200)


def check_session(vp, block):
    """Each command prints the words that the page shows, and nearly the same numbers."""
    number = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?")
    for command, shown in re.findall(r"^\$ vp (.*)\n((?:[^$].*\n)*)", block, re.M):
        run = vp(command)
        assert "warning" not in run.err
        texts = [re.sub(r"(?m)^time .*", "", text) for text in (run.out, shown)]
        assert number.split(texts[0]) == number.split(texts[1])
        found, expected = ([float(x.replace(",", "")) for x in number.findall(t)] for t in texts)
        assert found == pytest.approx(expected, rel=0.03, abs=0.11)


def run_commands(vp, block):
    lines = re.findall(r"^vp ([^#\n]*)", block, re.M)
    assert lines
    for line in lines:
        run = vp(line)
        assert "warning" not in run.err
        for before, after in re.findall(r"(\S+) dB in, (\S+) dB out", run.out):
            assert float(after) > float(before) + 3


@pytest.mark.parametrize("command", [command.callback for command in app.registered_commands])
def test_the_help_fits_a_terminal_and_shows_no_python(vp, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    text = vp(f"{command.__name__.replace('_', '-')} --help").out
    assert 40 < max(map(len, text.splitlines())) <= 80
    assert not re.search(r"<(list|int|float|str|path)", text)


@pages_with("yaml")
def test_configs(vp, page):
    for config in blocks(page, "yaml"):
        Path("example.yaml").write_text(config)
        assert vp("reproduce example.yaml --jobs 1 --json").json["figures"] == 1


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("results/*.md"))], ids=lambda p: p.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert "_pixels." not in path  # such files are never committed
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
