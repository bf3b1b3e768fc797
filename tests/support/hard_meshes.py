"""Seeded hard meshes: a base shape, random defects and seams, and an extreme offset and scale."""

from dataclasses import dataclass, replace

import numpy as np

from flipfree.solver import Surface, UVError, UVSettings, relax, unflip, unwrap

from . import judge, meshes


@dataclass
class PolygonMesh:
    """Points (n, 3), and faces as lists of vertices."""

    points: np.ndarray
    faces: list

    @classmethod
    def of(cls, points, faces):
        return cls(np.array(points, dtype=float), [list(map(int, face)) for face in faces])

    def add(self, points):
        """Append points, and return their indices."""
        self.points = np.vstack([self.points, points])
        return list(range(len(self.points) - len(points), len(self.points)))


def mobius(around=12, across=2):
    """A Möbius strip of quads."""
    u, v = np.meshgrid(np.arange(around) * 2 * np.pi / around, np.linspace(-0.3, 0.3, across + 1))
    radius = 1 + v * np.cos(u / 2)
    points = np.stack([radius * np.cos(u), radius * np.sin(u), v * np.sin(u / 2)], axis=-1)
    index = np.arange(u.size).reshape(u.shape)
    index = np.column_stack([index, index[::-1, 0]])
    faces = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1)
    return points.reshape(-1, 3), faces.reshape(-1, 4)


def voxels(filled):
    """The outward quads of some unit cubes: any genus, and non-manifold where cubes only touch."""
    filled, quads = np.pad(filled, 1), []
    for axis in range(3):
        step, u, v = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        ahead = np.roll(filled, -1, axis)
        for cells, direction in ((filled & ~ahead, 1), (~filled & ahead, -1)):
            quads.append(
                (np.argwhere(cells) + step)[:, None] + np.array([0 * u, u, u + v, v])[::direction]
            )
    points, faces = np.unique(np.concatenate(quads).reshape(-1, 3), axis=0, return_inverse=True)
    return points.astype(float), faces.reshape(-1, 4)


def spiral(turns=3, steps=12):
    """A ramp that winds over itself."""
    grid, faces = meshes.grid(2, turns * steps, (1, turns * 2 * np.pi), quads=True)
    radius, angle = 1 + grid[:, 0], grid[:, 1]
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 0.1 * angle]), faces


def _count(rng, stop=10):
    return int(rng.integers(3, stop))


def _solid(rng):
    filled = rng.random(rng.integers(1, 5, 3)) < 0.7
    filled[0, 0, 0] = True
    return voxels(filled)


def _polygon(rng):
    """A triangle, a quad or a concave n-gon, alone."""
    angles = np.linspace(0, 2 * np.pi, _count(rng), endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    return circle * rng.uniform(0.1, 1, (len(circle), 1)), [range(len(circle))]


def _pillow(rng):
    points, (face,) = _polygon(rng)
    return points, [face, face[::-1]]


def _soup(rng):
    points = rng.normal(size=(_count(rng) + 2, 3))
    return points, [rng.permutation(len(points))[: _count(rng, 6)] for _ in range(_count(rng, 25))]


def _spike(rng):
    points, faces = meshes.bump(_count(rng), quads=rng.random() < 0.5)
    return points * [1, 1, 10 ** rng.uniform(0, 2)], faces


SHAPES = {
    "sheet": lambda rng: meshes.grid(_count(rng), _count(rng), quads=rng.random() < 0.5),
    "spike": _spike,
    "tube": lambda rng: meshes.tube(_count(rng), _count(rng) - 2, rng.random() < 0.5),
    "sphere": lambda rng: meshes.sphere(_count(rng), _count(rng) - 1),
    "torus": lambda rng: meshes.torus(_count(rng), _count(rng), rng.random() < 0.5),
    "Möbius strip": lambda rng: mobius(_count(rng, 14), _count(rng, 6) - 2),
    "spiral": lambda rng: spiral(_count(rng, 6) - 2, _count(rng) + 2),
    "voxels": _solid,
    "polygon": _polygon,
    "pillow": _pillow,
    "soup": _soup,
}


def _some_faces(mesh, rng):
    """A few random faces, each cycled in place to start at a random corner."""
    for index in rng.permutation(len(mesh.faces))[: rng.integers(1, 6)]:
        face, first = mesh.faces[index], rng.integers(len(mesh.faces[index]))
        face[:] = face[first:] + face[:first]
        yield face


def _noise(mesh, rng):
    mesh.points += rng.normal(size=mesh.points.shape) * 10 ** rng.uniform(-4, -0.7)


def _holes(mesh, rng):
    mesh.faces = [face for face in mesh.faces if rng.random() > 0.1] or mesh.faces


def _mixed_winding(mesh, rng):
    for face in _some_faces(mesh, rng):
        face.reverse()


def _duplicates(mesh, rng):
    mesh.faces += [face[:: rng.choice([1, -1])] for face in _some_faces(mesh, rng)]


def _fins(mesh, rng):
    mesh.faces += [face[:2] + mesh.add(rng.normal(size=(1, 3))) for face in _some_faces(mesh, rng)]


def _bow_ties(mesh, rng):
    mesh.faces += [face[:1] + mesh.add(rng.normal(size=(2, 3))) for face in _some_faces(mesh, rng)]


def _loose_vertices(mesh, rng):
    mesh.add(rng.normal(size=(3, 3)))


def _coincident_vertices(mesh, rng):
    for face in _some_faces(mesh, rng):
        mesh.points[face[1 : rng.integers(2, len(face) + 1)]] = mesh.points[face[0]]


def _slivers(mesh, rng):
    for face in _some_faces(mesh, rng):
        a, b, c = mesh.points[face[:3]]
        foot = a + rng.choice([0, rng.random()]) * (c - a)
        mesh.points[face[1]] = foot + 10 ** rng.uniform(-8, -4) * (b - foot)


def _collinear_faces(mesh, rng):
    for face in _some_faces(mesh, rng):
        mesh.points[face] = np.linspace(mesh.points[face[0]], mesh.points[face[-1]], len(face))


def _split_edges(mesh, rng):
    """A vertex in the middle of an edge: collinear corners, and two faces that share two edges."""
    for a, b in [face[:2] for face in _some_faces(mesh, rng)]:
        middle = mesh.add([(mesh.points[a] + mesh.points[b]) / 2])
        for face in mesh.faces:
            for k in range(len(face)):
                if {face[k - 1], face[k]} == {a, b}:
                    face[k:k] = middle
                    break


def _merged_vertices(mesh, rng):
    """As a careless weld leaves them: pinched, and repeated within a face."""
    merged = {face[0]: int(rng.integers(len(mesh.points))) for face in _some_faces(mesh, rng)}
    mesh.faces = [[merged.get(vertex, vertex) for vertex in face] for face in mesh.faces]


def _squashed(mesh, rng):
    mesh.points *= 10 ** rng.uniform(-3, 0, 3) * rng.choice([1, -1], 3)


DEFECTS = (
    *(_noise, _holes, _mixed_winding, _duplicates, _fins, _bow_ties, _loose_vertices),
    *(_coincident_vertices, _slivers, _collinear_faces, _split_edges, _merged_vertices, _squashed),
)


def _object(rng, description):
    name = rng.choice(list(SHAPES))
    mesh = PolygonMesh.of(*SHAPES[name](rng))
    description.append(str(name))
    for index in rng.permutation(len(DEFECTS))[: rng.integers(0, 5)]:
        DEFECTS[index](mesh, rng)
        description.append(DEFECTS[index].__name__.replace("_", " ").strip())
    rotation = np.linalg.qr(rng.normal(size=(3, 3)))[0] if rng.random() < 0.7 else np.eye(3)
    offset = rng.normal(size=3) * rng.choice([0, 1, 1e3])
    points = (mesh.points @ rotation + offset) * 10 ** rng.choice([0, rng.uniform(-5, 5)])
    surface = Surface.from_faces(points.astype(np.float32), mesh.faces)
    selected = rng.random(len(mesh.faces)) >= rng.choice([0, 0, 0, 0.2])
    selected[0] = True
    return replace(
        surface,
        seams=rng.random(len(surface.seams)) < rng.choice([0, 0, 0.05, 0.3]),
        selected=selected,
        aspects=np.array([rng.choice([1, 1, 1, 2, 0.25])]),
    )


def case(seed):
    """A surface with no pins, settings for it, and a description of its shape and defects."""
    rng, description = np.random.default_rng(seed), []
    surface = Surface.joined([_object(rng, description) for _ in range(rng.choice([1, 1, 1, 2]))])
    settings = UVSettings(
        energy=rng.choice(["symmetric_gradient", "symmetric_dirichlet"]),
        cuts=rng.choice(["needed", "needed", "auto"]),
        prevent_overlap=rng.random() < 0.5,
    )
    return surface, settings, ", ".join(description)


def complaints(seed):
    """What goes wrong with a case.

    One in five is then pinned at one or two vertices and unwrapped again, and another is perturbed,
    and unflipped or relaxed.
    """
    surface, settings, _ = case(seed)
    try:
        uvs = unwrap(surface, settings).uvs
        if (found := judge.complaints(surface, uvs)) or seed % 5 > 1:
            return found
        rng = np.random.default_rng(seed)
        if seed % 5:
            pinned = np.isin(np.arange(len(uvs)), rng.integers(len(uvs), size=rng.integers(1, 3)))
            surface = replace(surface, uvs=uvs, pinned=pinned)
            result = unwrap(surface, settings)
            return judge.complaints(surface, result.uvs, result.mirrored)
        noise = rng.normal(size=(len(surface.positions), 2)) * 10 ** rng.uniform(-3, -0.5)
        moved = uvs + noise[surface.corner_vertices].astype(np.float32)
        kept = surface.selected[surface.corner_faces(), None]
        surface = replace(surface, uvs=np.where(kept, moved, uvs))
        # Noise can make a small island look two-sided, which would pass for deliberate.
        result = (relax if seed % 10 else unflip)(surface, replace(settings, remake=True))
        return judge.complaints(surface, result.uvs, result.mirrored)
    except UVError as error:
        return [f"refused: {error}"]
