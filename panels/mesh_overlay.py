"""Coloured triangles drawn over a mesh, without changing its materials or shading."""

from functools import cache
from typing import Any

import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix
from numpy.typing import NDArray

_VERTEX = """
void main() {
    gl_Position = projection * vec4(point, 1.0);
    gl_Position.z -= 4e-7 * gl_Position.w + depth_bias;
    surface_point = point;
    texel = uv;
    tint = colour;
}
"""

# Each square holds a flag on a pole, which shows both rotation and mirroring. The hue of the
# squares varies over the tile, so that one can tell where in the image a face lies.
_FRAGMENT = """
void main() {
    vec3 rgb = tint.rgb;
    if (squares > 0.0) {
        vec2 cell = floor(texel * squares), p = fract(texel * squares);
        float dark = mod(cell.x + cell.y, 2.0);
        bool pole = p.x > 0.36 && p.x < 0.44 && p.y > 0.22 && p.y < 0.78;
        bool flag = p.x >= 0.44 && abs(p.y - 0.64) < 0.14 * (0.74 - p.x) / 0.3;
        vec2 tile = fract((cell + 0.5) / squares);
        vec3 hue = vec3(0.15 + 0.3 * tile.x, 0.3 + 0.3 * tile.y, 0.65 - 0.25 * tile.x);
        vec3 checker = mix(vec3(0.92), hue, (pole || flag) ? 0.6 - 0.2 * dark : dark);
        rgb = mix(checker, tint.rgb, tint.a);
    }
    vec3 normal = cross(dFdx(surface_point), dFdy(surface_point));
    vec3 to_eye = eye.xyz - eye.w * surface_point;
    normal /= max(max(abs(normal.x), abs(normal.y)), max(abs(normal.z), 1e-37));
    rgb *= 0.6 + 0.4 * min(abs(dot(normalize(normal), normalize(to_eye))), 1.0);
    pixel = vec4(pow(rgb, vec3(2.2)), opacity);
}
"""

# Against z-fighting in a perspective view: the overlay's offset, as a fraction of its distance.
DEPTH_BIAS = 2e-4
# In clip space: behind the UV Editor's edges and vertices, and in front of its image.
UV_EDITOR_DEPTH = 0.45


class MeshOverlay:
    """Triangles with a colour each. It may be made on any thread, but drawn only in a handler.

    `points` is (t, 3, 3), or (t, 3, 2) for the UV Editor. `colours` is (t, 4) or (t, 3, 4), in
    sRGB. With (t, 3, 2) `uvs` a checkerboard can be drawn, under the colours by their alpha.
    """

    def __init__(
        self, points: NDArray[Any], colours: NDArray[Any], uvs: NDArray[Any] | None = None
    ) -> None:
        count = len(points)
        widths = {"point": 3, "uv": 2, "colour": 4}
        self._arrays = {name: np.zeros((count, 3, k), np.float32) for name, k in widths.items()}
        self._arrays["point"][:, :, : points.shape[2]] = points
        self._arrays["uv"][:] = 0 if uvs is None else uvs
        self._arrays["colour"][:] = colours if colours.ndim == 3 else colours[:, None]
        self._count = count
        self._batch: Any = None

    def draw(self, matrix: Matrix | None = None, squares: float = 0, opacity: float = 1) -> None:
        """Draw on an object with this world matrix or, without one, in the UV Editor."""
        if not self._count:
            return
        projection, view = gpu.matrix.get_projection_matrix(), gpu.matrix.get_model_view_matrix()
        eye, depth_bias = (0.0, 0.0, 1.0, 0.0), 0.0
        if matrix is None:
            projection = projection.copy()
            projection[2] = 0, 0, 0, UV_EDITOR_DEPTH
        else:
            view = view @ matrix
            is_perspective = projection[3][3] == 0
            eye = view.inverted_safe().col[3 if is_perspective else 2][:]
            depth_bias = -DEPTH_BIAS * projection[2][3] if is_perspective else 0.0
        shader = _shader()
        shader.bind()
        shader.uniform_float("projection", projection @ view)
        shader.uniform_float("eye", eye)
        shader.uniform_float("depth_bias", depth_bias)
        shader.uniform_float("squares", squares)
        shader.uniform_float("opacity", opacity)
        gpu.state.blend_set("ALPHA")
        gpu.state.depth_test_set("LESS_EQUAL")
        self._uploaded().draw(shader)
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")

    def _uploaded(self) -> Any:
        if self._batch is None:
            rows = {name: each.reshape(3 * self._count, -1) for name, each in self._arrays.items()}
            self._batch = batch_for_shader(_shader(), "TRIS", rows)
            self._arrays.clear()
        return self._batch


@cache
def _shader() -> Any:
    varyings = gpu.types.GPUStageInterfaceInfo("flipfree_overlay")
    varyings.smooth("VEC3", "surface_point")
    varyings.smooth("VEC2", "texel")
    varyings.smooth("VEC4", "tint")
    info = gpu.types.GPUShaderCreateInfo()
    info.push_constant("MAT4", "projection")
    info.push_constant("VEC4", "eye")
    for name in ("depth_bias", "squares", "opacity"):
        info.push_constant("FLOAT", name)
    info.vertex_in(0, "VEC3", "point")
    info.vertex_in(1, "VEC2", "uv")
    info.vertex_in(2, "VEC4", "colour")
    info.vertex_out(varyings)
    info.fragment_out(0, "VEC4", "pixel")
    info.vertex_source(_VERTEX)
    info.fragment_source(_FRAGMENT)
    return gpu.shader.create_from_info(info)
