"""Reading the input for a binding, and storing the binding in the mesh's custom property."""

from functools import partial
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Floats, Ints
from ...solver.defaults import DEFAULT_RESOLUTION
from ...solver.deform.posing.bound import BoundMesh
from ...solver.deform.posing.followers import Follower, FollowerMesh, bind_together
from ...solver.deform.posing.space import BindingSpace, Mirror, transform
from ...solver.deform.proxy.binding import Binding
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ..objects import stored_mesh, temporary_mesh
from . import record, reference_poses, shapes, stand_in
from .space import read_space

# An LRU cache by token: the embedding is slow to compute, and is kept per `Binding` object.
MAX_CACHED = 4
_cache: dict[str, BoundMesh] = {}


class BindInput:
    """All that binding a mesh needs, read on the main thread."""

    def __init__(
        self,
        obj: Object,
        mesh: Mesh,
        rest: Floats | None = None,
        resolution: int = DEFAULT_RESOLUTION,
        *,
        space: BindingSpace | None = None,
    ) -> None:
        """`mesh` is the object's `stored_mesh`; `rest` (n, 3) defaults to its basis."""
        record.refuse_newer(obj)
        self.rest = shapes.read_shape(mesh, shapes.basis_key(obj)) if rest is None else rest
        if not len(mesh.polygons):
            raise UserError(f'"{obj.name}" has no faces, so there is nothing to bind')
        if not np.isfinite(self.rest).all():
            raise UserError(f'"{obj.name}" has vertices with no finite position: delete them')
        self.resolution = resolution
        self.cage: tuple[Floats, Ints] | None = None  # vertices in the object's space, triangles
        self.tet_file = ""  # a MEDIT file, in the object's space
        self.followers: dict[int, FollowerMesh] = {}  # by `session_uid`
        self.embedded: dict[int, Follower] = {}  # the same, once `resolve` has run
        self._space = space or read_space(obj, self.rest)
        self._faces, self._edges = shapes.read_faces(mesh), shapes.read_edges(mesh)
        self._signature = record.signature(mesh)

    def add_follower(self, obj: Object, other: Object, rest: Floats) -> None:
        """Bind another mesh, in this (k, 3) shape, along with this one."""
        matrix = follower_matrix(obj, other, self._space)
        with stored_mesh(other) as mesh:
            faces = shapes.read_faces(mesh)
        self.followers[other.session_uid] = FollowerMesh(rest, faces, matrix)

    def resolve(self, progress: Progress) -> BoundMesh:
        """Build the proxy. Call this on the background thread."""
        from ...solver.deform.proxy.bind import bind
        from ...solver.deform.proxy.medit import read_medit

        space, cage, tets = self._space, self.cage, None
        if cage is not None:
            cage = cage[0] @ space.metric, cage[1]
        if self.tet_file:
            nodes, elements = read_medit(self.tet_file)
            tets = nodes @ space.metric, elements
        edges = space.mirror_cells(self._edges)
        rest, faces = space.from_object(self.rest), space.mirror_cells(self._faces)
        make = partial(bind, resolution=self.resolution, cage=cage, tets=tets, progress=progress)
        if self.followers:
            binding, self.embedded = bind_together(make, rest, faces, edges, self.followers)
        else:
            binding = make(rest, faces, edges)
        return BoundMesh.of(binding, edges, space, *self._signature)


def follower_matrix(obj: Object, other: Object, space: BindingSpace) -> Floats:
    """(4, 4) from the other object's space to that of this one's binding."""
    matrix = np.linalg.solve(np.array(obj.matrix_world, float), np.array(other.matrix_world, float))
    if not np.linalg.cond(matrix[:3, :3]) < 1e7:
        raise UserError(f'"{other.name}" is scaled to zero: give it some scale, or deselect it')
    matrix[:3] = space.metric @ matrix[:3]
    return matrix


def read_cage(context: Context, obj: Object, name: str) -> tuple[Floats, Ints]:
    """The evaluated cage, with its modifiers: (n, 3) vertices in the space of `obj`, triangles."""
    cage = bpy.data.objects.get(name)
    if cage is None or cage.type != "MESH":
        raise UserError(f'There is no mesh object "{name}" to use as a cage: choose another')
    cage = cage.evaluated_get(context.evaluated_depsgraph_get())
    with temporary_mesh(cage) as mesh:
        vertices, faces = shapes.read_shape(mesh, None), shapes.read_faces(mesh)
    if not len(faces):
        raise UserError(f'The cage "{name}" has no faces: model it as a closed surface')
    matrix = np.linalg.solve(np.array(obj.matrix_world, float), np.array(cage.matrix_world, float))
    return transform(matrix, vertices), faces


def read_bound(obj: Object, mesh: Mesh) -> BoundMesh:
    """The stored binding. `mesh` is the object's `stored_mesh`."""
    stored = record.require_usable(obj, mesh)
    bound = _cache.get(stored.get("token"))
    if bound is None:
        try:
            bound = _decode(stored, shapes.read_edges(mesh))
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise record.damaged_error(obj) from error
    _add_to_cache(bound)
    return bound


def read_bound_or_input(obj: Object, mesh: Mesh) -> BoundMesh | BindInput:
    """For tools that bind on demand: `resolve` it in the solve, then `write_bound` the result."""
    return read_bound(obj, mesh) if record.is_bound(record.home(obj)) else BindInput(obj, mesh)


def write_bound(obj: Object, bound: BoundMesh) -> None:
    """Store a binding, unless it is there already. Call it first inside `record.changing`."""
    if record.signature(obj.data) != (bound.counts, bound.topology):
        raise UserError(f'"{obj.name}" was edited during the solve, so nothing was changed')
    stand_in.provide(obj)
    if record.token(mesh := record.home(obj)) != bound.token:
        mesh[record.KEY] = _encode(bound)
        _add_to_cache(bound)


def rebind(obj: Object, bound: BoundMesh, keep_rest: bool) -> None:
    """With `keep_rest` the reference poses stay, or deformed shapes would count as modelling."""
    keeps = keep_rest and record.is_bound(record.home(obj))
    is_same = record.token(record.home(obj)) == bound.token
    kept = reference_poses.copy_references(obj, with_proxy=is_same) if keeps else []
    write_bound(obj, bound)
    if kept:
        record.store(obj, references=kept)
    obj.data.update()


def write_rest(obj: Object, bound: BoundMesh) -> None:
    """Replace the stored rest shape and proxy by this binding's, and keep the other fields."""
    if record.token(record.home(obj)) != bound.token:
        record.store(obj, **_encode(bound))
        _add_to_cache(bound)


def _add_to_cache(bound: BoundMesh) -> None:
    _cache.pop(bound.token, None)
    _cache[bound.token] = bound
    if len(_cache) > MAX_CACHED:
        del _cache[next(iter(_cache))]


def _encode(bound: BoundMesh) -> dict[str, Any]:
    binding = bound.binding
    return {
        "format": record.FORMAT,
        "token": bound.token,
        "counts": bound.counts,
        "topology": bound.topology,
        "metric": bound.space.metric.ravel(),
        "mirrors": [
            {
                "reflection": mirror.reflection.ravel(),
                "seam": np.flatnonzero(mirror.on_plane).astype(np.int32),
            }
            for mirror in bound.space.mirrors
        ],
        "rest": binding.rest.ravel(),
        "nodes": binding.nodes.ravel(),
        "corners": binding.elements.shape[1],
        "elements": binding.elements.astype(np.int32).ravel(),
        "hosts": binding.hosts.astype(np.int32),
        "fill": binding.fill.astype(np.float64),
    }


def _decode(stored: Any, edges: Ints) -> BoundMesh:
    """Kernels do not check bounds, so any inconsistent size or index must raise here."""
    count, mirrors = stored["counts"][0], []
    for mirror in stored["mirrors"]:
        on_plane = np.zeros(count, dtype=bool)
        on_plane[np.array(mirror["seam"])] = True
        mirrors.append(Mirror(np.array(mirror["reflection"], float).reshape(4, 4), on_plane))
        count += int((~on_plane).sum())
    space = BindingSpace(np.array(stored["metric"], float).reshape(3, 3), tuple(mirrors))
    elements = np.array(stored["elements"], np.int32).reshape(-1, stored["corners"])
    binding = Binding(
        rest=np.array(stored["rest"], float).reshape(count, 3),
        nodes=np.array(stored["nodes"], float).reshape(-1, 3),
        elements=elements,
        hosts=np.array(stored["hosts"], np.int32).reshape(count),
        fill=np.array(stored["fill"], float).reshape(len(elements)),
    )
    in_range = elements.min() >= 0 and elements.max() < len(binding.nodes)
    if not in_range or binding.hosts.max() >= len(elements) or stored["corners"] not in (3, 4):
        raise ValueError("an index is out of range")
    signature = list(stored["counts"]), stored["topology"]
    return BoundMesh(binding, space.mirror_cells(edges), space, *signature, stored["token"])
