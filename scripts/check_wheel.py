"""
Build the wheel, install it outside the checkout, and run the tests against it.

    python scripts/check_wheel.py oldest|newest [PYTEST ARGUMENT ...]

"oldest" pins every requirement of setup.cfg to its floor, and "newest" takes the latest releases.
The Python that runs this script is the one tested. The folder it works in is kept if anything
fails, so that a test can be run again there.
"""

import argparse
import configparser
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ["statsmodels_volext", "LICENSE", "README.md", "pyproject.toml", "setup.cfg", "setup.py"]
SUITE = ["tests", "docs", "examples", "scripts", "README.md", "setup.cfg", "setup.py"]

# The copied tests cannot find the peers' data from their own place.
DATA = Path(os.environ.get("VOLEXT_DATA", ROOT.parent / "shared" / "data")).resolve()
ENVIRONMENT = os.environ | {"VOLEXT_DATA": str(DATA), "PYTHONPATH": ""}


def floors() -> list[str]:
    """Each requirement of the package, pinned to the oldest release that it allows."""
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    requirements = setup["options"]["install_requires"].strip().splitlines()
    if unbounded := [line for line in requirements if ">=" not in line]:
        sys.exit(f"setup.cfg gives no floor for {', '.join(unbounded)}.")
    return [line.replace(">=", "==") for line in requirements]


def copy(names: list[str], folder: Path) -> Path:
    """Make ``folder`` and copy these parts of the checkout into it, without compiled code."""
    folder.mkdir()
    for name in names:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def install(folder: Path, pins: list[str]) -> Path:
    """Install the wheel and the test tools in a new environment, and return its Python."""
    venv.create(folder / "venv", symlinks=True, with_pip=True)
    python = folder / "venv" / "bin" / "python"

    def pip(*arguments: str | Path) -> None:
        command = [python, "-m", "pip", "--disable-pip-version-check", *arguments]
        subprocess.run(command, cwd=folder, env=ENVIRONMENT, check=True)

    # A build in the checkout would pick up whatever an earlier one left in build/.
    pip("wheel", "--quiet", "--no-deps", "--wheel-dir", folder, copy(SOURCE, folder / "source"))
    shutil.rmtree(folder / "source")
    (wheel,) = folder.glob("*.whl")
    pip("install", "--quiet", f"{wheel}[test]", *pins)
    pip("list")
    return python


def check_import(python: Path, suite: Path) -> None:
    """Stop unless the package that the tests will import is the installed one."""
    code = "import statsmodels_volext; print(statsmodels_volext.__file__)"
    found = subprocess.check_output([python, "-c", code], cwd=suite, env=ENVIRONMENT, text=True)
    if not Path(found.strip()).is_relative_to(python.parents[1]):
        sys.exit(f"The tests would import {found.strip()}, which is not the installed wheel.")
    print(f"Testing {found}", end="", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("dependencies", choices=["oldest", "newest"])
    parser.add_argument("pytest", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    pins = floors() if arguments.dependencies == "oldest" else []

    folder = Path(tempfile.mkdtemp(prefix=f"volext-{arguments.dependencies}-")).resolve()
    print(f"Python {sys.version.split()[0]}, in {folder}", flush=True)
    try:
        python, suite = install(folder, pins), copy(SUITE, folder / "suite")
        check_import(python, suite)
        command = [python, "-m", "pytest", *arguments.pytest]
        subprocess.run(command, cwd=suite, env=ENVIRONMENT, check=True)
    except subprocess.CalledProcessError:
        sys.exit(f"The environment and the copied tests are kept in {folder}.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
