"""``vp decompose``, and the way back from its file."""

from pathlib import Path

import numpy as np
import pytest
import pywt
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import vpcli

PLUGIN = Path(__file__).parents[2] / "examples" / "mine.py"


@pytest.mark.parametrize("shape", [(500,), (40, 50), (40, 50, 3), (2, 40, 50)])
@pytest.mark.parametrize(
    "options",
    ["--theta 0.3 --padding zero --no-scale", "--wavelet vp-ortho", "--wavelet four_taps"],
)
def test_the_file_gives_the_input_back(vp, rng, shape, options):
    np.save("x.npy", x := rng.random(shape))
    vp(f"decompose x.npy -o bands.npz {options} --plugin", PLUGIN)
    assert_allclose(vpcli.waverec(np.load("bands.npz")), x, atol=1e-10)


def test_the_shares_are_those_of_pywavelets(vp, rng):
    np.save("x.npy", x := rng.standard_normal(512))
    listed = vp("decompose x.npy --wavelet haar --level 3 --json --plot x.svg").json["bands"]
    assert [band["name"] for band in listed] == ["a3", "d3", "d2", "d1"]
    shares = [band @ band / (x @ x) for band in pywt.wavedec(x, "haar", level=3)]
    assert_allclose([band["energy"] for band in listed], shares)
    assert ">d1</text>" in Path("x.svg").read_text("utf-8")


def test_what_is_wrong_is_refused(vp, rng):
    np.savez("x.npz", rng.random(90))
    vp.refuses("decompose x.npz -o x.npz", "would overwrite")
    vp.refuses("decompose x.npz -o x.csv", ".npz")
    vp.refuses("decompose x.npz --level 40", "too deep")
    with pytest.raises(ValueError, match="vp decompose stores"):
        vpcli.waverec(np.load("x.npz"))


def test_a_stored_file_of_version_1_opens():
    stored = np.load(Path(__file__).with_name("bands_version_1.npz"))
    assert_allclose(vpcli.waverec(stored), np.arange(70.0).reshape(7, 10) ** 2, atol=1e-9)


@pytest.fixture
def drawn(monkeypatch):
    """The figures that the command saves."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    return figures


@pytest.mark.parametrize("options", ["--bands 32", "--bands 30", "--bands 6 --level 2"])
def test_packets_show_a_chirp_at_its_frequency(vp, drawn, options):
    t = np.arange(4096)
    np.save("x.npy", np.cos(np.pi * t**2 / (2 * t.size)))  # from 0 to 1/2 cycle a sample
    vp(f"decompose x.npy --wavelet vp-packets {options} --plot x.png")
    (mesh,) = drawn[0].axes[1].collections
    times, frequencies = mesh.get_coordinates()[0, :-1, 0], mesh.get_coordinates()[:, 0, 1]
    strongest = mesh.get_array().argmax(axis=0)
    truth = times / (2 * t.size)
    is_in_it = (frequencies[strongest] - 0.02 < truth) & (truth < frequencies[strongest + 1] + 0.02)
    assert is_in_it.mean() > 0.95


def test_each_band_of_vp_ortho_has_its_own_row(vp, drawn):
    np.save("x.npy", np.eye(900)[300])
    vp("decompose x.npy --wavelet vp-ortho --level 2 --plot x.png")
    rows = drawn[0].axes[1:]
    assert [ax.get_ylabel() for ax in rows] == ["a2", "d2.1", "d2.2", "d1.1", "d1.2"]
    for x, y in (ax.lines[0].get_data() for ax in rows):
        assert abs(x[abs(y).argmax()] - 300) < 10
