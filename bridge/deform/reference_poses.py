"""Reference poses: shapes that Deform and Drag wrote. Later changes to them are modelling.

The binding's record keeps one for the vertex positions, and one for each shape key so written.
"""

from typing import Any

import numpy as np
from bpy.types import Object, ShapeKey

from ...solver.arrays import Floats
from ...solver.deform.posing.bound import BoundMesh
from ...solver.deform.posing.solver import SolvedShape
from ...solver.deform.proxy.binding import EditOrigin
from . import record

SAMPLES = 256  # enough vertices to recognise a shape by, even after its pins were moved


def read_origin(obj: Object, bound: BoundMesh, positions: Floats) -> EditOrigin:
    """The reference pose or rest shape that shares most vertices with (n, 3), from any key."""
    stored, binding = record.home(obj)[record.KEY], bound.binding
    last = stored_points(stored, "pose_nodes", len(binding.nodes))
    options = [(_dissimilarity(positions, bound.rest), EditOrigin(positions))]
    for entry in _entries(obj):
        posed, nodes = stored_points(entry, "posed", len(positions)), stored_points(entry, "nodes")
        rest = stored_points(entry, "rest", len(binding.rest))
        if posed is not None and rest is not None:
            rest_nodes = stored_points(entry, "rest_nodes", len(binding.nodes))
            origin = EditOrigin(positions, posed, nodes, rest, rest_nodes)
            options.append((_dissimilarity(positions, posed), origin))
            if last is not None and nodes is not None and np.array_equal(nodes, last):
                last = None
    # Release 1.0 stored only the proxy and a sample of its last shape, and Live still does.
    sampled = stored_points(stored, "pose_sample", len(sample(positions)))
    if last is not None and sampled is not None:
        origin = EditOrigin(positions, None, last)
        options.append((_dissimilarity(sample(positions), sampled), origin))
    return min(options, key=lambda option: option[0])[1]


def is_solved_for(obj: Object, key: ShapeKey | None, positions: Floats, inputs: str) -> bool:
    """Whether a key's (n, 3) positions are just what a solve with these inputs wrote there."""
    return any(
        (entry.get("key"), entry.get("inputs")) == (_entry_name(key), inputs)
        and np.array_equal(np.array(entry.get("posed"), float), positions.ravel())
        for entry in _entries(obj)
    )


def write_reference(obj: Object, key: ShapeKey | None, shape: SolvedShape, inputs: str) -> None:
    """Store the shape just written to a key, or with None to the vertices, and its rest shape.

    `inputs` is a digest of what it was solved for, or empty if solving again could improve it.
    """
    keys, name = obj.data.shape_keys, _entry_name(key)
    names = {"", *(keys.key_blocks.keys() if keys else ())} - {name}
    entry = {
        "key": name,
        "inputs": inputs,
        "posed": shape.positions.astype(np.float32).ravel(),
        "nodes": np.ascontiguousarray(shape.nodes).ravel(),
        "rest": shape.bound.binding.rest.ravel(),
        "rest_nodes": shape.bound.binding.nodes.ravel(),
    }
    others = [each for each in copy_references(obj) if each.get("key") in names]
    record.store(obj, references=[*others, entry])


def copy_references(obj: Object, with_proxy: bool = True) -> list[dict[str, Any]]:
    """The stored entries, as plain data. For a new proxy, take them without the old one."""
    dropped = () if with_proxy else ("nodes", "rest_nodes")
    return [
        {k: v if isinstance(v, str) else np.array(v) for k, v in entry.items() if k not in dropped}
        for entry in _entries(obj)
    ]


def sample(positions: Floats) -> Floats:
    """At most `SAMPLES` of (n, 3) vertices, evenly spaced by index."""
    return positions[:: -(-len(positions) // SAMPLES)]


def stored_points(stored: Any, name: str, count: int | None = None) -> Floats | None:
    """A stored (k, 3) array; None if it is missing, damaged, or k is not `count`."""
    if not hasattr(stored.get(name), "typecode"):
        return None
    values = np.array(stored[name], float)
    fits = values.size == 3 * (values.size // 3 if count is None else count)
    return values.reshape(-1, 3) if fits and np.isfinite(values).all() else None


def _entry_name(key: ShapeKey | None) -> str:
    return "" if key is None or key == key.id_data.reference_key else key.name


def _entries(obj: Object) -> list[Any]:
    entries = record.home(obj)[record.KEY].get("references")
    return [each for each in entries if hasattr(each, "items")] if isinstance(entries, list) else []


def _dissimilarity(positions: Floats, other: Floats) -> tuple[float, float]:
    """The fraction of vertices that differ in float32, then their mean distance."""
    gaps = np.linalg.norm(positions.astype(np.float32) - other.astype(np.float32), axis=1)
    return float((gaps != 0).mean()), float(np.nan_to_num(gaps).mean())
