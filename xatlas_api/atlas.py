"""xatlas's `Atlas` and `parametrize`. A chart is an island, and each atlas a page."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..solver.arrays import Ints, StoredUVs, cumsum
from ..solver.geometry.rasterise import rasterise
from ..solver.optimiser import checks
from ..solver.uv.islands.surface import Surface
from ..solver.uv.islands.vertex_buffers import split_vertices
from .layout import AtlasLayout, lay_out
from .options import ChartOptions, PackOptions

Unsigned = NDArray[np.uint32]
MeshArrays = tuple[Unsigned, Unsigned, StoredUVs]  # each vertex's source, the triangles, the UVs


class ChartType(IntEnum):
    """How xatlas flattened a chart. Ours are all called `LSCM`, its kind for curved ones."""

    Planar = 0
    Ortho = 1
    LSCM = 2
    Piecewise = 3
    Invalid = 4


class Chart(NamedTuple):
    """One island of one mesh."""

    faces: Unsigned
    atlas_index: int
    type: ChartType
    material: int


class _AddedMesh(NamedTuple):
    surface: Surface
    has_uvs: bool
    is_flat: bool  # added by `add_uv_mesh`


class MeshAtlas:
    """Meshes that share a layout. Add them, call `generate`, and read `atlas[i]`."""

    def __init__(self) -> None:
        self._meshes: list[_AddedMesh] = []
        self._layout: AtlasLayout | None = None
        self._rows: list[slice] = []  # each generated mesh's triangles in the layout
        self._has_image = False
        self.width = self.height = self.atlas_count = self.chart_count = self.mesh_count = 0
        self.texels_per_unit = 0.0

    def add_mesh(
        self,
        positions: ArrayLike,
        indices: ArrayLike,
        normals: ArrayLike | None = None,
        uvs: ArrayLike | None = None,
    ) -> None:
        """(n, 3) positions with Y up, and (t, 3) triangles. Split normals (n, 3) ask for seams."""
        points = checks.typed("positions", positions, np.float64, (None, 3))
        triangles = checks.indices("indices", indices, len(points), (None, 3))
        given = {
            name: checks.typed(name, values, np.float64, (len(points), width))[triangles.ravel()]
            for name, values, width in (("normals", normals, 3), ("uvs", uvs, 2))
            if values is not None
        }
        self._add(_AddedMesh(Surface.from_faces(points, triangles, **given), "uvs" in given, False))

    def add_uv_mesh(
        self, uvs: ArrayLike, indices: ArrayLike, face_materials: ArrayLike | None = None
    ) -> None:
        """(n, 2) UVs and (t, 3) triangles, whose charts are only to be packed."""
        points = checks.typed("uvs", uvs, np.float64, (None, 2))
        triangles = checks.indices("indices", indices, len(points), (None, 3))
        materials = None if face_materials is None else np.ravel(face_materials)
        given = {"uvs": points[triangles.ravel()], "face_materials": materials}
        self._add(_AddedMesh(Surface.from_faces(points, triangles, **given), True, True))

    def generate(
        self,
        chart_options: ChartOptions | None = None,
        pack_options: PackOptions | None = None,
        verbose: bool = False,
    ) -> None:
        """Lay out all the meshes together. With `verbose`, print the figures."""
        checks.instance("chart_options", chart_options, ChartOptions, optional=True)
        checks.instance("pack_options", pack_options, PackOptions, optional=True)
        if not self._meshes:
            raise RuntimeError("The atlas has no meshes. Call add_mesh or add_uv_mesh first")
        packing, surfaces = pack_options or PackOptions(), [each.surface for each in self._meshes]
        keeps = self._meshes[0].is_flat or (chart_options or ChartOptions()).use_input_mesh_uvs
        if keeps and not all(each.has_uvs for each in self._meshes):
            raise RuntimeError("use_input_mesh_uvs needs the uvs of every mesh. Add them")
        layout = self._layout = lay_out(Surface.joined(surfaces), keeps, packing)
        bounds = cumsum([0, *(len(each.triangles) for each in surfaces)]).tolist()
        self._rows, self._has_image = list(map(slice, bounds, bounds[1:])), packing.create_image
        self.width = self.height = layout.side
        self.mesh_count, self.texels_per_unit = len(surfaces), float(layout.texels_per_unit)
        self.atlas_count, self.chart_count = len(layout.utilisation), int(layout.charts.max()) + 1
        if verbose:
            size = f"{self.atlas_count} of {self.width} x {self.height}"
            print(f"Charts: {self.chart_count}. Atlases: {size}, {self.utilization:.1%} used")

    def __len__(self) -> int:
        return self.mesh_count

    def __getitem__(self, mesh_index: int) -> MeshArrays:
        return self.get_mesh(mesh_index)

    def get_mesh(self, mesh_index: int) -> MeshArrays:
        """Each new vertex's source (k,), the triangles in their old order, and the UVs (k, 2)."""
        layout, rows = self._generated(mesh_index)
        sources, vertices = self._split(mesh_index)
        uvs = np.zeros((len(sources), 2), np.float32)
        uvs[vertices] = layout.uvs[3 * rows.start : 3 * rows.stop]
        return sources.astype(np.uint32), vertices.reshape(-1, 3).astype(np.uint32), uvs

    def get_mesh_vertex_assignment(self, mesh_index: int) -> tuple[Unsigned, Unsigned]:
        """(k,) the atlas of each new vertex, and (k,) its chart among all."""
        layout, rows = self._generated(mesh_index)
        sources, vertices = self._split(mesh_index)
        found = np.empty((2, len(sources)), np.uint32)
        found[:, vertices] = np.repeat([layout.pages[rows], layout.charts[rows]], 3, axis=1)
        return found[0], found[1]

    def get_mesh_chart_count(self, mesh_index: int) -> int:
        """How many charts a mesh has."""
        layout, rows = self._generated(mesh_index)
        return len(np.unique(layout.charts[rows]))

    def get_mesh_chart(self, mesh_index: int, chart_index: int) -> Chart:
        """One of those."""
        layout, rows = self._generated(mesh_index)
        own = np.unique(layout.charts[rows])
        _require_index("Chart", chart_index, len(own))
        faces = np.flatnonzero(layout.charts[rows] == own[chart_index])
        material = int(self._meshes[mesh_index].surface.images("material")[faces[0]])
        page = int(layout.pages[rows][faces[0]])
        return Chart(faces.astype(np.uint32), page, ChartType.LSCM, material)

    @property
    def utilization(self) -> float:
        """Of the first atlas."""
        return self.get_utilization(0)

    def get_utilization(self, atlas_index: int) -> float:
        """The fraction of an atlas that its charts cover."""
        _require_index("Atlas", atlas_index, self.atlas_count)
        return float(self._generated(0)[0].utilisation[atlas_index])

    @property
    def chart_image(self) -> NDArray[np.uint8]:
        """Of the first atlas."""
        return self.get_chart_image(0)

    def get_chart_image(self, atlas_index: int) -> NDArray[np.uint8]:
        """(height, width, 3) each chart in a colour of its own, with v = 0 in the first row."""
        _require_index("Atlas", atlas_index, self.atlas_count)
        if not self._has_image:
            raise RuntimeError("The atlas has no image. Set PackOptions.create_image")
        layout = self._generated(0)[0]
        own, side = layout.pages == atlas_index, layout.side
        corners = np.pad(layout.uvs.astype(np.float64) * side, [(0, 0), (0, 1)]).reshape(-1, 3, 3)
        covered, image = rasterise(corners[own], side), np.zeros((side * side, 3), np.uint8)
        colours = np.random.default_rng(0).integers(64, 256, (self.chart_count, 3))
        image[covered.pixels] = colours[layout.charts[own][covered.triangles]]
        return image.reshape(side, side, 3)

    def _add(self, mesh: _AddedMesh) -> None:
        if self._meshes and self._meshes[0].is_flat != mesh.is_flat:
            raise RuntimeError("add_mesh and add_uv_mesh cannot be mixed. Use two atlases")
        self._meshes.append(mesh)

    def _generated(self, mesh_index: int) -> tuple[AtlasLayout, slice]:
        _require_index("Mesh", mesh_index, self.mesh_count)
        assert self._layout is not None
        return self._layout, self._rows[mesh_index]

    def _split(self, mesh_index: int) -> tuple[Ints, Ints]:
        """By chart too, since two pages may have the same UV. Unused vertices are dropped."""
        (layout, rows), surface = self._generated(mesh_index), self._meshes[mesh_index].surface
        uvs, charts = layout.uvs[3 * rows.start : 3 * rows.stop], np.repeat(layout.charts[rows], 3)
        values = np.column_stack([uvs, charts])
        used, corners = np.unique(surface.corner_vertices, return_inverse=True)
        sources, vertices = split_vertices(corners, len(used), values)
        return used[sources].astype(np.int64), vertices


Atlas = MeshAtlas


def parametrize(
    positions: ArrayLike,
    indices: ArrayLike,
    normals: ArrayLike | None = None,
    uvs: ArrayLike | None = None,
) -> MeshArrays:
    """`Atlas.get_mesh` of one mesh, with the default options."""
    atlas = Atlas()
    atlas.add_mesh(positions, indices, normals, uvs)
    atlas.generate()
    return atlas[0]


def _require_index(what: str, index: int, count: int) -> None:
    if not 0 <= index < count:
        raise IndexError(f"{what} index {index} is out of bounds: generate has made {count}")
