"""Call a user's denoiser, shrinkage rule or threshold function, and validate what it returns."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from vpcli.methods.denoising.method import Estimate, Method, Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import overall_sigma
from vpcli.methods.layout import float_type
from vpcli.support.arrays import Array
from vpcli.support.checks import describe_shape, described
from vpcli.support.messages import OwnCodeError


def function_name(function: Callable[..., Any]) -> str:
    if isinstance(function, partial):
        return function_name(function.func)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def own_array(
    role: str, function: Callable[..., Any], x: Array, /, *more: Any, **options: Any
) -> Array:
    """Call a user's function on ``x``, and require a real, finite array of the same shape."""
    culprit = f"the {role} {function_name(function)}"
    returned = _called(culprit, partial(function, x, *more, **options))
    is_array = hasattr(returned, "__array__") or isinstance(returned, list)
    result = np.asarray(returned if is_array else None)
    if result.dtype.kind not in "biuf":
        problem = f"{result.dtype} values" if is_array else f"a {type(returned).__name__}"
    elif result.shape != x.shape:
        problem = f"the shape {result.shape}"
    elif not np.isfinite(result).all():
        problem = "NaN or infinite values"
    else:
        return result.astype(float_type(result))
    raise OwnCodeError(
        f"{culprit} returned {problem}; it must return one array of finite, real numbers in its "
        f"input's shape, here {describe_shape(x.shape)}"
    )


def own_threshold(function: Callable[..., Any], z: Array) -> float:
    """Call a user's threshold function on a copy of the band ``z``, and validate the number."""
    culprit = f"the threshold {function_name(function)}"
    returned = _called(culprit, partial(function, z.copy()))
    if isinstance(returned, np.ndarray) and returned.ndim == 0:
        returned = returned.item()
    if not is_threshold(returned):
        raise OwnCodeError(
            f"{culprit} returned {described(returned)}; it must return one number of sigmas, "
            "zero or more"
        )
    return float(returned)


def is_threshold(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and float(value) >= 0


def _called(culprit: str, call: Callable[[], Any]) -> Any:
    try:
        return call()
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise OwnCodeError.raised(culprit, error) from error


@dataclass(frozen=True)
class OwnFunction(Method):
    """A user's function as a method of denoising.

    It gets a copy of one signal, page or volume as floats, with any colours last.
    """

    function: Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    is_thread_safe = False
    sigma_estimator = "the adaptive estimate"
    separates_brightness = False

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
            options["sigma"] = overall_sigma(models)
        floats = x.astype(float_type(x), order="C")
        result = own_array("method", self.function, floats, **options)
        colours_first = result[None] if len(channels) == 1 else np.moveaxis(result, -1, 0)
        return Estimate.whole(colours_first, sigmas)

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
        signature, fixed = self._signature(), getattr(inspect.unwrap(self.function), "keywords", {})
        is_free = "sigma" not in self.options and "sigma" not in fixed
        return signature is not None and "sigma" in signature.parameters and is_free
