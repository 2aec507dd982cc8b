"""What the paper's Section 4 says in words about padding and energy."""

import pandas as pd

from vpcli.studies.report.findings import Claim, Finding, extent, tally


def _padding_is_negligible(frame: pd.DataFrame) -> Finding:
    """Whether padding with zeros changes each score by at most 0.1 dB."""
    rows = (
        frame[frame["method"] == "zero padding"] if "cr" in frame else frame.dropna(subset="lead")
    )
    costs = ", ".join(f"{name} {extent(cases['lead'])}" for name, cases in rows.groupby("input"))
    return tally(rows["lead"].abs() <= 0.1, f"zeros cost: {costs}")


def _energy_is_kept(frame: pd.DataFrame, *, samples: str) -> Finding:
    energy = frame.loc[frame["scaled"] & (frame["distribution"] == samples), "mean"]
    detail = f"the energy is {energy.min():.2f} to {energy.max():.2f}"
    return tally((energy - 1).abs() <= 0.1, detail)


TRANSFORM_CLAIMS = (
    *(
        Claim(
            4,
            f"Padding with zeros leaves the results of {task} essentially unchanged",
            criterion="The score moves by 0.1 dB or less.",
            study=study,
            test=_padding_is_negligible,
        )
        for task, study in (
            ("denoising", "extra_padding_signals"),
            ("compression", "extra_padding_images"),
        )
    ),
    Claim(
        4,
        "With the scale factors, the coefficients' energy is almost that of the signal",
        criterion="It is within 10% after each of the seven steps.",
        study="fig01_energy",
        test=_energy_is_kept,
        readings={
            "with uniform samples": {"samples": "uniform on [0, 1]"},
            "with Gaussian samples": {"samples": "Gaussian"},
        },
    ),
)
