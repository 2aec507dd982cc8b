"""A function of the user's own, as a method."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from vpcli.methods.denoising.method import Estimate, Method, Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.layout import float_type
from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import describe_shape
from vpcli.support.own_code import OwnCodeError


def function_name(function: Callable[..., Any]) -> str:
    if isinstance(function, partial):
        return function_name(function.func)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


@dataclass(frozen=True)
class OwnFunction(Method):
    """A user's function as a method of denoising.

    It gets a copy of one signal, page or volume as floats, with any colours last.
    """

    function: Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    is_thread_safe: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if signature := self._signature():
            sigma = {"sigma": 1.0} if self.uses_sigma else {}
            try:
                signature.bind(None, **sigma, **self.options)
            except TypeError as error:
                raise ValueError(
                    f"{function_name(self.function)}{signature} cannot be called with the noisy "
                    f"array and the options {dict(self.options)} ({error}); change the function "
                    "or its options"
                ) from None

    def changed(self, **options: Any) -> Method:
        return replace(self, options={**self.options, **options})

    def denoise(self, noisy: Noisy) -> Estimate:
        channels = noisy.channels
        x = channels[0] if len(channels) == 1 else np.moveaxis(channels, 0, -1)
        options, sigmas = dict(self.options), []
        if self.uses_sigma:
            models = noisy.assumed or estimate_noise(noisy)
            sigmas = [model.sigma for model in models]
            options["sigma"] = root_mean_square(np.array(sigmas))
        try:
            returned = self.function(x.astype(float_type(x), order="C"), **options)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise OwnCodeError.raised(self._culprit, error) from error
        result = self._checked(returned, x.shape)
        return Estimate.whole(
            result[None] if len(channels) == 1 else np.moveaxis(result, -1, 0), sigmas
        )

    @property
    def _unwrapped(self) -> Any:
        return inspect.unwrap(self.function)

    @property
    def _culprit(self) -> str:
        return f"the method {function_name(self.function)}"

    def _checked(self, returned: Any, shape: Shape) -> Array:
        is_array = hasattr(returned, "__array__") or isinstance(returned, list)
        result = np.asarray(returned if is_array else None)
        if result.dtype.kind not in "biuf":
            problem = f"{result.dtype} values" if is_array else f"a {type(returned).__name__}"
        elif result.shape != shape:
            problem = f"the shape {result.shape}"
        elif not np.isfinite(result).all():
            problem = "NaN or infinite values"
        else:
            return result.astype(float_type(result))
        raise OwnCodeError(
            f"{self._culprit} returned {problem}; it must return one array of finite, real "
            f"numbers in its input's shape, here {describe_shape(shape)}"
        )

    def _signature(self) -> inspect.Signature | None:
        try:
            return inspect.signature(self.function)
        except (TypeError, ValueError):  # many compiled functions have none
            return None

    @property
    def uses_sigma(self) -> bool:
        """Whether the function is to be given the noise level.

        A sigma that the user has fixed stays, since it may be a width and not the noise's.
        """
        signature, fixed = self._signature(), getattr(self._unwrapped, "keywords", {})
        is_free = "sigma" not in self.options and "sigma" not in fixed
        return signature is not None and "sigma" in signature.parameters and is_free
