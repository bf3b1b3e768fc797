"""xatlas's options, with its names and defaults."""

from dataclasses import dataclass


@dataclass(slots=True)
class ChartOptions:
    """Only `use_input_mesh_uvs` has an effect. The others steer xatlas's own region growing."""

    use_input_mesh_uvs: bool = False  # pack the UVs that a mesh was added with
    max_chart_area: float = 0.0
    max_boundary_length: float = 0.0
    normal_deviation_weight: float = 2.0
    roundness_weight: float = 0.01
    straightness_weight: float = 6.0
    normal_seam_weight: float = 4.0
    texture_seam_weight: float = 0.5
    max_cost: float = 2.0
    max_iterations: int = 1
    fix_winding: bool = False


@dataclass(slots=True)
class PackOptions:
    """The last three have no effect."""

    resolution: int = 0  # the atlas's side. At 0, `texels_per_unit` decides it, or it is 1024
    texels_per_unit: float = 0.0  # at 0, the charts fill one atlas
    padding: int = 0  # texels around each chart
    bilinear: bool = True  # one more
    bruteForce: bool = False  # the thorough search
    rotate_charts: bool = True
    create_image: bool = False  # whether `chart_image` may be asked for
    rotate_charts_to_axis: bool = True
    blockAlign: bool = False
    max_chart_size: int = 0
