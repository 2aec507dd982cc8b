"""Benchmark images, from a server of our own on the loopback address."""

import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest
import skimage.data
from PIL import Image

from vpcli.studies import benchmark_data

buffer = io.BytesIO()
Image.fromarray(skimage.data.camera()).resize((250, 250)).save(buffer, "TIFF")
CONTENT = buffer.getvalue()


@pytest.fixture
def requests(vp, monkeypatch):
    """Serves airport and man, each behind a wrong copy."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(CONTENT if self.path == "/good" else b"junk")

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        urls = [f"http://127.0.0.1:{server.server_port}/{path}" for path in ("bad", "good")]
        known = {"sha256": hashlib.sha256(CONTENT).hexdigest(), "urls": urls, "stand_in": "retina"}
        entries = {name: {"file": f"{name}.tiff", **known} for name in ("airport", "man")}
        monkeypatch.setattr(benchmark_data, "manifest", lambda: entries)
        for name, value in {
            "VP_OFFLINE": "0",
            "VP_DATA_DIR": ".",
            "VP_CACHE_DIR": "cache",
            "no_proxy": "127.0.0.1",
        }.items():
            monkeypatch.setenv(name, value)
        yield seen
        server.shutdown()


@pytest.mark.parametrize("name", ["airport", "man"])
def test_only_the_right_bytes_are_kept_and_fetched_once(requests, name):
    Path(f"{name}.tiff").write_text("an impostor")
    for _ in range(2):
        with pytest.warns(UserWarning, match="wrong checksum"):
            assert benchmark_data.locate(name, offline=False).read_bytes() == CONTENT
    assert requests == ["/bad", "/good"]


def test_offline_opens_no_connection(requests, monkeypatch):
    assert benchmark_data.locate("man", offline=True) is None
    monkeypatch.setenv("VP_OFFLINE", "1")
    assert benchmark_data.locate("man", offline=False) is None
    assert requests == []


@pytest.mark.usefixtures("requests")
def test_the_large_studies_run_with_a_stand_in_and_then_with_the_images(vp, monkeypatch):
    with monkeypatch.context() as undrawn:  # the second run draws the same figures
        undrawn.setattr("vpcli.studies.results.figure_bytes", lambda *_, **__: b"")
        vp("reproduce fig12 fig13 --quick --jobs 1 -o out --offline")
    assert Path("out/fig13_airport.png").exists()
    vp("reproduce fig12 fig13 --quick --jobs 1 -o out")
    assert pd.read_csv("out/fig12_large.csv")["stand_in"].isna().all()
    assert [path.name for path in Path("out").glob("fig13*.png")] == ["fig13_airport_pixels.png"]
    assert "stand-in" not in Path("out/REPORT.md").read_text().lower()
