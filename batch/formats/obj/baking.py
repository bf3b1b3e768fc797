"""The plain values of an .mtl's materials, and the .mtl of a baked one."""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ....solver.arrays import Floats
from ....solver.uv.textures.baking import inputs
from ..baking import BakedMaterial
from ..errors import read_file
from ..output import Output
from ..words import as_utf8

MATERIAL = b"Baked"
_VALUES = {
    inputs.BASE_COLOUR: b"Kd",
    inputs.EMISSION: b"Ke",
    inputs.ALPHA: b"d",
    inputs.ROUGHNESS: b"Pr",
    inputs.METALLIC: b"Pm",
}
_MAPS = _VALUES | {inputs.NORMAL: b"Bump", inputs.OCCLUSION: b"ao"}  # the former as Blender has it


def library_values(library: Path) -> dict[bytes, dict[str, Floats]]:
    """(3,) the value of each role, by the material's name."""
    found: dict[bytes, dict[str, Floats]] = {}
    roles, own = {key.lower(): role for role, key in _VALUES.items()}, {}
    for key, rest in re.findall(rb"(?m)^[ \t]*(\w+)[ \t]+([^\r\n]*)", as_utf8(read_file(library))):
        if key.lower() == b"newmtl":
            own = found.setdefault(rest.strip(), {})
        elif key.lower() in roles:
            with suppress(ValueError):  # such as a spectrum
                numbers = [float(word) for word in rest.partition(b"#")[0].split()]
                own[roles[key.lower()]] = np.broadcast_to(np.nan_to_num(numbers), 3)
    return found


def store_library(baked: BakedMaterial, output: Output) -> bytes:
    """Write it and its images, and return its name."""
    lines = [b"newmtl " + MATERIAL, b"Ks 0.5 0.5 0.5"]
    for role, key in _VALUES.items():
        values = baked.value(role)[: 3 if key.startswith(b"K") else 1]
        lines.append(key + b" %.6g" * len(values) % tuple(values))
    for role, key in _MAPS.items():
        if role in baked.pixels:
            strength = b" -bm 1" * (role == inputs.NORMAL)  # without which Blender takes it for 0
            lines.append(b"map_%b%b %b" % (key, strength, os.fsencode(baked.store(role, output))))
    baked.store_others(list(_MAPS), output)
    name = output.own_name(re.sub(r"\s", "_", f"{output.target.name}.new.mtl"))
    output.staged(name).write_bytes(b"\n".join([*lines, b""]))
    return os.fsencode(name)
