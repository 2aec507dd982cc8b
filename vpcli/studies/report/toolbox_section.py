"""The section of REPORT.md that compares the computed PSNRs with the authors' toolbox's."""

import pandas as pd

from vpcli.studies.kinds.toolbox import stored_values
from vpcli.studies.report.findings import extent
from vpcli.studies.report.markdown import render, table

TOOLBOX = "toolbox_kodak"
TOLERANCE = 0.005  # dB


def differences(frame: pd.DataFrame) -> "pd.Series[float]":
    """Return the computed PSNR less the toolbox's, in each row that has a stored value."""
    return (frame["psnr"] - frame["stored"]).dropna()


def toolbox_finding(frame: pd.DataFrame | None) -> str:
    """Say in one sentence how well the computed PSNRs agree with the toolbox's stored ones."""
    if frame is None:
        return f"not compared; that needs {TOOLBOX} and the Kodak images."
    sizes = differences(frame).abs()
    return (
        f"{len(sizes)} of {len(stored_values())} were recomputed, and {(sizes <= TOLERANCE).sum()} "
        f"agree within {TOLERANCE} dB. The largest difference is {sizes.max():.4f} dB."
    )


def toolbox_section(frame: pd.DataFrame) -> str:
    """Return the Markdown section on the toolbox, from the table of the study toolbox_kodak."""
    equal = frame[~frame["counts_padding"]]
    means = equal.groupby(["method", "percent"], sort=False)["psnr"].mean().unstack(sort=False)
    rows = [[name, *(f"{psnr:.2f}" for psnr in row)] for name, row in means.iterrows()]
    return render(
        "toolbox",
        frame=frame,
        differences=differences(frame).abs(),
        tolerance=TOLERANCE,
        means=table(["kept %", *(f"{percent:g}" for percent in means)], rows),
        lead=lambda ahead, behind: extent(means.loc[ahead].values - means.loc[behind].values),
    )
