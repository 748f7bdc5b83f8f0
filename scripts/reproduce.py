"""Redraw the papers' figures into docs/images/, and write their tables into docs/papers.md.

python scripts/reproduce.py [section ...]
"""

import argparse
import re
import time
from pathlib import Path

from papers import brehier, cerou, subset, walter
from papers.section import Row, Unavailable

DOCS = Path(__file__).resolve().parent.parent / "docs"
SECTIONS = {
    "diffusion": walter.diffusion_section,
    "uf75": walter.formula_section,
    "brownian": cerou.brownian_section,
    "walks": cerou.walks_section,
    "normality": brehier.section,
    "rarity": subset.section,
}


def with_table(page: str, name: str, rows: list[Row]) -> str:
    """The page, with the table between the section's two markers replaced."""
    lines = ["| | Paper | Truth | Ours |", "|---|---|---|---|", *(f"| {' | '.join(row)} |" for row in rows)]
    marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    if not marked.search(page):
        raise SystemExit(f"docs/papers.md has no markers <!-- {name} --> and <!-- end -->")
    return marked.sub(lambda found: found[1] + "\n".join(lines) + "\n" + found[2], page, count=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="section", help=f"any of {', '.join(SECTIONS)} (default: all)")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"no section is called {unknown[0]}; choose from {', '.join(SECTIONS)}")
    page = DOCS / "papers.md"
    for name in names:
        started = time.process_time()
        try:
            section = SECTIONS[name]()
        except Unavailable as reason:
            print(f"{name}: skipped, as {reason}")
            continue
        for stem, figure in section.figures.items():
            figure.savefig(DOCS / "images" / f"{stem}.png", dpi=90)
        page.write_text(with_table(page.read_text(encoding="utf-8"), name, section.rows), encoding="utf-8")
        print(f"{name}: {time.process_time() - started:.0f} CPU-seconds")
        for row in section.rows:
            print("   ", " | ".join(row))


if __name__ == "__main__":
    main()
