import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """Leave the figures' files empty. Drawing them takes longer than a small study does."""
    monkeypatch.setattr("vpcli.studies.results.figure_bytes", lambda *_, **__: b"")
