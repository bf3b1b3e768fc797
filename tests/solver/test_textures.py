"""Resampling on arrays: filtering, padding and the encoded files."""

import io

import numpy as np
import pytest
from PIL import Image

from flipfree.solver import InputError, Texture, TexturedFaces, resample
from flipfree.solver.uv.textures.files import encoded
from flipfree.solver.uv.textures.problems import first_few

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])


def resampled(pixels, lookup=SQUARE, uvs=SQUARE, size=16, **reading):
    texture = Texture(tiles={1001: pixels}, **reading)
    faces = TexturedFaces(texture=texture, triangles=TRIANGLES, lookup=lookup)
    return resample([faces], uvs, size).texture.tiles[1001]


def checker(size, dark=(0, 0, 0, 255), light=(255, 255, 255, 255)):
    return np.uint8([dark, light])[np.indices((size, size)).sum(axis=0) % 2]


@pytest.mark.parametrize("turns", range(4))
def test_a_quarter_turn_moves_pixels_without_changing_them(turns):
    pixels = np.random.default_rng(0).integers(0, 256, (16, 16, 4), np.uint8)
    found = resampled(pixels, uvs=np.roll(SQUARE, turns, axis=0))
    assert (found == np.rot90(pixels, turns)).all()


@pytest.mark.parametrize(("srgb", "grey"), [(True, 187.5), (False, 127.5)])
@pytest.mark.parametrize("repeats", [0.7, 1, 1.37, 50])
def test_shrinking_averages_colour_in_linear_light_and_data_as_it_is(srgb, grey, repeats):
    found = resampled(checker(64), repeats * SQUARE, srgb=srgb)
    assert np.abs(found[..., :3] - grey).max() < 8


def test_transparent_texels_lend_no_colour_but_keep_their_own():
    pixels = checker(64, (255, 0, 0, 0), (0, 0, 255, 255))
    assert np.abs(resampled(pixels, has_coverage=True) - [0, 0, 255, 127.5]).max() < 1
    pixels[:] = 10, 200, 30, 0
    assert (resampled(pixels, has_coverage=True) == pixels[0, 0]).all()


def test_nothing_outside_an_old_island_is_read_and_a_new_one_is_padded_to_the_edges():
    pixels = np.full((64, 64, 4), 255, np.uint8)
    pixels[15:49, 15:49, :3] = 40, 80, 120
    found = resampled(pixels, 0.25 + SQUARE / 2, 0.4 + SQUARE @ [[0.1, 0.05], [-0.05, 0.1]], 64)
    assert (found == pixels[32, 32]).all()


def test_padding_takes_the_nearest_island():
    sources = [
        TexturedFaces(
            texture=Texture(tiles={1001: np.full((2, 2, 4), level, np.uint8)}),
            triangles=TRIANGLES + first,
            lookup=np.tile(SQUARE, (2, 1)),
        )
        for level, first in ((10, 0), (200, 4))
    ]
    found = resample(sources, np.vstack([SQUARE / 8, SQUARE / 8 + 0.875]), 64).texture.tiles[1001]
    diagonal = np.indices((64, 64)).sum(axis=0) - 63
    assert (found[diagonal < -2] == 10).all() and (found[diagonal > 2] == 200).all()


def test_faces_that_would_share_texels_are_counted_unless_they_look_alike():
    texture, triangles = Texture(tiles={1001: checker(4)}), np.vstack([TRIANGLES, TRIANGLES + 4])
    for shift, expected in (0, 0), (0.3, 1):
        lookup = np.vstack([SQUARE, SQUARE + shift])
        faces = TexturedFaces(texture=texture, triangles=triangles, lookup=lookup)
        contested = resample([faces], np.tile(SQUARE, (2, 1)), 32).contested
        assert contested == pytest.approx(expected, abs=0.05)


def test_uvs_outside_every_tile_are_refused():
    with pytest.raises(InputError, match="Move them back"):
        resampled(checker(4), uvs=SQUARE - 0.5)


def test_uvs_across_the_left_and_bottom_edges_wrap_round_one_image():
    pixels = np.random.default_rng(0).integers(0, 256, (16, 16, 4), np.uint8)
    faces = TexturedFaces(texture=Texture(tiles={1001: pixels}), triangles=TRIANGLES, lookup=SQUARE)
    texture, contested = resample([faces], SQUARE - [0.25, 0.125], 16, wraps=True)
    assert not texture.is_tiled and contested == 0
    assert (texture.tiles[1001] == np.roll(pixels, (-2, -4), (0, 1))).all()


@pytest.mark.parametrize("opaque", [False, True])
def test_a_png_is_read_back_by_pillow(opaque):
    pixels = np.random.default_rng(0).integers(0, 256, (600, 7, 4), np.uint8)
    pixels[..., 3] |= np.uint8(255 * opaque)
    image = Image.open(io.BytesIO(encoded(pixels)[1]))
    assert image.mode == ("RGB" if opaque else "RGBA")
    assert (np.array(image.convert("RGBA"))[::-1] == pixels).all()


def test_four_problems_are_named_and_the_rest_counted():
    assert first_few(list("abcd")) == "a; b; c; d"
    assert first_few(list("abcdef")) == "a; b; c; d; and 2 more"
