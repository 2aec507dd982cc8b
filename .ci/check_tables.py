"""Fail unless the results agree with the paper's tables and with the authors' toolbox.

Run it as ``python .ci/check_tables.py agreement.csv [toolbox_kodak.csv]``.
"""

import csv
import sys
from pathlib import Path

from vpcli.studies import benchmark_data
from vpcli.studies.benchmark_data import SETS, locate_all
from vpcli.studies.report.findings import published
from vpcli.studies.report.write import TOLERANCE, differences
from vpcli.studies.results import read_table


def check_paper(path: Path) -> None:
    """Every printed row must have been compared if its image is to be had, and none may differ."""
    with path.open(encoding="utf-8") as handle:
        rows = list(csv.DictReader(handle))
    compared = [row for row in rows if row["verdict"] in ("agrees", "misprint", "differs")]
    images = list(published()["image"])
    present = {image for image in set(images) if benchmark_data.locate(image, offline=True)}
    expected = sum(image in present for image in images)
    print(f"{len(compared)} of the paper's {len(images)} rows were compared.")
    if differing := [",".join(row.values()) for row in compared if row["verdict"] == "differs"]:
        sys.exit("\n".join(["These rows no longer agree with the paper:", *differing]))
    if len(compared) < expected:
        sys.exit(f"The images for {expected} rows are there, so that is too few.")
    if absent := sorted(set(images) - present):
        print(f"To compare the others, put {', '.join(absent)} into VP_DATA_DIR.")


def check_toolbox(path: Path) -> None:
    """If the Kodak images are to be had, some values must have been compared, and all agree."""
    if not locate_all(SETS["kodak"].files, offline=True):
        print("To compare the toolbox's values, put the Kodak images into VP_DATA_DIR.")
        return
    sizes = differences(read_table(path)).abs()
    print(f"{len(sizes)} of the toolbox's values were compared, to within {sizes.max():.4f} dB.")
    if sizes.empty or sizes.max() > TOLERANCE:
        sys.exit("The results no longer agree with the authors' toolbox.")


if __name__ == "__main__":
    check_paper(Path(sys.argv[1]))
    for toolbox in sys.argv[2:]:
        check_toolbox(Path(toolbox))
