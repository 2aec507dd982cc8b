import pytest
from matplotlib.figure import Figure

from vpcli.figures import noise_views


@pytest.fixture
def empty_plots(monkeypatch):
    """Leave the plot of a denoised signal empty, for tests of its file and not of its content."""
    monkeypatch.setattr(noise_views, "of_signal", lambda *_: Figure((1, 1)))
