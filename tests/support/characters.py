"""Rigged characters, and independent measures of their poses."""

from functools import cached_property

import bpy
import numpy as np
from mathutils import Matrix, Quaternion
from mathutils.bvhtree import BVHTree
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from . import generated, maps, readers, scene, solids


def load(path=None, action=None, dressed=False, rigify=False):
    """Open a file, with an action if named, or else make a figure. Its armature is active."""
    if path is None:
        scene.reset()
        generated.add_rigged_figure()
    else:
        readers.load(path)
    rig = next((obj for obj in bpy.context.scene.objects if obj.type == "ARMATURE"), None)
    if rig is None:
        raise LookupError(f"{path} has no armature")
    if dressed:
        dress(next(obj for obj in bpy.context.scene.objects if obj.type == "MESH"))
    if rigify:
        rig = generate_rigify(rig)
    if action:
        if not (named := [each for each in bpy.data.actions if each.name.startswith(action)]):
            raise LookupError(f"{path} has no action {action}")
        rig.animation_data.action = named[0]
    scene.select_only(rig)
    return Figure(rig)


def generate_rigify(metarig):
    """Move a metarig's meshes to the rig that Rigify generates, and key a squat with a wave."""
    bpy.ops.preferences.addon_enable(module="rigify")
    scene.select_only(metarig)
    bpy.ops.pose.rigify_generate()
    bpy.ops.object.mode_set(mode="OBJECT")
    rig = metarig.data.rigify_target_rig
    for obj in (each for each in metarig.children if each.type == "MESH"):
        obj.modifiers[0].object = rig
        for group in obj.vertex_groups:
            group.name = f"DEF-{group.name}"
    torso, hand = rig.pose.bones["torso"], rig.pose.bones["hand_ik.L"]
    for frame, amount in (1, 0), (12, 1), (24, 0.1):
        torso.location = amount * np.array([0, 0.15, -0.4])
        torso.rotation_quaternion = Quaternion((1, 0, 0), 0.35 * amount)
        hand.location = amount * np.array([-0.3, -0.2, -0.1]) @ hand.bone.matrix_local.to_3x3()
        for bone in torso, hand:
            bone.keyframe_insert("location", frame=frame)
            bone.keyframe_insert("rotation_quaternion", frame=frame)
    return rig


def dress(body):
    """Give the human an open suit, 6 mm off its skin, with coarser faces of its own."""
    import bmesh  # it exists only once bpy is imported

    suit = body.copy()
    suit.name, suit.data = "Suit", body.data.copy()
    bpy.context.scene.collection.objects.link(suit)
    mesh = bmesh.new()
    mesh.from_mesh(suit.data)
    for vertex in mesh.verts:
        vertex.co += 0.006 * vertex.normal
    bare = [v for v in mesh.verts if not (0.2 < v.co.z < 1.43 and abs(v.co.x) < 0.62)]
    bmesh.ops.delete(mesh, geom=bare)
    mesh.to_mesh(suit.data)
    mesh.free()
    scene.select_only(suit)
    suit.modifiers.new("Coarser", "DECIMATE").ratio = 0.7
    suit.modifiers.move(len(suit.modifiers) - 1, 0)
    bpy.ops.object.modifier_apply(modifier="Coarser")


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
        sizes = [len(face) - 2 for face in self.faces]
        self._polygons = np.repeat(np.arange(len(sizes)), sizes)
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

    def through_layers(self, positions, skinned):
        """How many faces cross another object, having done so neither at rest nor as `skinned`."""
        owners, found = [self.owners[face[0]] for face in self.faces], []
        for points in (positions, skinned, self.rest):
            tree = BVHTree.FromPolygons(points.tolist(), self.triangles.tolist())
            pairs = self._polygons[np.array(tree.overlap(tree), int).reshape(-1, 2)]
            found.append(set(pairs[np.diff(np.take(owners, pairs))[:, 0] != 0].ravel()))
        return len(found[0] - found[1] - found[2])

    def new_crossings(self, positions):
        """How many faces cross that do not at rest."""
        return len(self.crossing_faces(positions) - self._at_rest)

    def over_action(self, measure):
        """A measure of the shown vertices in each frame of the action; with no action, one 0."""
        animation, now, values = self.rig.animation_data, bpy.context.scene.frame_current, []
        if animation is None or animation.action is None:
            return np.zeros(1)
        first, last = map(round, animation.action.frame_range)
        for frame in range(first, last + 1):
            bpy.context.scene.frame_set(frame)
            values.append(measure(self.shown()))
        bpy.context.scene.frame_set(now)
        return np.array(values)

    def volume_change(self, positions):
        """The signed volume, less that at rest. Holes are capped, or the origin would count."""
        volumes = []
        for points in (positions, self.rest):
            points = points - points.mean(axis=0)
            volumes.append(solids.volume_of(points, self.triangles))
            for rim in self._rims:
                tails, heads = points[rim.T]
                volumes[-1] += np.cross(heads, tails).sum(axis=0) @ tails.mean(axis=0) / 6
        return volumes[0] - volumes[1]

    @cached_property
    def _rims(self):
        """The (k, 2) edges around each hole."""
        edges = set(map(tuple, self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()))
        rims = np.array(sorted(edge for edge in edges if edge[::-1] not in edges), int).reshape(
            -1, 2
        )
        graph = sparse.coo_matrix((np.ones(len(rims)), rims.T), (len(self.rest),) * 2)
        labels = connected_components(graph)[1][rims[:, 0]]
        return [rims[labels == label] for label in np.unique(labels)]

    def doubled_volume(self, positions):
        """The volume inside itself, less that at rest."""
        measure, step = maps.doubled_volume, self.size / 800
        return measure(positions, self.triangles, step) - measure(self.rest, self.triangles, step)

    def drift(self, positions, skinned):
        """How far the flesh of any one bone has moved as a whole, relative to the size."""
        moves = [(positions - skinned)[self.bones == bone].mean(axis=0) for bone in set(self.bones)]
        return np.linalg.norm(moves, axis=1).max() / self.size

    @cached_property
    def rigid(self):
        """(n,) the vertices of separate parts that are wholly on one bone."""
        edges = self.triangles[:, [0, 1, 1, 2]].reshape(-1, 2)
        graph = sparse.coo_matrix((np.ones(len(edges)), edges.T), (len(self.rest),) * 2)
        parts = connected_components(graph)[1][self.welded]
        weights = [
            [g.weight for g in v.groups] or [1] for o in self.objects for v in o.data.vertices
        ]
        is_blended = np.array([max(each) < 0.999 * sum(each) for each in weights])
        _, first, parts = np.unique(parts, return_index=True, return_inverse=True)
        return ~np.isin(parts, parts[is_blended | (self.bones != self.bones[first[parts]])])

    @cached_property
    def tips(self):
        """(n,) the soles, and the fingertips if the arms are spread."""
        x, z = np.abs(self.rest[:, 0] - self.rest[:, 0].mean()), self.rest[:, 2]
        is_fingertip = (x > x.max() - 0.02 * self.size) & (x > 0.25 * self.size)
        return (z < z.min() + 0.01 * self.size) | is_fingertip

    def folds(self, positions):
        """How many edges are bent 40° more than at rest, outwards or inwards."""
        corners = np.array([self.rest, positions])[:, self.triangles]
        normals = np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0])
        normals /= np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-30)
        before, after = (
            np.arccos(np.clip(n[self._hinges].prod(axis=1).sum(axis=1), -1, 1)) for n in normals
        )
        return int((after - before > np.radians(40)).sum())

    @cached_property
    def _hinges(self):
        """(k, 2) the triangles that share an edge."""
        edges = self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()
        owner = {tuple(edge): k // 3 for k, edge in enumerate(edges)}
        return np.array(
            [(t, owner[b, a]) for (a, b), t in owner.items() if a < b and (b, a) in owner]
        )

    def cracks(self, positions):
        """The widest gap between vertices that coincide at rest, relative to the size."""
        return np.linalg.norm(positions - positions[self.welded], axis=1).max() / self.size
