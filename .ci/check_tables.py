"""Fail unless the paper's tables were reproduced: ``python .ci/check_tables.py agreement.csv``."""

import csv
import sys
from pathlib import Path

from vpcli.studies import benchmark_data
from vpcli.studies.report.agreement import published


def main(path: Path) -> None:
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


if __name__ == "__main__":
    main(Path(sys.argv[1]))
