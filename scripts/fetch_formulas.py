"""Downloads the public formulas that the benchmarks use, from the GitHub repositories that `formulas.tsv` names.

Set SATSPLIT_FORMULAS to the folder afterwards. Files that are there already are kept, so a second run fetches only what
the first could not. The formulas are their authors' work, under their own terms.
"""

import argparse
import lzma
import sys
from pathlib import Path
from urllib.parse import quote
from urllib.request import urlopen

from benchmarks.public import public_formulas


def fetch(row: dict[str, str], target: Path, host: str) -> None:
    """Download one formula, and compress it if its name here says so and its name at the source does not."""
    with urlopen(f"{host}/{row['repository']}/HEAD/{quote(row['path'])}", timeout=60) as reply:
        content = reply.read()
    if target.suffix == ".xz" and not row["path"].endswith(".xz"):
        content = lzma.compress(content)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(content)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--host", default="https://raw.githubusercontent.com", help="the address of a mirror")
    arguments = parser.parse_args()
    failed = 0
    for row in public_formulas():
        if not (target := arguments.folder / row["folder"] / row["file"]).exists():
            try:
                fetch(row, target, arguments.host)
            except OSError as error:
                print(f"{row['repository']}: {row['path']}: {error}", file=sys.stderr)
                failed += 1
    print(f"{len(public_formulas()) - failed} of {len(public_formulas())} formulas are in {arguments.folder}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
