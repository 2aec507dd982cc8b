"""Trial encodings of one input at several quantiser steps, for the search to choose from."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from vpcli.methods.arrangement import by_role
from vpcli.methods.codec import choices, container
from vpcli.methods.codec.decode import assemble
from vpcli.methods.codec.header import MIXING_UNIT, OCTAVE, Header, Part
from vpcli.methods.codec.original import Original
from vpcli.methods.codec.quantised_part import QuantisedPart
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

T = TypeVar("T")
# The same for each plane, or one for each: its step over that of the planned header, as a code.
Codes = int | Array

_KEPT_SAMPLES = 2**22  # a larger input is transformed anew in each pass, which bounds the memory
_SAMPLED_CHANNELS = 4
_LIKELY_ACROSS = 8  # bands across the pages of a volume


class Trials:
    def __init__(self, original: Original, header: Header, *, form: bytes, wavelet: str) -> None:
        self.original, self.header, self._form = original, header, form
        self.values = by_role(original.filled, header.roles)
        self.alpha = self.values[:, -1] if header.has_alpha else None
        self.parts = header.parts()
        self.sample = self._sample()
        is_volume = self.sample.ndim == 4
        judged = header.tiling.sides if is_volume else self.sample.shape[1:]
        self.candidates = choices.candidates(wavelet, judged)
        self.transform = replace(self.candidates[0], across=_LIKELY_ACROSS * is_volume)
        self.is_small = self.values.size <= _KEPT_SAMPLES
        self._last_trials: dict[int, QuantisedPart] = {}

    @cached_property
    def attached(self) -> bytes:
        """The bytes that are stored without loss: the file's metadata, its alpha and its gaps."""
        pieces = map(self.header.piece, self.parts if self.header.limits else ())
        amendments = [self.original.amendment(piece) for piece in pieces]
        return container.attachments(self._form, self.alpha, amendments)

    def choose_transform(self, code: int) -> None:
        """Choose the transform that codes an excerpt best at the quantiser step with this ``code``.

        A colour image is judged by its brightness alone.
        """
        judged = self.sample[:1] if self.header.mixing is not None else self.sample
        self.transform = choices.best_transform(self.candidates, judged, 2 ** (code / OCTAVE))

    def sizes(self, codes: Codes) -> tuple[int, list[bytes] | None]:
        """The file's size at these steps, and for a large input the coded parts too."""
        if not self.is_small:
            parts = list(self.each_part(codes, lambda _, trial: trial.to_bytes(), "Encoding"))
            return len(self.file(codes, parts)), parts
        blanks = [
            bytes(size) for size in self.each_part(codes, lambda _, trial: trial.size, "Encoding")
        ]
        return len(self.file(codes, blanks)), None

    def file(self, codes: Codes, parts: list[bytes] | None = None) -> bytes:
        if parts is None:
            parts = list(self.each_part(codes, lambda _, trial: trial.to_bytes(), "Encoding"))
        return container.write(self.header_at(codes), self.attached, parts)

    def decoded(self, codes: Codes) -> Array:
        """What decoding the file would give, without the work of coding it."""
        planes = self.each_part(codes, lambda _, trial: trial.decoded(), "Measuring")
        return np.ma.getdata(assemble(self.header_at(codes), planes, self.alpha))

    def header_at(self, codes: Codes) -> Header:
        return replace(self.header, step_codes=self.header.step_codes + codes)

    def each_part(
        self, codes: Codes, result: Callable[[Part, QuantisedPart], T], label: str
    ) -> Iterator[T]:
        steps = np.exp2(np.broadcast_to(codes, self.header.channels) / OCTAVE)

        def work(index: int) -> T:
            part = self.parts[index]
            trial, own_steps = self._last_trials.get(index), steps[part.channels]
            if trial is None:
                transform = choices.fitted(self.transform, part.shape)
                planes = self._as_planes(self.values[part.index], part.channels)
                trial = QuantisedPart(planes, transform, own_steps)
            elif not np.array_equal(trial.channel_steps, own_steps):
                trial = QuantisedPart(
                    trial.channels, trial.transform, own_steps, trial.coefficients
                )
            if self.is_small:
                self._last_trials[index] = trial
            return result(part, trial)

        return track(thread_map(work, range(len(self.parts))), label, len(self.parts))

    def _as_planes(self, values: Array, channels: slice) -> Array:
        """The planes to code: the channels centred, decorrelated and divided by their steps."""
        each = (slice(None), *[None] * (values.ndim - 1))
        planes = np.subtract(
            values, self.header.offsets[channels][each], dtype=np.float64, order="C"
        )
        planes *= np.exp2(-self.header.step_codes[channels] / OCTAVE)[each]
        if self.header.mixing is None:
            return planes
        return np.einsum("kc,c...->k...", np.linalg.inv(self.header.mixing / MIXING_UNIT), planes)

    def _sample(self) -> Array:
        """An excerpt of some planes of the middle page."""
        count = self.header.channels
        channels = slice(0, count, -(-count // _SAMPLED_CHANNELS))
        page = self.values[len(self.values) // 2, channels]
        return self._as_planes(np.array([choices.excerpt(channel) for channel in page]), channels)
