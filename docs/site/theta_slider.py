"""On the site, the picture of three thetas gives way to a slider. Its curves are vpcli's own."""

import json
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate
from sphinx.application import Sphinx

import vpcli

N = 27  # coarse nodes
THETAS = np.arange(1, 20) / 20
_PICTURE = re.compile(r"!\[[^]]*\]\(pictures/thetas\.png\)")


def curves(theta: float) -> dict[str, list[float]]:
    """The wavelet near the middle, and the spectra of the wavelets and the scaling functions."""
    wavelet = vpcli.wavelet_function(N, N, np.linspace(-1, 1, 601), theta=theta)
    return {
        "wavelet": wavelet.round(3).tolist(),
        "wavelet spectrum": _envelope(vpcli.wavelet_function, 2 * N, theta),
        "scaling spectrum": _envelope(vpcli.scaling_function, N, theta),
    }


def _envelope(family: Callable[..., np.ndarray], count: int, theta: float) -> list[float]:
    """The root mean square of each Chebyshev coefficient over a family, as a share of the largest.

    The coefficients of a single function oscillate with its position, which hides their shape.
    """
    series = [
        chebinterpolate(lambda x, k=k: family(N, k, x, theta=theta), 4 * N) for k in range(count)
    ]
    sizes = np.sqrt(np.mean(np.square(series), axis=0))
    sizes[0] *= np.sqrt(2)  # T_0 has twice the energy of the others
    return (sizes / sizes.max()).round(3).tolist()


def replace_picture(app: Sphinx, page: str, source: list[str]) -> None:
    if _PICTURE.search(source[0]):
        frames = json.dumps({f"{theta:.2f}": curves(theta) for theta in THETAS})
        widget = Path(__file__).with_name("theta_slider.html").read_text("utf-8")
        block = "```{raw} html\n" + widget.replace("FRAMES", frames) + "```"
        source[0] = _PICTURE.sub(lambda _: block, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", replace_picture)
