"""Storing a character's corrective keys in its meshes, each with its driver."""

import numpy as np

from ...solver.arrays import arange
from ...solver.deform.correctives.task import CorrectiveKey
from ...solver.errors import UserError
from ..deform import record, shapes
from ..deform.space import read_space
from . import drivers
from .meshes import posing_rig
from .reading import SkinnedMesh


def write_keys(
    meshes: list[SkinnedMesh], bones: list[str], keys: list[CorrectiveKey]
) -> list[list[str]]:
    """Add each key to the meshes that it moves. Returns the names of those that each mesh got."""
    objects = [record.find_again(mesh.uid) for mesh in meshes]
    for obj, mesh in zip(objects, meshes, strict=True):
        rig, basis = posing_rig(obj), shapes.read_shape(obj.data, shapes.basis_key(obj))
        if not np.array_equal(basis, mesh.basis) or [b.name for b in rig.data.bones] != bones:
            raise UserError(f'"{obj.name}" or its rig changed during the solve: nothing was added')
        if mesh.is_one_sided and any(key.offsets[mesh.vertices].any() for key in keys):
            raise UserError(
                f'This pose of "{obj.name}" is one-sided, but under its Mirror modifier a shape '
                "key moves both sides. Apply the modifier, or pose both sides alike"
            )
    added = []
    for obj, mesh in zip(objects, meshes, strict=True):
        names, space, count = [], read_space(obj, mesh.basis), len(mesh.basis)
        for key in keys:
            offsets = np.linalg.solve(mesh.to_rig[:3, :3], key.offsets[mesh.vertices][:count].T).T
            if len(moved := arange(count)[offsets.any(axis=1)]):
                positions = mesh.basis + offsets
                positions[moved] = space.project_to_planes(moved, positions[moved])
                name = f"Correct {np.degrees(np.linalg.norm(key.angles)):.0f}° {bones[key.bone]}"
                block = shapes.add_key(obj, name, positions, float(not key.is_image))
                if key.weight is not None:
                    drivers.add_driver(block, posing_rig(obj), bones[key.bone], key.weight)
                names.append(block.name)
        added.append(names)
    return added
