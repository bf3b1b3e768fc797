"""Storing a character's corrective keys in its meshes, each with its driver."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...solver.arrays import arange
from ...solver.deform.correctives.task import Correction
from ...solver.errors import UserError
from ..deform import record, shapes
from ..deform.rig import remove_keys
from ..deform.space import read_space
from . import drivers, fingerprints
from .meshes import posing_rig
from .reading import SkinnedMesh
from .replacing import key_name


class Written(NamedTuple):
    """The keys that one mesh got."""

    names: list[str]
    replaced: int  # how many earlier keys they take the place of


def write_keys(
    meshes: list[SkinnedMesh], bones: list[str], correction: Correction
) -> list[Written]:
    """Write each key to the meshes that it moves, over the keys that they were read without."""
    objects = [record.find_again(mesh.uid) for mesh in meshes]
    for obj, mesh in zip(objects, meshes, strict=True):
        rig, basis = posing_rig(obj), shapes.read_shape(obj.data, shapes.basis_key(obj))
        if not np.array_equal(basis, mesh.basis) or [b.name for b in rig.data.bones] != bones:
            raise UserError(f'"{obj.name}" or its rig changed during the solve: nothing was added')
        blocks = obj.data.shape_keys.key_blocks if obj.data.shape_keys else {}
        for name in (name for names in mesh.replaced.values() for name in names):
            if name in blocks and not fingerprints.is_untouched(obj, blocks[name]):
                raise UserError(f'"{name}" was edited during the solve: nothing was changed')
        if mesh.is_one_sided and any(key.offsets[mesh.vertices].any() for key in correction.keys):
            raise UserError(
                f'This pose of "{obj.name}" is one-sided, but under its Mirror modifier a shape '
                "key moves both sides. Apply the modifier, or pose both sides alike"
            )
    return [_write(obj, mesh, bones, correction) for obj, mesh in zip(objects, meshes, strict=True)]


def _write(obj: Object, mesh: SkinnedMesh, bones: list[str], correction: Correction) -> Written:
    """A joint that was not solved keeps its old keys."""
    keys = correction.keys
    blocks = obj.data.shape_keys.key_blocks if obj.data.shape_keys else {}
    old = {
        bone: [blocks[name] for name in mesh.replaced.get(bone, ()) if name in blocks]
        for bone in (*(key.bone for key in keys), *correction.left_alone)
    }
    written = Written([], sum(map(len, old.values())))
    space, count = read_space(obj, mesh.basis), len(mesh.basis)
    for key in keys:
        offsets = np.linalg.solve(mesh.to_rig[:3, :3], key.offsets[mesh.vertices][:count].T).T
        if len(moved := arange(count)[offsets.any(axis=1)]):
            positions = mesh.basis + offsets
            positions[moved] = space.project_to_planes(moved, positions[moved])
            name, value = key_name(bones[key.bone], key.angles), float(not key.is_image)
            if old[key.bone]:
                block = old[key.bone].pop(0)
                block.driver_remove("value")
                block.name, block.value, block.mute = name, value, False
                shapes.write_shape(obj, block, positions)
            else:
                block = shapes.add_key(obj, name, positions, value)
            if key.weight is not None:
                drivers.add_driver(block, posing_rig(obj), bones[key.bone], key.weight)
            written.names.append(block.name)
    if surplus := [block for each in old.values() for block in each]:
        for block in surplus:
            block.driver_remove("value")
        remove_keys(obj, surplus)
    fingerprints.record(obj, [obj.data.shape_keys.key_blocks[name] for name in written.names])
    return written
