"""Installs satsplit into clean environments outside the checkout, and runs its main jobs there.

The routes are an sdist, a wheel built from that sdist, and a local git URL (which installs the last commit). The route
`floors` runs only if it is named. It installs the oldest dependencies that pyproject.toml allows, and runs the tests.
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ROUTES = ("sdist", "wheel", "git")
# No two neighbours on a line of 30 are both true: Fibonacci's 32nd number of ways.
FORMULA, COUNT = "p cnf 30 29\n" + "".join(f"-{v} -{v + 1} 0\n" for v in range(1, 30)), 2178309
IN_PYTHON = """
import json, pathlib, satsplit
package = pathlib.Path(satsplit.__file__).parent
compiled = [*package.rglob("*.so"), *package.rglob("*.pyd")]
print(json.dumps({
    "home": str(package),
    "typed": (package / "py.typed").exists() and (package / "__init__.pyi").exists(),
    "unstubbed": [p.name for p in compiled if not p.with_name(p.name.split(".")[0] + ".pyi").exists()],
    "normal": satsplit.probability(lambda x: x[:, 0], 4, 1, rng=1).value,
    "ruin": satsplit.hitting_probability(satsplit.paths.BirthDeathQueue(1, 2), 12, rng=1).value,
}))
"""


def run(*command: str | Path, cwd: Path, text: str | None = None) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, input=text, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def environment(folder: Path) -> Path:
    """The Python of a new virtual environment."""
    venv.create(folder, with_pip=True)
    return folder / ("Scripts" if os.name == "nt" else "bin") / "python"


def copy_of_source(scratch: Path) -> Path:
    """The tracked files, so that nothing left in the checkout can help."""
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (scratch / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, scratch / "source" / name)
    return scratch / "source"


def build(scratch: Path, wheel: bool) -> Path:
    source, python = copy_of_source(scratch), environment(scratch / "builder")
    run(python, "-m", "pip", "install", "build", cwd=scratch)
    # With no flag, `build` makes the sdist and then the wheel from it.
    run(python, "-m", "build", *([] if wheel else ["--sdist"]), "--outdir", "dist", source, cwd=scratch)
    return scratch / "dist"


def exercise(python: Path, cwd: Path) -> None:
    command = shutil.which("satsplit", path=python.parent) or shutil.which("satsplit") or "satsplit"
    split, auto = (
        json.loads(run(command, "count", "-", "--json", "--seed=1", f"--method={method}", cwd=cwd, text=FORMULA))
        for method in ("split", "auto")
    )
    facts = json.loads(run(python, "-c", IN_PYTHON, cwd=cwd))
    checks = {
        "the estimated count": math.isclose(split["value"], COUNT, rel_tol=0.25),
        "the exact count": auto["exact"] == str(COUNT),
        "a sample": len(run(command, "sample", "-", "-n3", cwd=cwd, text=FORMULA).splitlines()) == 3,
        "a normal tail": math.isclose(facts["normal"], math.erfc(4 / math.sqrt(2)) / 2, rel_tol=0.25),
        "a ruin probability": math.isclose(facts["ruin"], 1 / (2**12 - 1), rel_tol=0.25),
        "the type information": facts["typed"] and not facts["unstubbed"],
        "the place of the package": Path(facts["home"]) != ROOT / "satsplit",
    }
    if failed := [name for name, passed in checks.items() if not passed]:
        sys.exit(f"wrong: {', '.join(failed)}\n{facts}")
    print(f"count {split['value']:.0f} (exactly {COUNT}) on the {split['backend']} kernel")


def try_floors(scratch: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (project["optional-dependencies"][name] for name in ("plot", "dask", "test"))
    floors = [
        need.replace(">=", "==") for needs in (project["dependencies"], *extras) for need in needs if ">=" in need
    ]
    source, python = copy_of_source(scratch / "floors"), environment(scratch / "floors" / "venv")
    # A later pyparsing makes an old matplotlib warn on import.
    run(python, "-m", "pip", "install", "-e", ".[test]", *floors, "pyparsing<3.3", cwd=source)
    summary = run(python, "-m", "pytest", "-q", "-n", "auto", cwd=source).splitlines()[-1]
    print(f"floors: {summary} with {', '.join(floors)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="*", metavar="ROUTE", help=f"of {', '.join(ROUTES)} (default: all), or floors")
    parser.add_argument("--installed", action="store_true", help="check only what this Python has installed")
    arguments = parser.parse_args()
    if not set(routes := arguments.routes or ROUTES) <= {*ROUTES, "floors"}:
        parser.error(f"the routes are {', '.join(ROUTES)} and floors")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if arguments.installed:
            return exercise(Path(sys.executable), scratch)
        dist = build(scratch, "wheel" in routes) if {"sdist", "wheel"} & set(routes) else scratch
        for route in routes:
            if route == "floors":
                try_floors(scratch)
                continue
            source = (
                f"git+{ROOT.as_uri()}" if route == "git" else next(dist.glob("*.whl" if route == "wheel" else "*.gz"))
            )
            python = environment(scratch / route)
            run(python, "-m", "pip", "install", source, cwd=scratch)
            print(f"{route}: ", end="", flush=True)
            exercise(python, scratch)


if __name__ == "__main__":
    main()
