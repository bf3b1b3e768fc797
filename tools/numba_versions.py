"""Run a short solver test on the lowest and the highest numba that pip may install.

Takes pytest's arguments.
"""

import os
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement

from . import ROOT, environment, exit_on_help, pytest_arguments, summarise_runs

TESTS = "tests/solver/test_short.py", "tests/solver/test_kernels.py"
FOLDER = ROOT / ".venv-numba"


def requirements() -> dict[str, str]:
    """What pip is asked for, to get each end of the range in pyproject.toml."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    listed = map(Requirement, project["dependencies"])
    (numba,) = (each for each in listed if each.name == "numba" and not each.marker)
    (lowest,) = (bound.version for bound in numba.specifier if bound.operator == ">=")
    return {"lowest": f"numba=={lowest}", "highest": str(numba)}


def main(arguments: list[str]) -> int:
    exit_on_help("numba", __doc__, arguments)
    import numpy as np

    codes: dict[str, int | str] = {}
    for name, requirement in requirements().items():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--target"]
        packages = requirement, f"numpy=={np.__version__}"
        failure = f"pip could not install {requirement}; its reason is above."
        environment.run([*install, FOLDER / name, *packages], failure)
        variables = os.environ | {"PYTHONPATH": str(FOLDER / name)}
        ask = [sys.executable, "-c", "import numba; print(numba.__version__)"]
        version = subprocess.check_output(ask, env=variables, text=True).strip()
        print(f"\n==== numba {version}", flush=True)
        pytest = [sys.executable, *pytest_arguments(TESTS, arguments)]
        codes[f"numba {version}"] = subprocess.call(pytest, cwd=ROOT, env=variables)
    return summarise_runs(codes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
