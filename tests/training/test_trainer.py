"""The trainer runs and resumes, and PyTorch computes what the package does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vpcli.methods.denoising.learned.gain_network import known_noise, shrink
from vpcli.methods.denoising.learned.noise_network import read_noise
from vpcli.methods.denoising.learned.unet import trained
from vpcli.methods.denoising.noise.model import NoiseModel

torch = pytest.importorskip("torch")
network = pytest.importorskip("training.network")
trainer = pytest.importorskip("training.train")


@pytest.fixture(autouse=True)
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


@pytest.mark.parametrize("length", [9, 333, 1024])
def test_pytorch_and_numpy_agree_on_the_shipped_weights(length, rng):
    x = rng.normal(20 * np.sin(np.arange(length) / 30) ** 9)[None]
    runs = {
        "noise": lambda unet: read_noise(unet, x),
        "gains": lambda unet: shrink(unet, x, known_noise(NoiseModel(1.0), length)),
    }
    for name, run in runs.items():
        weights = {key: torch.from_numpy(each) for key, each in trained(name).weights.items()}
        for ours, theirs in zip(run(trained(name)), run(network.TorchUNet(weights)), strict=True):
            assert_allclose(ours, theirs.numpy(), atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("name", trainer.STEPS)
def test_the_trainer_builds_the_network_that_is_shipped(name):
    built, shipped = network.initial_weights(name), trained(name).weights
    assert {k: tuple(v.shape) for k, v in built.items()} == {k: v.shape for k, v in shipped.items()}


def test_a_run_that_resumes_ends_as_one_that_never_stopped(tmp_path):
    for folder, stops in (("whole", [None]), ("resumed", [1, None])):
        (tmp_path / folder).mkdir()
        for name in trainer.STEPS:
            for until in stops:
                trainer.train(name, 2, tmp_path / folder, until=until)
    for name in trainer.STEPS:
        whole, resumed = (
            torch.load(tmp_path / folder / f"{name}.pt")[2][0] for folder in ("whole", "resumed")
        )
        for key, start in network.initial_weights(name).items():
            assert_array_equal(whole[key].detach(), resumed[key].detach())
            assert not torch.equal(whole[key], start)  # every layer has had a gradient
        assert trained(name, tmp_path / "whole" / f"{name}.npz").weights.keys() == whole.keys()
