"""The models that a benchmark runs on, and the command line that names them.

Each MODEL is a file, a folder of files, or the name of one of the benchmark's generated models.
With none, it runs on all of those. A file is anything that the batch command reads, or NumPy's
.npz with `vertices` and one of:

- `face_sizes` and `corners` of polygons, and perhaps `uvs` at the corners;
- `elements`: triangles, or tetrahedra. To deform them, `pins` (k,) go to `targets` (k, d), and
  targets (poses, k, 3) for the whole boundary are volume maps, called NAME-0, NAME-1 and so on.

The lowest distortions known for `FOLDER/NAME` may be in a reference.json beside the folder, as
`{FOLDER: {NAME: {"dirichlet": 1.2, "gradient": 1.1}}}`.
"""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flipfree import solver
from flipfree.batch.formats import FORMATS, open_model
from flipfree.solver.errors import UserError
from tests.support import judge, meshes

Generated = Mapping[str, Callable[[], tuple]]  # each gives the fields of a `Model` after its name


@dataclass(frozen=True)
class Model:
    """A welded surface with Z up, or a solid: triangles in the plane, or tetrahedra."""

    name: str
    vertices: np.ndarray
    faces: Any  # an array, or lists of vertices
    uvs: np.ndarray | None = None  # (c, 2)
    pins: np.ndarray | None = None
    targets: np.ndarray | None = None
    is_solid: bool = False
    is_volume_map: bool = False
    best: Mapping[str, float] = field(default_factory=dict)  # distortion, by energy

    def surface(self) -> solver.Surface:
        """With the triangles that Blender would make."""
        from flipfree.solver.geometry.triangulation import triangulate

        if self.is_solid:
            raise SystemExit(f"{self.name} is a solid, and this benchmark needs a surface")
        surface = solver.Surface.from_faces(self.vertices, self.faces)
        points, sizes = surface.positions[surface.corner_vertices], np.diff(surface.face_starts)
        uvs = surface.uvs if self.uvs is None else np.float32(self.uvs)
        return replace(surface, triangles=triangulate(points, sizes), uvs=uvs)

    def triangles(self) -> np.ndarray:
        """(t, 3) vertices."""
        surface = self.surface()
        return surface.corner_vertices[surface.triangles]

    def opened(self) -> "Model":
        """As it is, if its parts can lie flat. Otherwise triangles, split at automatic seams."""
        from flipfree.solver.uv.islands.charts import Charts
        from flipfree.solver.uv.islands.topology import Topology

        surface = self.surface()
        if Topology.of(Charts.at_seams(surface)).flattenable.all():
            return self
        uvs = solver.unwrap(surface, solver.UVSettings(cuts="auto")).uvs
        return Model(self.name, *judge.welded(surface, uvs)[:2])

    def island(self) -> "Model":
        """The triangles of the largest part, once it is opened."""
        from flipfree.solver.uv.islands.charts import Charts
        from tests.support.overlaps import without

        surface = (model := self.opened()).surface()
        parts = Charts.at_seams(surface).face_islands[surface.triangle_faces]
        others = parts != np.bincount(parts).argmax()
        vertices, faces = without(model.vertices, model.triangles(), others)
        return replace(model, vertices=vertices, faces=faces, uvs=None)

    def solid(self) -> "Model":
        """A surface is filled with tetrahedra. With no pins, one end turns by a right angle."""
        from flipfree.solver.deform.proxy.bind import bind

        model = self
        if not self.is_solid:
            proxy = bind(self.vertices, self.triangles())
            nodes = proxy.nodes - proxy.nodes.mean(axis=0)
            if proxy.is_planar:
                nodes = nodes @ np.linalg.svd(nodes, full_matrices=False)[2][:2].T
            model = Model(self.name, nodes, np.int64(proxy.elements), is_solid=True)
        if model.pins is not None:
            return model
        points = model.vertices
        axes = np.argsort(np.ptp(points, axis=0))[[-1, -2]]
        plane = (points - points.mean(axis=0))[:, axes] @ [1, 1j]
        low, high = np.quantile(plane.real, [0.05, 0.95])
        pins = np.flatnonzero((plane.real <= low) | (plane.real >= high))
        moves, targets = plane[pins] * (plane.real[pins] >= high) * (1j - 1), points[pins]
        targets[:, axes] += np.column_stack([moves.real, moves.imag])
        return replace(model, pins=pins, targets=targets)


def parser(doc: str, generated: Mapping[str, Any]) -> argparse.ArgumentParser:
    """Its `models` are the names of generated ones, and the paths of files."""

    class Expand(argparse.Action):
        def __call__(self, parser, namespace, words, _=None):
            namespace.models = [] if words else list(generated)
            for word in words:
                if word in generated:
                    namespace.models.append(word)
                elif found := _files(Path(word)):
                    namespace.models += found
                else:
                    parser.error(f"{word} is not {kinds}")

    kinds = f"a model file, a folder that has any, or one of: {', '.join(generated)}"
    made = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawTextHelpFormatter)
    made.add_argument("models", nargs="*", metavar="MODEL", action=Expand, help=kinds)
    return made


def _files(path: Path) -> list[Path]:
    paths = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [p.resolve() for p in paths if p.is_file() and p.suffix.lower() in {*FORMATS, ".npz"}]


def models(sources: Sequence[str | Path], generated: Generated) -> Iterator[Model]:
    """Those that `parser` found, one at a time. Making one may replace Blender's scene."""
    for source in sources:
        if isinstance(source, str):
            yield Model(source, *generated[source]())
            continue
        known = source.parent.parent / "reference.json"
        best = json.loads(known.read_text()).get(source.parent.name, {}) if known.exists() else {}
        try:
            found = _arrays(source) if source.suffix.lower() == ".npz" else [_file(source)]
        except UserError as error:
            raise SystemExit(f"Cannot read {source}: {error}") from None
        yield from (replace(model, best=best.get(model.name, {})) for model in found)


def _file(path: Path) -> Model:
    """All of its meshes as one, each in its place."""
    from flipfree.batch.surfaces import in_world

    with tempfile.TemporaryDirectory() as scratch:
        file = open_model(path, Path(scratch))
        if not file.meshes:
            raise UserError("it has no mesh with faces")
        surface = in_world(file, range(len(file.meshes)))
    used, corners = np.unique(surface.corner_vertices, return_inverse=True)
    uvs = surface.uvs if all(mesh.uvs is not None for mesh in file.meshes) else None
    return Model(
        path.stem, surface.positions[used], np.split(corners, surface.face_starts[1:-1]), uvs
    )


def _arrays(path: Path) -> list[Model]:
    with np.load(path) as file:
        arrays = dict(file)
    if "vertices" not in arrays:
        raise UserError("it has no array called vertices")
    model = partial(Model, vertices=np.float64(arrays["vertices"]))
    if "corners" in arrays:
        faces = np.split(arrays["corners"], np.cumsum(arrays["face_sizes"])[:-1])
        return [model(path.stem, faces=faces, uvs=arrays.get("uvs"))]
    faces, targets = np.int64(arrays["elements"]), arrays.get("targets")
    is_solid = faces.shape[1] > arrays["vertices"].shape[1]
    model = partial(model, faces=faces, is_solid=is_solid, pins=arrays.get("pins"))
    if np.ndim(targets) < 3:
        return [model(path.stem, targets=targets)]
    return [model(f"{path.stem}-{k}", targets=t, is_volume_map=True) for k, t in enumerate(targets)]


def terrain(triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """The same hills at any size, on a jittered grid."""
    cells = round((triangles / 2) ** 0.5)
    vertices, faces = meshes.grid(cells, cells)
    vertices[:, :2] += np.random.default_rng(0).uniform(-0.2, 0.2, (len(vertices), 2)) / cells
    x, y = vertices[:, :2].T
    hill = 0.7 * np.exp(-12 * ((x - 0.5) ** 2 + (y - 0.45) ** 2))
    vertices[:, 2] = hill + 0.08 * np.sin(11 * x) * np.cos(13 * y) + 0.01 * np.sin(60 * x * y)
    return vertices, faces


def _whole(name: str) -> tuple[np.ndarray, list]:
    from tests.support import generated, scene

    scene.reset()
    obj = getattr(generated, f"add_{name}")()
    return scene.positions(obj), [polygon.vertices[:] for polygon in obj.data.polygons]


def _solid(vertices: np.ndarray, elements: np.ndarray) -> tuple:
    return vertices[:, : elements.shape[1] - 1], elements, None, None, None, True


DISCS: Generated = {
    "hill": partial(meshes.bump, 50, 1.5),
    "terrain": partial(terrain, 50_000),
}
WHOLE: Generated = {name: partial(_whole, name) for name in ("block", "monkey", "figure")}
SOLIDS: Generated = {
    "strip": lambda: _solid(*meshes.grid(160, 20, (8, 1))),
    "bar": lambda: _solid(*meshes.bar((36, 6, 6), (6, 1, 1))),
}
