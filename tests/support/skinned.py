"""A cylinder skinned to two bones, for tests and benchmarks of corrective shapes."""

import bpy
import numpy as np
from mathutils import Euler

from . import scene, solids

LENGTH = 4.0


def add_armature(chains):
    """Each chain is (upper name, lower name, x): two bones up the z axis, hinged half way."""
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(rig)
    scene.select_only(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    for *names, x in chains:
        upper, lower = (rig.data.edit_bones.new(name) for name in names)
        upper.head, upper.tail = (x, 0, 0), (x, 0, LENGTH / 2)
        lower.head, lower.tail, lower.parent = upper.tail, (x, 0, LENGTH), upper
        lower.roll = 0.3 * x
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def limbs(chains=(("Upper", "Lower", 0),), blend=0.75, around=16, along=32):
    """(mesh, armature): a closed cylinder on each chain, its weights blended over ±`blend`."""
    rig = add_armature(chains)
    vertices, faces = solids.cylinder(0.5, LENGTH, around, along)
    parts = [(vertices + np.array([x, 0, 0]), faces) for *_, x in chains]
    obj = scene.add_object(*solids.joined(*parts), name="Limb")
    ramp = np.clip((vertices[:, 2] - LENGTH / 2) / (2 * blend) + 0.5, 0, 1)
    for number, (*names, _) in enumerate(chains):
        for name, weights in zip(names, (1 - ramp, ramp), strict=True):
            paint(obj, name, weights, number * len(vertices))
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    scene.select_only(obj)
    return obj, rig


def paint(obj, name, weights, first=0):
    group = obj.vertex_groups.new(name=name)
    for index in np.flatnonzero(weights):
        group.add([first + int(index)], float(weights[index]), "REPLACE")


def turn(rig, bone="Lower", bend=0, twist=0, sideways=0):
    """Pose a bone, in degrees: a twist about its length, then a bend about its X or Z axis."""
    rotation = Euler(np.radians([bend, twist, sideways]), "YXZ")
    rig.pose.bones[bone].rotation_quaternion = rotation.to_quaternion()
    bpy.context.view_layer.update()


def correct(**options):
    assert bpy.ops.flipfree.correct_pose(**{"resolution": 6} | options) == {"FINISHED"}


def key_values(obj):
    keys = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.shape_keys
    return [key.value for key in keys.key_blocks[1:]]


def evaluated(obj):
    return scene.positions(obj, evaluated=True)


def volume_ratio(obj):
    """The evaluated mesh's volume, over that of the undeformed one."""
    faces = scene.triangles(obj)
    return solids.volume_of(evaluated(obj), faces) / solids.volume_of(scene.positions(obj), faces)
