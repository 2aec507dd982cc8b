"""The check against the paper can fail, and the committed report follows from its CSVs."""

import shutil
from pathlib import Path

import pytest

from vpcli.studies.report.claims import CLAIMS
from vpcli.studies.report.findings import agreement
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


def claim_on(words):
    (claim,) = (claim for claim in CLAIMS if words in claim.text)
    return claim, read_table(RESULTS / f"{claim.study}.csv")


def test_a_verdict_follows_the_numbers():
    claim, table = claim_on("VP needs fewer steps")
    assert claim.judge(table).verdict == "holds"
    table.loc[table["wavelet"] == "vp", "steps"] = 9
    assert claim.judge(table).verdict == "does not hold"


def test_a_verdict_names_the_convention_that_it_needs():
    claim, table = claim_on("On Heavy Sine")
    judgement = claim.judge(table)
    assert (judgement.verdict, judgement.conditions) == ("holds", ["with the others at 8 levels"])
    assert claim.judge(table.query("depth != '8' or wavelet == 'vp'")).verdict == "does not hold"


def test_a_tie_is_no_loss_but_a_lead_is():
    claim, table = claim_on("On Mishmash")
    assert claim.judge(table).verdict == "holds"
    table.loc[table["wavelet"] == "bior1.5", "snr_out"] += 0.1
    assert claim.judge(table).verdict == "does not hold"


def test_an_edited_study_leaves_its_claims_unchecked(tmp_path):
    shutil.copy(RESULTS / "run.json", tmp_path)
    table = read_table(RESULTS / "fig08_curves.csv").query("input != 'boat'")
    table.to_csv(tmp_path / "fig08_curves.csv", index=False)
    write_reports(tmp_path)
    assert "sharper details | not checked |" in (tmp_path / "REPORT.md").read_text("utf-8")


def test_a_value_that_differs_from_the_toolboxs_is_listed(tmp_path):
    shutil.copy(RESULTS / "run.json", tmp_path)
    table = read_table(RESULTS / "toolbox_kodak.csv")
    row = table["stored"].first_valid_index()
    table.loc[row, "psnr"] += 0.25
    table.to_csv(tmp_path / "toolbox_kodak.csv", index=False)
    write_reports(tmp_path)
    report = (tmp_path / "REPORT.md").read_text("utf-8")
    assert "672 of 672 were recomputed, and 671 agree" in report
    assert f"| {table['stored'][row]:.4f} | {table['psnr'][row]:.4f} |" in report
