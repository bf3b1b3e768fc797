"""Order the USD files of a batch that share layers, so that each layer is written once.

- Of the files of a batch that share a layer, the one with the most layers goes first, and packs all
  its meshes together. The others keep those UVs. One that has further meshes packs them into an
  image of their own, with a warning. To give each asset its own image, run the assets before the
  shots, or use `--per-object`.
- A layer with no mesh, such as a look, passes if the batch has other USD files. Its figures are
  zero.
- With `--keep-textures`, assets that share layers each get their own, in `NAME.layers`, to go with
  their images.
- MaterialX documents are copied with their images and includes, also where USD's library cannot
  read them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from .plan import absolute
from .task import FileTask


def is_layer(path: Path) -> bool:
    """Whether another model of the batch may have this one as a layer."""
    return path.suffix.lower() in (".usd", ".usda", ".usdc")


def layers_to_write(task: FileTask) -> list[str]:
    """In a worker: the file itself, and then the layers that the task may change, and their users.

    A library of looks is not among them, so the models that share only that can run at once.
    """
    from .formats.usd.layers import LayerFiles
    from .formats.usd.specs import has_mesh_data

    files = LayerFiles(absolute(task.source))
    found = [k for k, layer in files.layers.items() if task.keep_textures or has_mesh_data(layer)]
    users: dict[Path, set[Path]] = {}
    for file, assets in files.assets.items():
        for first, *_ in assets.values():
            users.setdefault(first, set()).add(file)
    for file in found:
        found += users.pop(file, ())
    return list(dict.fromkeys(str(file.resolve()) for file in (files.root, *found)))


def ordered(tasks: Sequence[FileTask], layers: Mapping[str, list[str]]) -> list[FileTask]:
    """Tasks that share any of these `layers` of their sources get one sequence, users first."""
    parents: dict[str, str] = {}

    def find(layer: str) -> str:  # union-find, with path halving
        while parents.setdefault(layer, layer) != layer:
            parents[layer] = layer = parents[parents[layer]]
        return layer

    for own, *others in layers.values():
        for other in others:
            parents[find(other)] = find(own)
    used = {other for _, *others in layers.values() for other in others}
    assets = Counter(find(own) for own, *_ in layers.values() if own not in used)

    def placed(task: FileTask) -> FileTask:
        if task.source not in layers:
            return task
        group = find(layers[task.source][0])
        # Resampled images belong to one asset's layout, and so do the layers that go with them.
        shares = not task.keep_textures or assets[group] == 1
        return replace(task, sequence=group, shares_layers=shares)

    return sorted(map(placed, tasks), key=lambda task: -len(layers.get(task.source, ())[1:]))
