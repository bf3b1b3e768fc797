"""The armature that skins a mesh: its weights, the stiffness of its bones, and Empties on them."""

import numpy as np
from bpy.types import Constraint, Depsgraph, Mesh, Object
from mathutils import Matrix

from ...solver.arrays import Bools, Floats, Ints, arange
from ...solver.deform.correctives.character import SkinWeights
from ...solver.errors import UserError
from ...solver.geometry import groups

# Flesh is stiff where one bone has the second fraction of its weight, and soft under the first.
SOFT_WEIGHT, STIFF_WEIGHT = 0.7, 0.97
# An Empty rides on one bone alone if a blend of its bones would collapse by more than this factor.
MAX_COLLAPSE = 3.0
CONSTRAINT = "Flip-Free Skinning"


def find_rig(obj: Object) -> Object | None:
    """The armature that deforms a mesh in the viewport."""
    for modifier in obj.modifiers:
        if modifier.type == "ARMATURE" and modifier.show_viewport and modifier.object is not None:
            return modifier.object
    return obj.parent if obj.parent_type == "ARMATURE" else None


def read_skin_weights(obj: Object, mesh: Mesh, rig: Object) -> SkinWeights:
    """The weights of a mesh of this object on the armature's deforming bones."""
    bones = {bone.name: index for index, bone in enumerate(rig.data.bones) if bone.use_deform}
    deforming = {
        group.index: bones[group.name] for group in obj.vertex_groups if group.name in bones
    }
    members = [
        (vertex.index, deforming[member.group], member.weight)
        for vertex in mesh.vertices
        for member in vertex.groups
        if member.group in deforming and member.weight > 0
    ]
    table = np.array(members, float).reshape(-1, 3)
    return SkinWeights(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2])


def read_members(obj: Object, mesh: Mesh) -> tuple[Ints, Ints, Floats]:
    """(k,) vertices, bones and normalised weights. Bone -1 has the vertices that no other has."""
    rig, count = find_rig(obj), len(mesh.vertices)
    if rig is None:
        return arange(count), np.full(count, -1, np.int64), np.ones(count)
    vertices, bones, values = read_skin_weights(obj, mesh, rig)
    totals = groups.sums(vertices, values, count)
    still = np.flatnonzero(totals == 0)
    return (
        np.append(vertices, still),
        np.append(bones, np.full(len(still), -1)),
        np.append(values / totals[vertices], np.ones(len(still))),
    )


def read_bone_motions(obj: Object, depsgraph: Depsgraph) -> Floats:
    """(b + 1, 4, 4) how each bone moves the mesh, in its space; then the identity."""
    maps = []
    if (rig := find_rig(obj)) is not None:
        rig = rig.evaluated_get(depsgraph)
        to_rig = rig.matrix_world.inverted_safe() @ obj.evaluated_get(depsgraph).matrix_world
        back, bones = to_rig.inverted_safe(), (rig.pose.bones[each.name] for each in rig.data.bones)
        maps = [np.array(back @ bone.matrix_channel @ to_rig, float) for bone in bones]
    return np.array([*maps, np.eye(4)])


def read_bone_stiffness(obj: Object, mesh: Mesh) -> Floats:
    """(n,) 1 where a vertex follows one bone, and 0 at the joints, where it is between several."""
    rig, count = find_rig(obj), len(mesh.vertices)
    weights = None if rig is None else read_skin_weights(obj, mesh, rig)
    if weights is None or not len(weights.values):
        raise UserError(
            f'No armature has weights on "{obj.name}": skin it to one, or turn off Stiff Bones'
        )
    totals = groups.sums(weights.vertices, weights.values, count)
    largest = groups.maxima(weights.vertices, weights.values / totals[weights.vertices], count)
    return np.clip((largest - SOFT_WEIGHT) / (STIFF_WEIGHT - SOFT_WEIGHT), 0, 1)


def ride_on_bones(empty: Object, obj: Object, region: Bools, depsgraph: Depsgraph) -> bool:
    """Have the armature carry a new Empty as it does the (n,) region. False if it does not.

    The Empty's own location and axes are then those of the world, in the present pose.
    """
    if (rig := find_rig(obj)) is None:
        return False
    vertices, bones, values = read_skin_weights(obj, obj.data, rig)
    if not (inside := region[vertices]).any():
        return False
    values = values / groups.sums(vertices, values, len(region))[vertices]
    weights = groups.sums(bones[inside], values[inside], len(rig.data.bones))
    constraint = empty.constraints.new("ARMATURE")
    constraint.name = CONSTRAINT
    for kept in (np.flatnonzero(weights), [weights.argmax()]):
        constraint.targets.clear()
        for bone in kept:
            target = constraint.targets.new()
            target.target, target.subtarget = rig, rig.data.bones[int(bone)].name
            target.weight = weights[bone] / weights[kept].sum()
        skinning = _blend(constraint, depsgraph)
        if np.linalg.cond(np.array(skinning.to_3x3(), float)) < MAX_COLLAPSE:
            break
    empty.location = skinning @ empty.location
    empty.matrix_parent_inverse = empty.matrix_parent_inverse @ skinning.inverted_safe()
    return True


def before_skinning(target: Object, depsgraph: Depsgraph) -> Matrix:
    """An evaluated object's world matrix, less what `ride_on_bones` adds to it."""
    constraint = target.constraints.get(CONSTRAINT)
    if constraint is None or not constraint.enabled:
        return target.matrix_world
    if (
        len(target.constraints) == 1
        and target.parent is not None
        and target.parent_type == "OBJECT"
    ):
        # Unlike the blend, this is exact under bendy bones, and the same to the bit in any pose.
        return target.parent.matrix_world @ target.matrix_parent_inverse @ target.matrix_basis
    return _blend(constraint, depsgraph).inverted_safe() @ target.matrix_world


def _blend(constraint: Constraint, depsgraph: Depsgraph) -> Matrix:
    """The linear blend of an Armature constraint's bones, in world space."""
    total, weight = np.zeros((4, 4)), 0.0
    for each in constraint.targets:
        rig = each.target and each.target.evaluated_get(depsgraph)
        if rig and rig.pose and (bone := rig.pose.bones.get(each.subtarget)):
            motion = rig.matrix_world @ bone.matrix_channel @ rig.matrix_world.inverted_safe()
            total, weight = total + each.weight * np.array(motion, float), weight + each.weight
    return Matrix((total / weight).tolist()) if weight else Matrix()
