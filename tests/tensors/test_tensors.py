"""vpcli.tensors against the NumPy transforms and their adjoints, in each library that is here."""

import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import array_api_strict
import numpy as np
import pytest
from array_api_compat import array_namespace, device

import vpcli
from vpcli import tensors
from vpcli.tensors.levels import LONGEST_MATRIX

BASES = {
    "vp": {},
    "vp unscaled": {"scale": False, "padding": "zero"},
    "vp-ow": {},
    "vp-ortho": {},
    "vp-packets": {"bands": 5},
    "vp-stationary": {},
}
LONG = LONGEST_MATRIX + 61  # a prime


@pytest.fixture(params=BASES)
def basis(request):
    return {"wavelet": request.param.split()[0], "theta": 0.7, **BASES[request.param]}


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_disable_most_optimizations", True)  # each function runs only once
    with jax.enable_x64():
        yield jax
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(params=["strict", "torch", "cuda", "cupy"])
def tensor(request):
    """A function from a NumPy array to a tensor. JAX is slow without jit, and has its own tests."""
    if request.param == "strict":
        return partial(array_api_strict.asarray, device=array_api_strict.Device("device1"))
    if request.param == "cupy":
        return pytest.importorskip("cupy").asarray
    torch = pytest.importorskip("torch")
    if request.param == "cuda" and not torch.cuda.is_available():
        pytest.skip("there is no GPU")
    return partial(torch.tensor, device="cuda" if request.param == "cuda" else "cpu")


def noise(shape, dtype=float, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def numpy(x):
    if array_namespace(x) is array_api_strict:
        return np.asarray(x.to_device(array_api_strict.Device("CPU_DEVICE")))
    return x.get() if hasattr(x, "get") else np.asarray(x.cpu() if hasattr(x, "cpu") else x)


def mapped(function, entry):
    if isinstance(entry, dict):
        return {key: function(band) for key, band in entry.items()}
    if isinstance(entry, list):
        return [mapped(function, each) for each in entry]
    return tuple(map(function, entry)) if isinstance(entry, tuple) else function(entry)


def leaves(coeffs):
    found = []
    mapped(found.append, coeffs)
    return found


def assert_agree(found, expected, tolerance=1e-10):
    assert repr(mapped(lambda x: tuple(x.shape), found)) == repr(mapped(np.shape, expected))
    for ours, theirs in zip(leaves(found), leaves(expected), strict=True):
        np.testing.assert_allclose(numpy(ours), theirs, rtol=0, atol=tolerance, strict=True)


def check_both_ways(name, x, tensor, basis, *, tolerance=1e-10, level=None, **where):
    """The reconstruction gets random bands, since most lists of bands come from no input."""
    expected = getattr(vpcli, name)(x, **basis, level=level, **where)
    found = getattr(tensors, name)(tensor(x), **basis, level=level, **where)
    assert type(found) is list
    assert_agree(found, expected, tolerance)

    expected[:] = mapped(lambda band: noise(band.shape, x.dtype, band.size), expected)
    axes = where.get("axes", where.get("axis"))
    rebuilt = tensors.waverec(mapped(tensor, expected), **basis, shape=x.shape, axes=axes)
    assert_agree(rebuilt, vpcli.waverec(expected), tolerance)
    like = tensor(x)
    assert {(type(t), device(t)) for t in [rebuilt, *leaves(found)]} == {(type(like), device(like))}


@pytest.mark.parametrize("theta", [0.1, 0.5, 0.95])
def test_signals_of_any_length(basis, theta):
    options = basis | {"theta": theta}
    for length in [*range(1, 11), 100]:
        check_both_ways("wavedec", noise((2, length)), array_api_strict.asarray, options)
    for length in range(LONGEST_MATRIX + 1, LONGEST_MATRIX + 7):  # the first level takes FFTs
        check_both_ways("wavedec", noise((2, length)), array_api_strict.asarray, options, level=1)
    check_both_ways("wavedec", noise((2, 2100)), array_api_strict.asarray, options, level=3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_images_in_every_precision(tensor, basis, dtype):
    tolerance = 1e-10 if np.finfo(dtype).bits == 64 else 1e-4
    x = noise((LONG, 2, 29), dtype)
    check_both_ways("wavedec2", x, tensor, basis, tolerance=tolerance, level=2, axes=(2, 0))


def test_volumes_and_other_axes(tensor, basis):
    x = noise((8, 3, 11, 6))
    check_both_ways("wavedecn", x[:, 0], tensor, basis)
    check_both_ways("wavedecn", x, tensor, basis, level=1, axes=(3, 0, 2))
    check_both_ways("wavedec", x, tensor, basis, axis=0)
    check_both_ways("wavedec2", x, tensor, basis, level=0)


def test_whole_numbers_become_floats(tensor):
    x = np.arange(30, dtype=np.uint8)
    for found, expected in zip(tensors.wavedec(tensor(x)), vpcli.wavedec(x), strict=True):
        np.testing.assert_allclose(numpy(found), expected, atol=1e-4)


def test_none_is_zeros_and_one_complex_band_makes_the_result_complex(tensor, basis):
    coeffs = vpcli.wavedec2(noise((30, 31)), **basis, level=2)
    coeffs[:] = [None, (None, 1j * coeffs[1][1], coeffs[1][2]), None]
    bands = mapped(lambda band: None if band is None else tensor(band), coeffs)
    assert_agree(tensors.waverec(bands, **basis, shape=(30, 31)), vpcli.waverec(coeffs))


@pytest.mark.parametrize(
    ("name", "x", "options"),
    [
        ("wavedec", np.ones(0), {}),
        ("wavedec", np.ones(()), {}),
        ("wavedec", np.ones(9), {"level": 3}),
        ("wavedec", np.ones(9), {"theta": 1}),
        ("wavedec", np.ones(9), {"axis": 1}),
        ("wavedec", np.ones(9), {"wavelet": "vp-orto"}),
        ("wavedec", np.ones(9), {"wavelet": "vp-packets"}),
        ("wavedec2", np.ones(9), {}),
        ("wavedec2", np.ones((9, 9)), {"axes": (0,)}),
        ("wavedecn", np.ones((9, 9)), {"axes": (0, 0)}),
        ("waverec", [np.ones(3), np.ones(6)], {}),
        ("waverec", [np.ones(3), np.ones(5)], {"wavelet": "vp", "theta": 0.5}),
        ("waverec", [np.ones(3), np.ones(6)], {"wavelet": "vp", "theta": 0.5, "shape": 10}),
    ],
)
def test_bad_input_gets_the_message_that_an_array_gets(tensor, name, x, options):
    with pytest.raises(ValueError) as of_an_array:
        getattr(vpcli, name)(x, **options)
    with pytest.raises(ValueError, match=re.escape(str(of_an_array.value))):
        getattr(tensors, name)(mapped(tensor, x), **options)


def test_what_only_the_numpy_functions_take_is_refused():
    x = array_api_strict.ones(9)
    with pytest.raises(ValueError, match="only the VP wavelets, and not db2"):
        tensors.wavedec(x, "db2")
    with pytest.raises(ValueError, match="type list, and no tensor"):
        tensors.wavedec([1.0, 2.0, 3.0])
    with pytest.warns(vpcli.VpWarning, match="pass theta"):
        tensors.waverec(tensors.wavedec(x), "vp")


def test_without_the_extra_the_import_says_what_to_install():
    script = "import sys, vpcli; sys.modules['array_api_compat'] = None; vpcli.tensors"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert 'pip install "vpcli[tensors]"' in run.stderr


def adjoint_case(basis):
    """The operator, and three images and three lists of bands to which its adjoints are applied."""
    W = vpcli.WaveletOperator((10, LONG), **basis, level=2)
    images, vectors = noise((3, 10, LONG)), noise((3, W.shape[0]), seed=1)
    each = [leaves(W.to_coefficients(vector)) for vector in vectors]
    return W, images, vectors, [np.stack(bands) for bands in zip(*each, strict=True)]


def check_gradients(basis, tensor, grad, vmap, jit=lambda function: function):
    W, images, vectors, bands = adjoint_case(basis)

    def of_image(x, weights):
        found = leaves(tensors.wavedec2(x, **basis, level=2))
        return sum((band * weight).sum() for band, weight in zip(found, weights, strict=True))

    def of_bands(bands, weights):
        coeffs = [bands[0], tuple(bands[1:4]), tuple(bands[4:])]
        return (tensors.waverec(coeffs, **basis, shape=(10, LONG)) * weights).sum()

    found = jit(vmap(grad(of_image)))(tensor(images), mapped(tensor, bands))
    assert_agree(found, np.stack([(W.H @ vector).reshape(10, LONG) for vector in vectors]))
    found = jit(vmap(grad(of_bands)))(mapped(tensor, bands), tensor(images))
    each = [leaves(W.to_coefficients(W.inverse.H @ image.ravel())) for image in images]
    assert_agree(found, [np.stack(bands) for bands in zip(*each, strict=True)])


def test_pytorchs_gradients_under_vmap_are_the_adjoints(torch, basis):
    check_gradients(basis, torch.tensor, torch.func.grad, torch.func.vmap)


# Between them, these have every kind of factor, which is all that JAX sees of a basis.
@pytest.mark.parametrize("basis", ["vp", "vp-packets", "vp-stationary"], indirect=True)
def test_jaxs_gradients_under_vmap_and_jit_are_the_adjoints(jax, basis):
    check_gradients(basis, jax.numpy.asarray, jax.grad, jax.vmap, jax.jit)


def test_jax_in_its_default_precision():
    jax, x = pytest.importorskip("jax"), noise((2, LONG), np.complex64)
    coeffs = jax.jit(partial(tensors.wavedec, level=2))(x)
    assert_agree(coeffs, vpcli.wavedec(x, level=2), 1e-4)
    assert_agree(
        jax.jit(partial(tensors.waverec, wavelet="vp", theta=0.5))(coeffs)[:, :LONG], x, 1e-4
    )
    assert isinstance(tensors.wavedec(jax.numpy.arange(3))[0], jax.Array)


def test_complex_gradients_and_second_derivatives(torch):
    def round_trip(x):
        coarse, detail = tensors.wavedec(x, level=1)
        return tensors.waverec([coarse**2, detail], "vp", theta=0.5, shape=x.shape)

    for length in (7, LONG):
        x = torch.tensor(noise((length,), complex), requires_grad=True)
        assert torch.autograd.gradcheck(round_trip, x, fast_mode=True)
        assert torch.autograd.gradgradcheck(round_trip, x, fast_mode=True)


def test_no_value_is_read_and_the_device_is_kept(torch, basis):
    x = torch.empty(2, 30, LONG, device="meta", dtype=torch.bfloat16, requires_grad=True)
    rebuilt = tensors.waverec(tensors.wavedec2(x, **basis), **basis, shape=x.shape)
    assert (rebuilt.device.type, rebuilt.dtype, rebuilt.shape) == ("meta", torch.float32, x.shape)
    assert rebuilt.requires_grad


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from PyTorch's own modules
def test_a_round_trip_inside_torch_compile(torch):
    def smooth(x):
        coarse, detail, _ = tensors.wavedec(x, theta=0.3, level=2)
        return tensors.waverec([coarse, detail / 2, None], "vp", theta=0.3, shape=x.shape)

    compiled = torch.compile(smooth, backend="eager")
    for shape in [(2, LONG + 1), (3, 50)]:
        x = torch.tensor(noise(shape))
        assert_agree(compiled(x), smooth(x).numpy())


@pytest.mark.parametrize("call", [vpcli.wavedec, vpcli.wavedec2, vpcli.mra, vpcli.denoise])
def test_the_numpy_functions_point_to_the_module(torch, call):
    for x in (torch.ones(9, 9, requires_grad=True), torch.ones(9, 9, device="meta")):
        with pytest.raises(ValueError, match=r"use the transforms of vpcli\.tensors"):
            call(x)


def test_the_numpy_functions_still_take_a_plain_tensor(torch):
    assert_agree(vpcli.wavedec(torch.ones(9)), vpcli.wavedec(np.ones(9, np.float32)))
    assert type(vpcli.wavedec(torch.ones(9))[0]) is np.ndarray


def test_a_traced_array_of_jax_is_pointed_to_the_module(jax):
    with pytest.raises(ValueError, match=r"vpcli\.tensors"):
        jax.jit(vpcli.wavedec)(np.ones(9))


def test_the_example_in_the_manual_learns(torch):
    page = (Path(__file__).parents[2] / "docs/operator.md").read_text("utf-8")
    (example,) = re.findall(r"^```py\n(.*?)^```", page, re.M | re.S)
    exec(example, names := {})
    clean, noisy = names["batch"]()
    error = names["network"](noisy).detach() - clean
    assert error.square().mean() < (noisy - clean).square().mean() / 4
