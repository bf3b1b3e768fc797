"""Automatic seams beside the artists' own, on game assets. They hold the planner's weights."""

from statistics import fmean, geometric_mean

import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, unwrap
from tests.support import shared


def layouts(name):
    """Ours, and its artist's."""
    model = shared.model(name, "artists")
    surface = Surface.from_faces(model.vertices, model.faces)
    ours = unwrap(surface, UVSettings(cuts="auto", upright=False)).uvs
    triangles = surface.corner_vertices[surface.triangles]
    return [
        shared.layout(model.vertices, triangles, uvs[surface.triangles])
        for uvs in (ours, model.uvs)
    ]


def test_islands_and_visible_seams_are_about_as_many_as_the_artists():
    pairs = [layouts(name) for name in ("boots", "crab", "elephant", "hammer", "pilot", "well")]
    assert geometric_mean(ours.islands / theirs.islands for ours, theirs in pairs) < 1.3
    assert (
        geometric_mean(ours.visible_seams / theirs.visible_seams for ours, theirs in pairs) < 1.15
    )
    resolutions = [ours.resolution for ours, _ in pairs]
    assert fmean(resolutions) > 0.7 and min(resolutions) > 0.55


@pytest.mark.parametrize("name", ["smith", "tiny-man"])
def test_a_face_has_hardly_more_seams_than_its_artist_gave_it(name):
    ours, theirs = (each.face_seams(shared.mesh(f"artists/{name}").face) for each in layouts(name))
    assert ours <= max(theirs + 0.2, 0.5)


@pytest.mark.parametrize("name", ["jeans", "overalls"])
def test_trouser_legs_are_whole_from_hem_to_thigh(name):
    ours = layouts(name)[0]
    heights = ours.vertices[ours.triangles, 2].mean(axis=1)
    heights = (heights - heights.min()) / np.ptp(heights)
    shins, thighs = (set(ours.face_islands[np.abs(heights - z) < 0.03]) for z in (0.15, 0.45))
    assert shins == thighs


def test_a_wire_that_must_be_cut_at_its_creases_is_glued_again():
    """The lamp's filament, each of whose faces would be an island."""
    ours, theirs = layouts("lamp")
    assert ours.islands <= theirs.islands and not ours.shards
