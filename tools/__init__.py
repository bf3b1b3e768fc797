"""Scripts that build, test and illustrate the project. Start at dev.py."""

import argparse
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


class ToolError(SystemExit):
    """An error that the user must fix. It exits the tool with a message that says how."""


def require_no_arguments(command: str, description: "str | None") -> None:
    """Exit with the help, or with an error, if this command of dev.py was given any argument."""
    argparse.ArgumentParser(prog=f"dev.py {command}", description=description).parse_args()


def exit_on_help(command: str, description: "str | None", arguments: "list[str]") -> None:
    """For a command that installs something before pytest sees its arguments."""
    usage = f"dev.py {command} [-h] [pytest's arguments]"
    parser = argparse.ArgumentParser(usage=usage, description=description, allow_abbrev=False)
    parser.parse_known_args(arguments)


def pytest_arguments(default: "Sequence[str]", arguments: "list[str]") -> "list[str]":
    """Python's arguments to run pytest: on the `default` tests, unless `arguments` name others."""
    return ["-m", "pytest", "-o", f"testpaths={' '.join(default)}", *arguments]


def summarise_runs(codes: "dict[str, int | str]") -> int:
    """Print each test run's exit code in words, or why it did not run. 0 if all that ran passed."""
    print()
    for name, code in codes.items():
        print(f"{name}: {code if isinstance(code, str) else 'FAILED' if code else 'passed'}")
    ran = [code for code in codes.values() if isinstance(code, int)]
    return int(not ran or any(ran))
