"""The section of REPORT.md that compares our results with those of the authors' toolbox."""

from collections.abc import Iterator

import pandas as pd

from vpcli.studies.kinds.toolbox import stored_values
from vpcli.studies.report.markdown import table

TOOLBOX = "toolbox_kodak"
TOLERANCE = 0.005  # dB


def differences(frame: pd.DataFrame) -> "pd.Series[float]":
    """Our PSNR less the toolbox's, in each row for which it has stored one."""
    return (frame["psnr"] - frame["stored"]).dropna()


def toolbox_finding(frame: pd.DataFrame | None) -> str:
    """The agreement in one sentence."""
    if frame is None:
        return f"not compared; that needs {TOOLBOX} and the Kodak images."
    sizes = differences(frame).abs()
    return (
        f"{len(sizes)} of {len(stored_values())} were recomputed, and {(sizes <= TOLERANCE).sum()} "
        f"agree within {TOLERANCE} dB. The largest difference is {sizes.max():.4f} dB."
    )


def toolbox_section(frame: pd.DataFrame) -> Iterator[str]:
    yield "## The authors' toolbox"
    yield (
        "Marc Van Barel, one of the paper's authors, publishes a MATLAB toolbox with stored "
        "results, at [marcvb97/orthonormal-wavelets](https://github.com/marcvb97/orthonormal-"
        "wavelets). The values here are the PSNRs in its `mat/KODAK_*_YCbCr.mat` at commit "
        "3bf1b7f. vpcli shares no code with it. The manual has its protocol, in docs/method.md."
    )
    compared = frame.assign(difference=differences(frame)).dropna(subset="difference")
    sizes = compared["difference"].abs().groupby(compared["method"], sort=False)
    yield table(
        ["basis", "values", f"within {TOLERANCE} dB", "largest difference (dB)"],
        [[name, len(x), (x <= TOLERANCE).sum(), f"{x.max():.4f}"] for name, x in sizes],
    )
    if not (differing := compared[compared["difference"].abs() > TOLERANCE]).empty:
        yield "These values differ:"
        yield table(
            ["basis", "image", "kept %", "stored (dB)", "computed (dB)"],
            [
                [row.method, row.image, f"{row.percent:g}", f"{row.stored:.4f}", f"{row.psnr:.4f}"]
                for row in differing.itertuples()
            ],
        )
    yield from _at_equal_budgets(frame[~frame["counts_padding"]])


def _at_equal_budgets(frame: pd.DataFrame) -> Iterator[str]:
    means = frame.groupby(["method", "percent"], sort=False)["psnr"].mean().unstack(sort=False)
    yield (
        f"The next table has the mean PSNR in dB over {frame['image'].nunique()} images, when "
        "every basis keeps the same number of coefficients: a percentage of the pixels. As in the "
        "toolbox, the VP bases have theta 0.5 and 4 levels, and the others 5. None is tuned."
    )
    yield table(
        ["kept %", *(f"{percent:g}" for percent in means)],
        [[name, *(f"{psnr:.2f}" for psnr in row)] for name, row in means.iterrows()],
    )

    def lead(ahead: list[str], behind: list[str]) -> str:
        leads = means.loc[ahead].to_numpy() - means.loc[behind].to_numpy()
        return f"{leads.min():+.2f} to {leads.max():+.2f} dB"

    periodic, symmetric = (
        [f"{name}, {borders}" for name in ("db2", "bior3.5")]
        for borders in ("periodic", "symmetric")
    )
    yield (
        f"- `vp-ow`, the authors' orthonormal basis, leads `vp` by {lead(['vp-ow'], ['vp'])}.\n"
        f"- Our `vp-ortho` leads `vp-ow` by {lead(['vp-ortho'], ['vp-ow'])}. It builds on their "
        "approximation space, and has two bands of details a level, where `vp-ow` has one.\n"
        "- The toolbox gives db2 and bior3.5 symmetric borders, which are MATLAB's default. Those "
        "make more coefficients than there are pixels. Periodic borders, as in the paper's tables, "
        f"change their means by {lead(periodic, symmetric)}."
    )
