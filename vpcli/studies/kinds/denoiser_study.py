"""What the three kinds of study that compare denoisers share: their keys, and their table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import pandas as pd
from pydantic import model_validator

from vpcli.figures.score_tables import DEFAULT_METRIC
from vpcli.studies.kinds.denoisers import Denoisers
from vpcli.studies.kinds.leads import best_settings, with_intervals, with_leads, with_unequal_sigmas
from vpcli.studies.kinds.metrics import Metric, MetricName
from vpcli.studies.kinds.protocol import NoiseEstimate, Protocol
from vpcli.studies.kinds.study import Row, Some, StudyOfFiles, frame_of
from vpcli.studies.kinds.treatment import denoiser_conditions, denoiser_treatment
from vpcli.studies.sources import Source


class DenoiserStudy(StudyOfFiles):
    methods: Denoisers
    noise_estimate: NoiseEstimate | None = None
    metrics: Some[MetricName] | None = None  # by default PSNR for an image, and SNR for a signal
    less_is_better: list[str] = []

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.plot == "estimate" and not any(method.check for method in self.methods):
            raise ValueError("plot: estimate needs a method with check: true")
        names = [metric.name for metric in self.metrics or ()]
        if len(set(names)) < len(names):
            raise ValueError("metrics: two have the same name; rename one of the functions")
        own = [metric.name for metric in self.metrics or () if metric.function]
        for name in (name for name in self.less_is_better if name not in (*own, "seconds")):
            raise ValueError(
                f"less_is_better: {name} is not one of your own functions in metrics; list it "
                "there, or remove it here"
            )
        for method in self.methods:
            if method.known_sigma and self.noise_estimate not in (None, "exact"):
                raise ValueError(
                    f"noise_estimate: {self.noise_estimate} gives all methods one estimate, but "
                    f"{method.label} has known_sigma; remove one of the two keys"
                )
        return self

    @property
    def ranking(self) -> list[Metric]:
        """Every metric, with its direction. The first one ranks the methods."""
        return [
            replace(metric, less_is_better=True) if metric.name in self.less_is_better else metric
            for metric in self.metrics or [Metric(DEFAULT_METRIC)]
        ]

    def protocol(self, zoom: list[int] | None = None) -> Protocol:
        square = None if zoom is None else tuple(zoom)
        return Protocol(self.noise_estimate, tuple(self.metrics or ()), square)

    def as_own(self) -> Self:
        return (
            self if "plot" in self.model_fields_set else self.model_copy(update={"plot": "scores"})
        )

    def prepared(self, sources: list[Source]) -> list[Source]:
        sources = super().prepared(sources)
        for source in sources:
            for metric in self.metrics or ():
                metric.check_input(source)
        return sources

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        return [denoiser_treatment(method, self.noise_estimate, sources) for method in self.methods]

    def conditions(self) -> Iterator[str]:
        return denoiser_conditions(self.methods, self.ranking)

    def kept_rows(self, rows: list[Row]) -> list[Row]:
        return best_settings(rows, self.methods, self.ranking[0])

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Add the intervals, and the first method's lead."""
        rows, first = self.kept_rows(rows), self.methods[0]
        # A method that is told the true sigma is a rival only of another such method.
        rivals = [
            method.label
            for method in self.methods[1:]
            if self.noise_estimate or method.known_sigma == first.known_sigma
        ]
        frame = with_leads(frame_of(rows), rows, first.label, rivals, self.ranking[0])
        frame = with_intervals(frame, rows, self.ranking)
        if self.noise_estimate:
            return frame
        return with_unequal_sigmas(frame, rows, [m.label for m in self.methods if m.is_own])
