"""Comparing the public interface with the records of the releases, from `tools/interface.py`."""

import ast
import json

from tools.interface import RECORDS

RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in RECORDS.glob("*.json")}


def breaks(entries, prefix, releases=RELEASES):
    """What differs for a program written against a release, among the names with this prefix."""
    now, found = json.loads(json.dumps(dict(entries))), []
    for release, record in sorted(releases.items()):
        names = [name for name in record if name.startswith(prefix)]
        assert names
        for name in names:
            released = [each[name] for each in releases.values() if name in each]
            problems = _changes(record[name], now[name], released) if name in now else ["is gone"]
            found += [f"{release}: {name} {problem}" for problem in problems]
    return found


def _changes(old, new, released):
    for fact, before in old.items():
        after = new.get(fact)
        if before is None:  # such a flag left its default to the settings
            continue
        if after is None and fact != "default":
            yield f"has lost its {fact}"
        elif fact == "call":
            positional = {name for each in released for name in _parameters(each[fact])[0]}
            yield from _call_changes(before, after, positional)
        elif fact in ("has", "bases", "choices"):
            yield from (f"has lost {each}" for each in before if each not in after)
        elif after != before and not (fact in _WIDER and _WIDER[fact](before, after) == after):
            yield f"{fact} was {before}, and is {after}"


_WIDER = {"min": min, "max": max}


def _call_changes(before, after, positional):
    (old_order, old_defaults), (order, defaults) = _parameters(before), _parameters(after)
    if order[: len(old_order)] != old_order:
        yield "takes other arguments by position"
    yield from (f"{name} must be keyword-only" for name in order if name not in positional)
    for name in old_defaults | defaults:
        if name not in defaults:
            yield f"has lost {name}"
        elif name not in old_defaults and defaults[name] is None:
            yield f"{name} needs a default"
        elif old_defaults.get(name) not in (None, defaults[name]):
            yield f"{name} was {old_defaults[name]}, and is {defaults[name]}"


def _parameters(call):
    """The names that a signature takes by position, and each name's default: None if required."""
    arguments = ast.parse(f"def f{call}: ...").body[0].args
    positional = [each.arg for each in arguments.posonlyargs + arguments.args]
    values = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    names = positional + [each.arg for each in arguments.kwonlyargs]
    defaults = [value and ast.unparse(value) for value in values + arguments.kw_defaults]
    variadic = {
        stars: "()" for stars, has in (("*", arguments.vararg), ("**", arguments.kwarg)) if has
    }
    return positional, dict(zip(names, defaults, strict=True)) | variadic
