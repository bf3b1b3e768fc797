"""Record a release's public interface in tests/data/releases, for the tests to hold it.

The record has one line for each function, class, method, returned type, operator argument, flag
and JSON key. It is read from the release's own code, running in another process.
"""

import argparse
import contextlib
import dataclasses
import enum
import inspect
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import typing
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from . import ROOT

RECORDS = ROOT / "tests" / "data" / "releases"

Facts = dict[str, Any]
Entries = Iterator[tuple[str, Facts]]

_SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"


def solver_entries() -> Entries:
    """The names in `solver.__all__`, and what can be reached from them. `f()` is what f returns."""
    from flipfree import solver

    public = {getattr(solver, name): f"solver.{name}" for name in solver.__all__}

    def of_function(path: str, function: Callable[..., Any], outer: tuple[type, ...]) -> Entries:
        yield path, {"call": _signature(function)}
        yield from of_value(f"{path}()", _hints(function).get("return"), outer)

    def of_value(path: str, hint: Any, outer: tuple[type, ...]) -> Entries:
        for each in typing.get_args(hint):
            yield from of_value(path, each, outer)
        if inspect.isclass(hint) and hint in public:
            yield path, {"is": public[hint]}
        elif _is_ours(hint) and hint not in outer:
            yield path, _class_facts(hint)
            yield from of_members(path, hint, (*outer, hint))

    def of_members(path: str, cls: type, outer: tuple[type, ...]) -> Entries:
        for name in _attributes(cls):
            member = inspect.getattr_static(cls, name, None)
            if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                yield from of_function(f"{path}.{name}", getattr(cls, name), outer)
            elif getter := getattr(member, "fget", None) or getattr(member, "func", None):
                yield from of_value(f"{path}.{name}", _hints(getter).get("return"), outer)
            else:
                yield from of_value(f"{path}.{name}", _hints(cls).get(name), outer)

    for value, path in public.items():
        if not inspect.isclass(value):
            yield from of_function(path, value, ())
            continue
        bases = [base for base in value.__mro__[1:-1] if base in public or not _is_ours(base)]
        facts = {"call": _signature(value.__init__)} if _has_constructor(value) else {}
        yield path, facts | {"bases": [base.__name__ for base in bases]} | _class_facts(value)
        yield from of_members(path, value, (value,))


def operator_entries() -> Entries:
    """The registered operators, and their arguments."""
    import bpy

    for name in dir(bpy.ops.flipfree):
        yield f"ops.{name}", {}
        for each in getattr(bpy.ops.flipfree, name).get_rna_type().properties[1:]:
            facts: Facts = {"type": each.type}
            if getattr(each, "is_array", False):
                facts["default"] = list(each.default_array)
            elif hasattr(each, "default"):
                facts["default"] = _rounded(each.default)
            if each.type == "ENUM":
                facts["choices"] = each.enum_items.keys()
            if each.type in ("INT", "FLOAT"):
                facts |= {"min": _rounded(each.hard_min), "max": _rounded(each.hard_max)}
            yield f"ops.{name}.{each.identifier}", facts


def flag_entries() -> Entries:
    """Each flag of each subcommand."""
    from flipfree.solver.uv import settings

    declared = getattr(settings, "OPTIONS", {})  # which the first releases lack
    for name, command in _commands().items():
        for action in command._actions:
            facts: Facts = {"nargs": action.nargs, "required": action.required}
            if action.nargs != 0 and not action.required:
                default = action.default
                if default is None:  # it is left to the declaration
                    default = getattr(declared.get(action.dest), "default", None)
                facts["default"] = json.loads(json.dumps(default, default=str))
            if action.choices:
                facts["choices"] = list(action.choices)
            for flag in action.option_strings or [action.metavar]:
                yield f"flipfree {name} {flag}", facts


def report_entries(folder: Path) -> Entries:
    """The keys of each subcommand's JSON report, with their types. Files are left in `folder`."""
    (model := folder / "square.obj").write_text(_SQUARE)
    for name, command in _commands().items():
        if "--json" not in command._option_string_actions:
            continue
        options = ["--min-padding", "1"] * ("--min-padding" in command._option_string_actions)
        report = _report([name, str(model), "-o", str(folder / name), *options, "--json"])
        (file,) = report["files"]
        for path, keys in {"": report, ".files": file, ".files.figures": file["figures"]}.items():
            has = [f"{key}: {type(value).__name__}" for key, value in keys.items()]
            yield f"report of {name}{path}", {"has": has}
        yield f"report of {name}.version", {"is": report["version"]}


def _report(arguments: list[str]) -> Any:
    """Run the command, and parse what it prints."""
    from flipfree.batch.command import main

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(arguments)
    return json.loads(printed.getvalue())


def _commands() -> dict[str, argparse.ArgumentParser]:
    from flipfree.batch.arguments import parser

    return next(a.choices for a in parser()._actions if isinstance(a, argparse._SubParsersAction))


def _rounded(value: Any) -> Any:
    """A float32 as it was written."""
    return float(f"{value:.7g}") if isinstance(value, float) else value


def _is_ours(value: Any) -> bool:
    return inspect.isclass(value) and value.__module__.startswith("flipfree.")


def _has_constructor(cls: type) -> bool:
    return inspect.isfunction(cls.__init__) and not issubclass(cls, enum.Enum)


def _hints(value: Any) -> dict[str, Any]:
    return typing.get_type_hints(inspect.unwrap(value))


def _signature(function: Callable[..., Any]) -> str:
    """Without annotations and `self`, as in `(surface, *, energy='auto')`."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(bare)).replace("<factory>", "...")


def _class_facts(cls: type) -> Facts:
    if issubclass(cls, enum.Enum):
        return {"has": [f"{each.name}={each.value!r}" for each in cls]}
    return {"has": _attributes(cls)} | ({"tuple": cls._fields} if issubclass(cls, tuple) else {})


def _attributes(cls: type) -> list[str]:
    """The public ones: declared, or set by the constructor."""
    names = []
    for base in filter(_is_ours, cls.__mro__):
        names += [*inspect.get_annotations(base), *vars(base)]
        if (
            "__init__" in vars(base)
            and _has_constructor(base)
            and not dataclasses.is_dataclass(base)
        ):
            names += re.findall(r"self\.(\w+)(?=[\w.,: ]* = )", inspect.getsource(base.__init__))
    return sorted({name for name in names if not name.startswith("_")})


def _write_record(path: Path) -> None:
    """In the process that has the release as `flipfree`."""
    import flipfree

    flipfree.register()
    entries = [*solver_entries(), *operator_entries(), *flag_entries()]
    entries += report_entries(Path.cwd())
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in dict(entries).items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(prog="dev.py interface", description=__doc__)
    parser.add_argument("release", help="its tag or commit, which names the record")
    release = parser.parse_args().release
    archive = subprocess.check_output(["git", "archive", "--format=zip", release], cwd=ROOT)
    RECORDS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(Path(scratch, "flipfree"))
        path = str(RECORDS / f"{release}.json")
        script = f"from tools import interface as i; i._write_record(i.Path({path!r}))"
        paths = {"PYTHONPATH": os.pathsep.join([scratch, str(ROOT)])}
        return subprocess.call([sys.executable, "-c", script], cwd=scratch, env=os.environ | paths)


if __name__ == "__main__":
    sys.exit(main())
