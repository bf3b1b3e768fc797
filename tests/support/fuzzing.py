"""Mutation fuzzing of the batch command's parsers.

python -m tests.support.fuzzing SUFFIX SECONDS [FILE ...]
"""

import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np

from flipfree.batch.formats import open_model, output_suffix
from flipfree.batch.formats.output import Output
from flipfree.solver import InputError, Progress

from . import files

_WORDS = b'-1 0 1 3 255 4294967295 1e999 nan 0.5 99999999999999999999 / // \\ # , { } " \r \n \0'
_VALUES = None, -1, 0, 1, 2, 5, 5121, 5126, 2**40, 0.5, 1e308, True, "", "VEC2", "MAT4", [], {}, [0]
_OBJ = b"""mtllib a.mtl
o A
v 0 0 0
v 1,5 0 0
v 1 1 \\
 0
vt 0 0
vt 1 0.5
vn 0 0 1
usemtl B
f 1/1/1 2/2/1 -1/-1/-1
o C
v 0 1 2 # note
l 1/1 2/2
f 1//1 3//1 4//1 2//1 -1//1
"""


def samples(suffix):
    """Valid files to start from."""
    if suffix == ".ply":
        return [
            files.ply(f, k) for f in ("ascii", "binary_big_endian") for k in ("", "vertex", "face")
        ]
    if suffix == ".fbx":
        uvs = 'LayerElementUV: 0 {\nMappingInformationType: "AllSame"\n<UV=0,1>\n<UVIndex=0>\n}'
        return [*(files.ascii_fbx(*each) for each in [(), (uvs,), (uvs, 6100)]), files.binary_fbx()]
    if suffix in (".gltf", ".glb"):
        return [files.awkward_gltf().content(binary=suffix == ".glb")]
    return {".obj": [_OBJ], ".stl": [files.stl(), files.stl(binary=True)]}[suffix]


def mutated(content, chance):
    """The content with a few bytes, words, lines or JSON values changed."""
    if content.startswith(b'{"') and chance.random() < 0.8:
        return json.dumps(_mutated_json(json.loads(content), chance)).encode()
    for _ in range(chance.choice([1, 1, 2, 4])):
        pattern = chance.choice([rb"(?s).", rb"[\w.-]+", rb"[\d.-]+", rb".*\n"])
        found = re.compile(pattern).search(content, chance.randrange(len(content) + 1))
        if found:
            old, word = found[0], chance.choice(_WORDS.split(b" "))
            new = chance.choice([b"", old * 2, word, word, chance.randbytes(len(old))])
            content = content[: found.start()] + new + content[found.end() :]
    return content[: chance.randrange(len(content) + 1)] if chance.random() < 0.05 else content


def _mutated_json(document, chance):
    for _ in range(chance.choice([1, 1, 2])):
        part = document
        while part:
            key = chance.choice(list(part) if isinstance(part, dict) else range(len(part)))
            if isinstance(part[key], dict | list) and chance.random() < 0.9:
                part = part[key]
                continue
            part[key] = json.loads(json.dumps(chance.choice(_VALUES)))
            if chance.random() < 0.2:
                del part[key]
            break
    return document


def round_trip(content, suffix, folder):
    """A file is refused with a message; or any UVs can be written into it, and change no more.

    Returns whether it was read.
    """
    path = folder / f"in{suffix}"
    path.write_bytes(content)
    (folder / "stage").mkdir(exist_ok=True)
    output = Output(folder / "stage", folder / f"out{output_suffix(path)}")
    with warnings.catch_warnings(action="ignore"):
        try:
            model, chance = open_model(path, folder), np.random.default_rng(0)
            uvs = {
                index: mesh.with_changes(chance.random(model.surface(index).uvs.shape, np.float32))
                for index, mesh in enumerate(model.meshes)
            }
            digest = model.digest()
            model.save(uvs, output)
        except InputError:
            return False
        written = model.written(uvs, {}, output, Progress())
        assert written.digest() == digest
    for index, own in uvs.items():
        np.testing.assert_allclose(written.meshes[index].uvs, own, atol=1e-6)
    return True


def main(suffix, seconds, *names):
    starts = samples(suffix) + [Path(name).read_bytes() for name in names]
    folder, failures, read = Path(tempfile.mkdtemp()), {}, []
    deadline = time.monotonic() + float(seconds)
    while time.monotonic() < deadline:
        content = mutated(random.choice(starts), random)
        try:
            read.append(round_trip(content, suffix, folder))
        except Exception as error:
            frames = tuple(frame.lineno for frame in traceback.extract_tb(error.__traceback__))
            if frames not in failures:
                failures[frames] = folder / f"{len(failures)}{suffix}"
                failures[frames].write_bytes(content)
                print(failures[frames], "".join(traceback.format_exception(error)[-3:]))
    print(f"{suffix}: {len(read):,} files, {sum(read):,} read, {len(failures)} kinds of failure")


if __name__ == "__main__":
    main(*sys.argv[1:])
