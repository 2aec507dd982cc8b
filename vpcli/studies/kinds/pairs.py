"""Studies of real noise: every method on noisy files whose clean versions are known."""

from collections.abc import Iterator
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from vpcli.methods.metrics import check_reference
from vpcli.studies.benchmark_sets import SETS
from vpcli.studies.kinds.crops import check_zoom, crops
from vpcli.studies.kinds.denoiser_study import DenoiserStudy
from vpcli.studies.kinds.denoisers import ADDED, Denoiser
from vpcli.studies.kinds.metrics import as_input, scorer
from vpcli.studies.kinds.protocol import Protocol
from vpcli.studies.kinds.study import SIGMA_USED, Box, Job, Row, Some, keyed
from vpcli.studies.sources import Library, Source


class Pairs(DenoiserStudy):
    """A study of noisy files that have clean versions.

    ``noisy`` and ``clean`` list files or patterns, which pair up in the order of their names.
    """

    plot: Literal["gain", "estimate", "scores"] = "gain"
    noisy: Some[str]
    clean: list[str] = []  # a benchmark set brings its own
    zoom: Box | None = None

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if any(method.noise_from == ADDED for method in self.methods):
            raise ValueError(f"methods: no noise is added here, so noise_from cannot be {ADDED}")
        return self

    def jobs(self, library: Library) -> list[Job]:
        clean_names = iter(self.clean)
        pairs: list[tuple[Source, Source]] = []
        for name in self.noisy:
            noisy = keyed("noisy", partial(library.load_all, name, 0, self.selection))
            clean = keyed("clean", partial(self._clean, library, name, clean_names))
            if name not in library.absent:
                pairs += keyed("clean", partial(_paired, *map(self.prepared, (noisy, clean))))
        if spare := list(clean_names):
            raise ValueError(f"clean: {spare[0]} has no entry in noisy; list as many of each")

        protocol = self.protocol(self.zoom)
        check_zoom(protocol.zoom, [reference for _, reference in pairs])
        jobs: list[Job] = []
        for source, reference in pairs:
            for method in self.methods:
                method.check_input(source)
                record = method.load_record(source, library, self.selection)
                score = partial(_denoise, source, reference, record, protocol)
                jobs += [partial(score, point) for point in method.grid()]
        return jobs

    def _clean(self, library: Library, noisy: str, names: Iterator[str]) -> list[Source]:
        """The clean versions of one entry of ``noisy``. A file takes the next of the ``names``."""
        if noisy in SETS and SETS[noisy].clean:
            return library.load_set(noisy, SETS[noisy].clean)
        if (name := next(names, None)) is None:
            raise ValueError(f"{noisy} has no clean version; list one for each entry of noisy")
        return library.load_all(name, 0, self.selection)


def _paired(noisy: list[Source], clean: list[Source]) -> list[tuple[Source, Source]]:
    if len(noisy) != len(clean):
        raise ValueError(
            f"there are {len(clean)} clean files for {len(noisy)} noisy ones; match them"
        )
    for source, reference in zip(noisy, clean, strict=True):
        keyed(reference.name, partial(check_reference, reference.values, source.values))
    return list(zip(noisy, clean, strict=True))


def _denoise(
    source: Source, reference: Source, file: Source | None, protocol: Protocol, method: Denoiser
) -> list[Row]:
    """Denoise one noisy file, and return a row of scores for each variant of the method."""
    noisy, clean = (s.layout(s.values.astype(np.float64)) for s in (source, reference))
    peak, true_sigma = reference.peak(), float(np.std(noisy.planes - clean.planes))
    score, unit = scorer(clean, peak, protocol.metrics), "psnr" if clean.is_image else "snr"
    given, rows = method.given_sigma(protocol, noisy, true_sigma), []
    with method.blamed_on(source.name):
        before = as_input(score(noisy.array))
        prepared = method.prepare(source, noisy, file)
        for done in method.run(prepared, given, is_timed=protocol.is_timed):
            after = score(done.data) | done.timing
            rows.append(
                {**source.labels(), **done.variant._asdict(), **before, **after}
                | {"gain": after[f"{unit}_out"] - before[f"{unit}_in"], SIGMA_USED: done.sigma}
                | done.checked
                | crops(protocol.zoom, reference, noisy.array, done.data)
            )
    return rows
