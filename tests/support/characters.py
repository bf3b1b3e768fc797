"""The rigged characters of the shared folder, and independent measures of their poses."""

import bpy
import numpy as np
from mathutils import Matrix
from mathutils.bvhtree import BVHTree

from . import scene, shared, solids

FILES = {
    "human": "human.blend",
    "CesiumMan": "gltf/CesiumMan.glb",
    "Fox": "gltf/Fox.glb",
    "Knight": "gltf/Knight.glb",
    "Kenney": "fbx/maya_kenney_character_7700_binary.fbx",
}


def load(name, action=None):
    """Open a character, with one of its actions if named, and make its armature active."""
    path = str(shared.path(f"models/{FILES[name]}"))
    if path.endswith(".blend"):
        bpy.ops.wm.open_mainfile(filepath=path)
    else:
        scene.reset()
        bpy.data.batch_remove(list(bpy.data.actions))
        (bpy.ops.import_scene.gltf if path.endswith(".glb") else bpy.ops.import_scene.fbx)(
            filepath=path
        )
    rig = next(obj for obj in bpy.context.scene.objects if obj.type == "ARMATURE")
    if action:
        rig.animation_data.action = next(a for a in bpy.data.actions if a.name.startswith(action))
    scene.select_only(rig)
    return Figure(rig)


class Figure:
    """The meshes of an armature as one surface in world space, welded where it is split at rest."""

    def __init__(self, rig):
        self.rig = rig
        meshes = [obj for obj in bpy.context.scene.objects if obj.type == "MESH"]
        self.objects = [obj for obj in meshes if any(m.type == "ARMATURE" for m in obj.modifiers)]
        rig.data.pose_position = "REST"
        self.rest = self.shown()
        rig.data.pose_position = "POSE"
        self.size = np.ptp(self.rest, axis=0).max()
        counts = [len(obj.data.vertices) for obj in self.objects]
        self.owners = np.repeat(np.arange(len(counts)), counts)
        places = np.column_stack([self.owners, np.rint(self.rest / (1e-6 * self.size))])
        _, first, inverse = np.unique(places, axis=0, return_index=True, return_inverse=True)
        self.welded = first[inverse.ravel()]
        starts = list(zip(self.objects, np.cumsum([0, *counts]), strict=False))
        self.triangles = np.vstack([self.welded[scene.triangles(o) + k] for o, k in starts])
        self.faces = [
            self.welded[np.add(face.vertices[:], k)].tolist()
            for obj, k in starts
            for face in obj.data.polygons
        ]
        self.bones = np.array(
            [
                obj.vertex_groups[max(v.groups, key=lambda g: g.weight).group].name
                if v.groups
                else ""
                for obj in self.objects
                for v in obj.data.vertices
            ]
        )
        self._at_rest = self.crossing_faces(self.rest)

    def shown(self):
        """(n, 3) the evaluated vertices."""
        bpy.context.view_layer.update()
        parts = []
        for obj in self.objects:
            world = np.array(obj.matrix_world, float)
            parts.append(scene.positions(obj, evaluated=True) @ world[:3, :3].T + world[:3, 3])
        return np.vstack(parts)

    def turn(self, bone, degrees, axis):
        """Turn a bone about its head, and an axis of the armature."""
        bpy.context.view_layer.update()
        bone = self.rig.pose.bones[bone]
        pivot, rotation = (
            Matrix.Translation(bone.head),
            Matrix.Rotation(np.radians(degrees), 4, axis),
        )
        bone.matrix = pivot @ rotation @ pivot.inverted() @ bone.matrix

    def crossing_faces(self, positions):
        """The faces that pass through another, with which they share no vertex."""
        tree, faces = BVHTree.FromPolygons(positions.tolist(), self.faces), self.faces
        pairs = [(a, b) for a, b in tree.overlap(tree) if not set(faces[a]) & set(faces[b])]
        return {face for pair in pairs for face in pair}

    def new_crossings(self, positions):
        """How many faces cross that do not at rest."""
        return len(self.crossing_faces(positions) - self._at_rest)

    def crossings_over_action(self):
        """`new_crossings` in each frame of the action; with no action, one 0."""
        animation, now, counts = self.rig.animation_data, bpy.context.scene.frame_current, []
        if animation is None or animation.action is None:
            return np.zeros(1)
        first, last = map(round, animation.action.frame_range)
        for frame in range(first, last + 1):
            bpy.context.scene.frame_set(frame)
            counts.append(self.new_crossings(self.shown()))
        bpy.context.scene.frame_set(now)
        return np.array(counts)

    def volume_change(self, positions):
        """The signed volume, less that at rest."""
        volumes = [
            solids.volume_of(p - p.mean(axis=0), self.triangles) for p in (positions, self.rest)
        ]
        return volumes[0] - volumes[1]

    def doubled_volume(self, positions):
        """The volume inside itself, less that at rest."""
        measure, step = shared.score().doubled_volume, self.size / 800
        return measure(positions, self.triangles, step) - measure(self.rest, self.triangles, step)

    def drift(self, positions, skinned):
        """How far the flesh of any one bone has moved as a whole, relative to the size."""
        moves = [(positions - skinned)[self.bones == bone].mean(axis=0) for bone in set(self.bones)]
        return np.linalg.norm(moves, axis=1).max() / self.size

    def cracks(self, positions):
        """The widest gap between vertices that coincide at rest, relative to the size."""
        return np.linalg.norm(positions - positions[self.welded], axis=1).max() / self.size
