"""The check against the paper can fail, and the committed report follows from its CSVs."""

import shutil
from pathlib import Path

import pytest

from vpcli.studies.report.agreement import agreement
from vpcli.studies.report.compression_claims import COMPRESSION_CLAIMS
from vpcli.studies.report.write import write_reports
from vpcli.studies.results import read_table

RESULTS = Path(__file__).parents[3] / "results"


def test_the_committed_report_is_what_its_tables_give(tmp_path):
    for path in [RESULTS / "run.json", *RESULTS.glob("*.csv")]:
        shutil.copy(path, tmp_path)
    write_reports(tmp_path)
    for name in ("REPORT.md", "EVALUATION.md", "agreement.csv"):
        assert (tmp_path / name).read_bytes() == (RESULTS / name).read_bytes()


@pytest.mark.parametrize(
    ("column", "error"), [("psnr_paper", 0.01), ("ssim_paper", 0.002), ("steps", 1)]
)
def test_a_small_error_makes_a_row_differ(column, error):
    table = read_table(RESULTS / "table2_best_depth.csv")
    table[column] += error
    rows = agreement({"table2_best_depth": table}).query("table == 2 and image != 'lena'")
    assert set(rows["verdict"]) == {"differs"}


def test_a_verdict_follows_the_numbers():
    claim = next(claim for claim in COMPRESSION_CLAIMS if claim.text == "VP needs fewer steps")
    table = read_table(RESULTS / f"{claim.study}.csv")
    assert claim.test(table)[0] == "holds"
    table.loc[table["wavelet"] == "vp", "steps"] = 9
    assert claim.test(table)[0] == "does not hold"


def test_an_edited_study_leaves_its_claims_unchecked(tmp_path):
    shutil.copy(RESULTS / "run.json", tmp_path)
    table = read_table(RESULTS / "fig08_curves.csv").query("input != 'boat'")
    table.to_csv(tmp_path / "fig08_curves.csv", index=False)
    write_reports(tmp_path)
    assert "structure (SSIM) | not checked |" in (tmp_path / "REPORT.md").read_text("utf-8")
