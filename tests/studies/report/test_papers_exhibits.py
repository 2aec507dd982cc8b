"""What the paper's tables and figures say, when they are made from the committed results."""

from pathlib import Path

import pytest

from vpcli.figures.catalogue import PLOTS
from vpcli.studies.report.comparison import comparisons
from vpcli.studies.report.latex import latex_table
from vpcli.studies.results import read_index, read_table

RESULTS = Path(__file__).parents[3] / "results"


def test_table_1_in_latex_has_the_share_kept_and_the_papers_ssim():
    record = read_index(RESULTS)["table1_one_step"]
    frame = read_table(RESULTS / record.table)
    text = latex_table(comparisons(frame), record.title, record)
    assert r"input & kept (\%) & ratio & vp & db2 & bior3.5" in text
    psnr, ssim = (line for line in text.splitlines() if line.startswith("baboon & 30 & 3.33 & "))
    for row in frame.query("input == 'baboon' and percent == 30").itertuples():
        assert f"{row.psnr_paper:.2f}" in psnr
        assert f"{row.ssim_paper:.3f}" in ssim


@pytest.mark.parametrize("name", ["fig03_theta", "fig04_wavelets"])
def test_only_the_panel_of_mishmash_says_that_its_signal_was_taken_for_noise(name):
    record = read_index(RESULTS)[name]
    figure = PLOTS[record.plot](read_table(RESULTS / record.table))
    notes = {ax.get_title(): box.get_title() for ax in figure.axes if (box := ax.get_legend())}
    assert list(notes) == ["Mishmash"]
    assert "taken for noise" in notes["Mishmash"].get_text()
