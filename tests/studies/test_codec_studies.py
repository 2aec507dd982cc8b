from pathlib import Path

import pandas as pd


def test_image_codecs_are_compared_at_equal_size(vp):
    rivals = "".join(
        f", {{label: {name}, codec: {name}}}" for name in ("jpeg2000", "avif", "webp", "jpeg")
    )
    Path("s.yaml").write_text(
        f"kind: codecs\ninputs: [astronaut]\ncrop: 128\nbpp: [0.1, 2]\n"
        f"methods: [{{label: ours}}{rivals}]"
    )
    vp("reproduce s.yaml --jobs 1")
    rows = pd.read_csv("results/s.csv").set_index(["bpp", "method"])
    assert rows["bytes"][2].between(0.98 * 4096, 4096).all()
    assert rows["lead"][2, "jpeg"] > 2
    assert pd.isna(rows["psnr"][0.1, "jpeg"])  # its header alone is larger
    assert " * |" in Path("results/REPORT.md").read_text("utf-8")


def test_signal_codecs_are_compared_at_equal_snr(vp):
    Path("s.yaml").write_text(
        "kind: codecs\ninputs: [speech]\nsnr: [30]\n"
        "methods: [{label: ours}, {label: SZ3, codec: sz3}]"
    )
    vp("reproduce s.yaml --jobs 1")
    rows = pd.read_csv("results/s.csv")
    assert rows["snr_out"].between(30, 30.2).all()
    assert rows["share"][1] < 0.7
