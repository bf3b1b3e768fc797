"""Update: UVs for the faces that modelling has left without valid ones."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.checks import arguments, checked
from ..islands.errors import NoRoom, counted
from ..islands.surface import Surface
from ..islands.uv_areas import UVAreas
from ..islands.welding import split_edges
from ..layout.finished import FinishedLayout
from ..layout.invalid import MAX_STRETCH, InvalidFaces, invalid_faces
from ..layout.joining import Patches, joined
from ..layout.site import Site
from ..results import UVResult
from ..seams.inner_edges import InnerEdges
from ..settings import AUTO_UNWRAP, UVSettings
from .in_layout import current_layout, planned_in
from .unwrap import unwrap

_LEAST_SCALE = 0.8  # of their neighbours' density, at which new faces still have room
_HALVINGS = 3  # of new faces, before it says that there is no room
_HALVED = "New faces were cut into smaller islands to fit the gaps. Make Room would avoid that."


@dataclass(frozen=True, kw_only=True)
class Updated(UVResult):
    """`repaired` counts the faces with new UVs, and `cuts` are all the new borders."""

    joined: int = 0  # how many of them were joined to an island
    causes: str = ""  # such as "4 new, 1 flipped"


def update(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> Updated:
    """New UVs for the selected faces that have no valid ones. All others keep their bits.

    They join their neighbours' islands where they fit, and otherwise get islands in free space, at
    their neighbours' density. Raises `UVError` if there is none, unless `settings.make_room`.
    """
    settings, progress = arguments(surface, settings, UVSettings(), progress)
    progress.begin("Finding faces")
    checked(surface, "updating")
    layout = current_layout(surface, settings)
    found = InvalidFaces._make(each & surface.selected for each in invalid_faces(layout, progress))
    if not (invalid := np.any(found, axis=0)).any():
        return Updated(**vars(UVResult.unchanged(surface)))
    causes = ", ".join(f"{k.sum():,} {name}" for name, k in found._asdict().items() if k.any())
    note = (
        f"{counted(int(found.stretched.sum()), 'face')} had UVs, but stretched beyond "
        f"{MAX_STRETCH} to 1. Keep Stretched would leave those as they are."
    )
    try:
        result = _repaired(surface, layout, invalid, progress)
    except NoRoom as error:
        needed = f"to redo {counted(int(invalid.sum()), 'face')} ({causes}), {error}"
        other = ", or use Keep Stretched" * bool(found.stretched.any())
        raise NoRoom(needed + other, error.faces) from None
    warnings = (note,) * bool(found.stretched.any()) + result.warnings
    return replace(result, causes=causes, warnings=warnings)


def _repaired(
    source: Surface, layout: FinishedLayout, invalid: Bools, progress: Progress
) -> Updated:
    """With new UVs for the `invalid` faces (f,)."""
    result, surface, settings = UVResult.unchanged(source), layout.charts.surface, layout.settings
    surface = replace(surface, pinned=surface.pinned & ~invalid[surface.corner_faces()])
    uvs, is_joined, strays = surface.uvs, np.zeros_like(invalid), invalid
    if not invalid.all():
        layout = _layout_of(layout.charts.within(~invalid), settings)
        patches = Patches.of(layout, invalid)
        uvs, is_joined = joined(layout, patches, progress)
        homes = _homes(layout, patches)
        strays, rest = invalid & (homes < 0), invalid & (homes >= 0) & ~is_joined
        if rest.any():
            if is_joined.any():
                one_face = layout.charts.per_island(arange(len(invalid)))
                layout = current_layout(replace(surface, uvs=uvs), settings)
                layout = _layout_of(layout.charts.within(~rest & ~strays), settings)
                homes = layout.charts.face_islands[one_face[homes]]
            none = np.zeros(layout.charts.count, bool)
            site = Site(layout, homes, none, _LEAST_SCALE, is_new=True)
            result = _in_free_space(replace(surface, uvs=uvs, selected=rest), site, progress)
            uvs = result.uvs
    if strays.any():  # they have an image to themselves
        alone = replace(settings, **AUTO_UNWRAP, placement="pack")
        own = unwrap(replace(surface, uvs=uvs, selected=strays), alone, progress)
        result, uvs = own if not result.islands else result, own.uvs
    if result.coverage is None:
        uvs = np.where(invalid[source.corner_faces(), None], uvs, source.uvs)
    cuts = split_edges(source, surface, _borders(replace(surface, uvs=uvs), invalid))
    result = replace(result, uvs=uvs, cuts=cuts, repaired=int(invalid.sum()))
    return Updated(**vars(result), joined=int(is_joined.sum()))


def _in_free_space(surface: Surface, site: Site, progress: Progress) -> UVResult:
    """Faces that find no room are halved, since a seam costs less than moving painted islands."""
    halvings = 0
    while True:
        try:
            result = planned_in(surface, site, progress)
        except NoRoom as error:
            faces = groups.present(np.array(error.faces), len(surface.selected))
            seams = surface.seams | _halving_edges(
                Charts.at_seams(replace(surface, selected=faces))
            )
            if halvings == _HALVINGS or (seams == surface.seams).all():
                raise
            surface, halvings = replace(surface, seams=seams), halvings + 1
        else:
            return replace(result, warnings=(_HALVED,) * bool(halvings) + result.warnings)


def _halving_edges(charts: Charts) -> Bools:
    """(e,) across the middle of each island, along the axis of its largest variance."""
    inner, islands = InnerEdges.of(charts), charts.face_islands + 1
    offsets = (
        inner.face_centres - groups.means(islands, inner.face_centres, charts.count + 1)[islands]
    )
    axes = groups.means(islands, offsets**2, charts.count + 1).argmax(axis=1)
    sides = offsets[arange(len(islands)), axes[islands]] > 0
    found = inner.mask(np.not_equal(*sides[inner.faces]))
    return found if charts.surface.never_cut is None else found & ~charts.surface.never_cut


def _layout_of(charts: Charts, settings: UVSettings) -> FinishedLayout:
    return FinishedLayout(UVAreas(charts), settings)


def _homes(layout: FinishedLayout, patches: Patches) -> Ints:
    """(f,) each face's island, or its patch's largest neighbour; -1 if no island is like it.

    A loose patch takes the largest island of its object and material, or else of either.
    """
    charts, surface = layout.charts, layout.charts.surface
    homes = np.append(patches.largest, -1)[patches.charts.face_islands]
    homes = np.where(charts.face_islands >= 0, charts.face_islands, homes)
    objects, materials = surface.images("object"), surface.images("material")
    keys = [objects * (materials.max() + 1) + materials]
    keys += [objects] * (layout.settings.group != "material")
    keys += [materials] * (layout.settings.group != "object")
    for key in keys:
        largest = groups.argmax(charts.per_island(key), layout.uv_areas.areas, key.max() + 1)
        homes = np.where(homes >= 0, homes, largest[key])
    return homes


def _borders(surface: Surface, faces: Bools) -> Ints:
    """The edges of these faces (f,) along which the UVs are cut."""
    edges, twins = surface.corner_edges, Charts.from_uvs(surface).twins
    is_inner = np.bincount(edges)[edges] > 1
    return np.unique(edges[faces[surface.corner_faces()] & is_inner & (twins < 0)]).astype(np.int64)
