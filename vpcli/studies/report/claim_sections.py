"""The parts of REPORT.md that give the verdicts on the paper's claims."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from vpcli.studies.report.compression_claims import COMPRESSION_CLAIMS
from vpcli.studies.report.denoising_claims import DENOISING_CLAIMS, LOW_SNR, TIE_DB
from vpcli.studies.report.findings import Claim, Judgement
from vpcli.studies.report.markdown import escaped, table
from vpcli.studies.report.transform_claims import TRANSFORM_CLAIMS
from vpcli.studies.results import Record

CLAIMS = (*TRANSFORM_CLAIMS, *DENOISING_CLAIMS, *COMPRESSION_CLAIMS)


def judge_all(records: Mapping[str, Record], tables: Mapping[str, pd.DataFrame]) -> list[Judgement]:
    def judge(claim: Claim) -> Judgement:
        if claim.study not in tables:
            return claim.unjudged("not run", f"it needs {claim.study}")
        if stand_ins := records[claim.study].stand_ins:
            return claim.unjudged("not checked", f"there was a stand-in for {', '.join(stand_ins)}")
        return claim.judge(tables[claim.study])

    return [judge(claim) for claim in CLAIMS]


def verdicts(judgements: Sequence[Judgement]) -> Iterator[str]:
    yield (
        "Where the paper leaves a convention open, each choice is tested, and the verdict is that "
        "of the kindest one. The last column names it if the others give a worse verdict."
    )
    rows = [
        (j.claim.section, j.claim.text, j.verdict, ", or ".join(j.conditions)) for j in judgements
    ]
    yield table(["section", "the paper's claim", "verdict", "but only"], rows)


def evidence(judgements: Sequence[Judgement]) -> Iterator[str]:
    yield (
        "The paper gives no thresholds for words such as *comparable*, so the tests are ours. A "
        "claim holds partly if it passes in half of its cases or more. The paper does not list its "
        f"input SNRs; ours run from 0 to 80 dB, and a low one is {LOW_SNR} dB or less. In a "
        f"ranking, wavelets within {TIE_DB} dB of each other tie, and so do those whose difference "
        "has a 95% interval, over the paired draws of noise, that holds zero."
    )
    yield (
        'For its Bayesian rule the paper cites Chipman et al., but it runs the method "Bayes" of '
        "MATLAB's `wdenoise` for the other wavelets. That method is the empirical Bayes rule of "
        "Johnstone and Silverman. We use it, with soft thresholds, for VP too, so that only the "
        "wavelets differ."
    )
    for judgement in judgements:
        claim = judgement.claim
        yield f"**{claim.text}** (Section {claim.section}). {claim.criterion}"
        lines = (
            f"{reading}{', ' * bool(reading)}{verdict}: {numbers}."
            for reading, (verdict, numbers) in judgement.findings.items()
        )
        yield "\n".join(f"- {escaped(line[0].upper() + line[1:])}" for line in lines)
