"""Every option of the UV tools. Importing this loads neither NumPy, SciPy nor numba."""

from dataclasses import dataclass
from operator import mul
from typing import Any

from ..errors import InputError
from ..stretch import distortion_of
from .option import POSITIVE, Bounds, Stage, between, declared, option

Vector = tuple[float, float, float]

MAX_MARGIN = 0.25
MIN_REGION = 0.001
MAX_TILES = 1000  # UDIMs 1001 to 2000

# The tools that change some islands inside a finished layout.
_RESOLVERS = "cut stitch edit_seams update_uvs"
_EDITORS = f"{_RESOLVERS} set_density orient straighten"
_SOLVERS = f"unwrap relax rectangle {_RESOLVERS}"
_PACKERS = "unwrap pack"
_MOVERS = f"unwrap pack relax unflip rectangle lightmap {_EDITORS}"
_WRITERS = "unwrap unflip pack update"  # the subcommands
_SEAMS = "Seams", Stage.SEAMS, "unwrap"
_PACKING = "Packing", Stage.LAY_OUT, _PACKERS
_IMAGES = "Textures", Stage.WRITE, f"{_MOVERS} transfer_textures"
_BAKERS = "bake_textures make_low_poly"
_LIGHTMAP = "Lightmap", Stage.PREPARE, "lightmap"
_AXES = {axis: (axis.upper(), "") for axis in ("-y", "y", "-x", "x", "-z", "z")}


def _region_side(label: str, default: float) -> Any:
    text = f"The {label.lower()} side of the rectangle to fill, as a fraction of the tile"
    label = f"Region {label}"
    return option(default, label, text, _PACKING, bounds=between(0, 1), min=0.0, max=1.0, step=5)


@dataclass(frozen=True, kw_only=True)
class UVSettings:
    """The options that the solver reads. The manual's page "Options" lists them."""

    cuts: str = option(
        "needed",
        "Add Seams",
        "When to cut where there is no seam",
        ("Seams", Stage.PREPARE, "unwrap"),
        choices={
            "needed": ("When Needed", "Cut only the islands that cannot lie flat"),
            "auto": ("Automatic", "Plan seams for every island, keeping those that are marked"),
            "none": ("Never", "Cut only at seams, and report islands that cannot lie flat"),
        },
    )
    distortion_limit: float = option(
        round(distortion_of(0.2), 4),
        "Stretch Limit",
        "A target for the mean distortion, where 1 is none. Higher gives fewer seams",
        _SEAMS,
        bounds=Bounds("above 1", lambda value: value > 1),
        min=1.001,
    )
    surface_type: str = option(
        "auto",
        "Model Type",
        "What kind of model the seams are for",
        _SEAMS,
        choices={
            "auto": ("Automatic", "For any model"),
            "hard": ("Hard Surface", "Prefer creases more, and look for no face"),
            "organic": ("Organic", "Prefer creases less"),
        },
    )
    front: str = option(
        "-y",
        "Front Axis",
        "The way that the model faces in the world. Seams are hidden most from there",
        _SEAMS,
        choices=_AXES,
    )
    up: str = option(
        "z",
        "Up Axis",
        "The way that is up on the model. With Y up, a Front Axis of -Y stands for Z",
        ("Seams", Stage.PREPARE, "unwrap"),
        choices=_AXES,
    )
    cut_sharp: bool = option(
        True,
        "Cut at Sharp Edges",
        "Cut the folds that are marked sharp, and where custom normals are split",
        _SEAMS,
    )
    cut_materials: bool = option(True, "Cut at Materials", "Cut between materials", _SEAMS)
    prevent_overlap: bool = option(
        True,
        "Prevent Overlap",
        "Keep each island from lying over itself",
        ("Solver", Stage.FLATTEN, _SOLVERS),
        commands="unwrap unflip pack update",
        flag="--allow-overlap",
    )
    symmetry: bool = option(
        False,
        "Symmetry",
        "Give mirror-symmetric islands exactly symmetric UVs",
        ("Unwrap", Stage.SEAMS, "unwrap rectangle"),
    )

    placement: str = option(
        "pack",
        "Placement",
        "Where the islands go",
        ("Packing", Stage.PREPARE, "unwrap"),
        commands="",
        choices={
            "pack": ("Pack", "Pack the islands into the image. Pinned islands stay at their pins"),
            "in_place": ("In Place", "Keep each island's position, rotation, size and UDIM tile"),
        },
    )
    upright: bool = option(
        True,
        "Upright",
        "Turn each island so that up on the model is up in the image, not for the tightest fit",
        ("Packing", Stage.LAY_OUT, "unwrap"),
        commands="",
    )
    effort: str = option(
        "quick",
        "Pack Quality",
        "How long Pack searches",
        ("Packing", Stage.LAY_OUT, "pack"),
        commands=_PACKERS,
        choices={
            "quick": ("Quick", "Pack as Unwrap does"),
            "thorough": ("Thorough", "Search for some seconds more. Enter keeps the best so far"),
        },
    )
    rotation: str = option(
        "any",
        "Rotation",
        "How the packer may turn islands. Unwrap turns them only with Upright off",
        ("Packing", Stage.LAY_OUT, f"{_PACKERS} {_RESOLVERS}"),
        commands=_PACKERS,
        choices={
            "any": ("Any Angle", "Those square to the image, or symmetric, turn by right angles"),
            "right_angles": ("Right Angles", "Turn islands by quarter turns"),
            "none": ("None", "Do not turn islands"),
        },
    )
    pack_shape: str = option(
        "exact",
        "Pack By",
        "The shape of an island when packing",
        _PACKING,
        choices={
            "box": ("Bounding Box", "Keep a rectangle of the image for each island alone"),
            "exact": ("Outline", "Pack by the true outlines, into concavities and holes"),
        },
    )
    margin: float = option(
        0.001,
        "Margin",
        "Space around each island, as a fraction of the image's longer side. Gaps are twice this",
        ("Packing", Stage.LAY_OUT, f"{_PACKERS} {_EDITORS}"),
        commands=f"{_PACKERS} update",
        bounds=between(0, MAX_MARGIN),
        min=0.0,
        max=MAX_MARGIN,
        step=0.1,
        precision=4,
    )
    tiles: str = option(
        "count",
        "UDIMs",
        "The UDIM tiles to pack into",
        ("Packing", Stage.SEAMS, _PACKERS),
        commands="",
        choices={
            "count": ("Fixed Number", "Fill so many tiles, from 1001"),
            "needed": ("By Density", "Use as many tiles as the texel density needs"),
            "current": ("Keep Current", "Pack each island into the tile that it is in"),
        },
    )
    tile_count: int = option(
        1,
        "Tiles",
        "How many UDIM tiles",
        ("Packing", Stage.SEAMS, _PACKERS),
        commands="",
        bounds=Bounds(f"from 1 to {MAX_TILES}", range(1, MAX_TILES + 1).__contains__),
        min=1,
        max=MAX_TILES,
        soft_max=20,
    )
    group: str = option(
        "none",
        "Images",
        "Which islands share an image",
        ("Packing", Stage.PREPARE, f"{_PACKERS} {_EDITORS}"),
        commands="",
        choices={
            "none": ("Shared", "Pack all islands together"),
            "material": ("Per Material", "Each material fills an image of its own"),
            "object": ("Per Object", "Each object fills an image of its own"),
        },
    )
    same_density: bool = option(
        False,
        "Same Density",
        "Give all images and current tiles one texel density, that of the fullest",
        _PACKING,
    )
    stacks: str = option(
        "keep",
        "Stacks",
        "Which islands are to lie on each other",
        ("Packing", Stage.PREPARE, _PACKERS),
        choices={
            "keep": ("Keep", "Islands that coincide move as one"),
            "separate": ("Separate", "Every island gets its own place"),
            "find": ("Stack Copies", "Also give identical and mirrored islands the same UVs"),
            "find_aside": ("Stack Copies Aside", "Likewise, one tile to the right, for baking"),
            "mirror": ("Mirror", "The two sides of a symmetric model or part share their UVs"),
            "mirror_aside": ("Mirror Aside", "Likewise, one tile to the right, for baking"),
        },
    )
    together: str = option(
        "none",
        "Group By",
        "Which islands lie side by side in the image, with mirror images in pairs",
        ("Packing", Stage.SEAMS, _PACKERS),
        choices={
            "none": ("None", "Pack as tightly as possible"),
            "object": ("Objects", "Those of each object"),
            "part": ("Parts", "Those of each loose part"),
            "material": ("Materials", "Those of each material"),
        },
    )
    region_left: float = _region_side("Left", 0.0)
    region_right: float = _region_side("Right", 1.0)
    region_bottom: float = _region_side("Bottom", 0.0)
    region_top: float = _region_side("Top", 1.0)

    make_room: bool = option(
        False,
        "Make Room",
        "If an edited island finds no free space at its density, pack all islands again",
        ("Edit Layout", Stage.LAY_OUT, f"unwrap {_EDITORS}"),
        commands="update",
    )
    edit_copies: bool = option(
        False,
        "Edit Copies",
        "Make the same cut or stitch in the islands stacked on this one, so that they stay stacked",
        ("Edit Layout", Stage.PREPARE, "cut stitch edit_seams"),
    )
    keep_stretched: bool = option(
        False,
        "Keep Stretched",
        "Leave faces that are stretched beyond 4 to 1 as they are, with what is painted on them",
        ("Edit Layout", Stage.PREPARE, "update_uvs"),
        commands="update",
    )

    tile_share: float | None = option(
        None,
        "Share",
        "How many tiles the selection fills of a finished layout, for which its seams are planned",
        ("Edit Layout", Stage.SEAMS, ""),
        bounds=POSITIVE,
    )

    # Here in image heights a metre, and None fills the tile. The tools divide by `texture_size`.
    density: float | None = option(
        None,
        "Texel Density",
        "Pixels for each meter of the model, on an image of the Texture Size",
        ("Packing", Stage.LAY_OUT, f"{_PACKERS} set_density"),
        commands=_PACKERS,
        bounds=POSITIVE,
        initial=512.0,
        min=1e-6,
        step=100,
    )
    keep_detail: bool = option(
        False,
        "Keep Detail",
        "Each island keeps the texels that it had, relative to the others, and stacks stay "
        "stacked. In the panel this is on, and acts with Keep Textures",
        ("Textures", Stage.PREPARE, _PACKERS),
    )
    hidden_density: float = option(
        1.0,
        "Hidden Faces",
        "The fraction of the density for islands that cannot be seen from outside the selection, "
        "or from above the ground",
        ("Packing", Stage.SEAMS, "unwrap"),
        bounds=between(0.01, 1),
        min=0.02,
        max=1.0,
        subtype="FACTOR",
    )
    texture_boost: float = option(
        2.0,
        "Boost",
        "How many times the texel density a weight of 1 in More Texture gives",
        ("Packing", Stage.FLATTEN, _SOLVERS),
        commands="",
        bounds=POSITIVE,
        min=0.1,
        max=10.0,
    )

    energy: str = option(
        "symmetric_gradient",
        "Flatten For",
        "What counts as distortion",
        ("Solver", Stage.FLATTEN, _SOLVERS),
        commands="unwrap unflip",
        choices={
            "symmetric_gradient": (
                "True Shapes",
                "Keep most faces close to their true shape, letting a few shrink "
                "(the symmetric gradient energy)",
            ),
            "symmetric_dirichlet": (
                "Even Texels",
                "Resist shrinking as much as stretching, as Minimum Stretch does "
                "(the symmetric Dirichlet energy)",
            ),
        },
    )
    method: str = option(
        "auto",
        "Method",
        "How the least distortion is searched for",
        ("Solver", Stage.FLATTEN, "unwrap"),
        commands="unwrap unflip",
        choices={
            "auto": ("Automatic", "The fastest and surest way"),
            "admm": ("Reference", "The published ADMM splitting alone: slower, for comparison"),
        },
    )
    history: bool = option(
        False,
        "History",
        "Keep the iterations of the last solve, in the result's history",
        ("Solver", Stage.FLATTEN, ""),
    )

    hold_boundaries: bool = option(
        False,
        "Hold Boundaries",
        "Relax only the inside of each island",
        ("Repair", Stage.PREPARE, "relax"),
    )
    remake: bool = option(
        False,
        "Remake Collapsed and Projected",
        "Also lay out anew the faces that are collapsed, or projected onto both sides of a shape. "
        "This moves them off their texture",
        ("Repair", Stage.PREPARE, "relax unflip"),
    )

    def __post_init__(self) -> None:
        for name, each in SOLVER_OPTIONS.items():
            each.check(name, getattr(self, name))
        if self.tiles == "needed" and self.density is None:
            raise InputError('tiles="needed" takes a density')
        if min(self.region[1].real, self.region[1].imag) < MIN_REGION:
            raise InputError(
                f"the rectangle to fill must be at least {MIN_REGION} wide and high. Set Region "
                "Right above Region Left, and Top above Bottom"
            )

    @property
    def region(self) -> tuple[complex, complex]:
        """The lower left corner and the size of the rectangle to fill, in each tile."""
        corner = complex(self.region_left, self.region_bottom)
        return corner, complex(self.region_right, self.region_top) - corner

    @property
    def has_region(self) -> bool:
        """Whether that is less than the tile."""
        return self.region[1] != 1 + 1j

    @property
    def planned_tiles(self) -> float:
        """How many tiles the islands of one image are cut for."""
        return self.tile_share or (self.tile_count if self.tiles == "count" else 1)

    @property
    def front_vector(self) -> Vector:
        """The way that the model faces, once it has been turned so that its up is z."""
        front = axis_vector(self.front)
        if self.front == "-y" and self.up.endswith("y"):
            return front
        x, y, z = (sum(map(mul, row, front)) for row in self.to_z_up)
        return x, y, z

    @property
    def to_z_up(self) -> list[Vector]:
        """The rows of the least rotation that takes the model's up to z."""
        rows = {"z": "x y z", "-z": "-x y -z", "y": "x -z y", "-y": "x z -y"}
        rows |= {"x": "-z y x", "-x": "z y -x"}
        return [axis_vector(axis) for axis in rows[self.up].split()]


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """The options for reading a model into a `Surface`, and for writing the result to it."""

    avoid_seams: str = option(
        "", "No Seams On", "Vertex group of regions to keep seams away from", _SEAMS, commands=""
    )
    mark_seams: bool = option(
        False,
        "Mark as Seams",
        "Mark the edges that were cut as seams",
        ("Seams", Stage.WRITE, "unwrap"),
        commands="",
    )

    unmirrored: str = option(
        "",
        "Don't Mirror",
        "Vertex group of regions that Mirror leaves their own texels, such as a face or a logo",
        ("Packing", Stage.SEAMS, _PACKERS),
        commands="",
    )

    use_density: bool = option(
        False,
        "Fixed Density",
        "Give every island the Texel Density, instead of the largest that fits",
        ("Packing", Stage.LAY_OUT, _PACKERS),
        commands="",
    )
    more_texture: str = option(
        "",
        "More Texture",
        "Vertex group of regions to give more of the image",
        ("Packing", Stage.FLATTEN, _SOLVERS),
        commands="",
    )
    less_distortion: str = option(
        "",
        "Less Distortion",
        "Vertex group of regions to keep truer, at the cost of the rest",
        ("Packing", Stage.FLATTEN, _SOLVERS),
        commands="",
    )

    uv_map: str = option(
        "",
        "UV Map",
        "The UV map to work on, which Unwrap makes if need be. Empty is the active one",
        ("Textures", Stage.FLATTEN, "unwrap"),
        commands="unwrap unflip pack update check",
    )
    texture_size: int = option(
        2048,
        "Texture Size",
        "The height of new images, and of the texture on which pixels are counted",
        ("Textures", Stage.LAY_OUT, f"{_MOVERS} transfer_textures {_BAKERS}"),
        commands="unwrap unflip pack update check",
        bounds=Bounds("1 or more", lambda value: value >= 1),
        min=1,
        subtype="PIXEL",
    )
    keep_textures: bool = option(
        False,
        "Keep Textures",
        "Resample the materials' images into the new UVs",
        ("Unwrap", Stage.LAY_OUT, _MOVERS),
        commands=_WRITERS,
    )
    merge_textures: bool = option(
        False,
        "Merge Images",
        "Give all the materials one set of images, instead of one set each",
        _IMAGES,
        commands=_WRITERS,
    )
    merge_materials: bool = option(
        False,
        "Merge Materials",
        "With Merge Images, also make one of the materials that then differ in nothing",
        _IMAGES,
    )
    leave_unfollowed: bool = option(
        False,
        "Skip Unsupported",
        "Keep the textures even if some nodes or modifiers must stay on the old UVs",
        _IMAGES,
        commands=_WRITERS,
        flag="--leave-the-rest",
    )
    directx_normals: bool = option(
        False,
        "DirectX Normals",
        "Normal maps have green pointing down, as Unreal Engine's do, unless they say otherwise",
        ("Textures", Stage.WRITE, f"{_IMAGES[2]} {_BAKERS}"),
        commands=_WRITERS,
    )

    triangle_count: int = option(
        10_000,
        "Triangles",
        "How many triangles Make Low-Poly leaves",
        ("Textures", Stage.PREPARE, "make_low_poly"),
        min=4,
        soft_min=200,
        soft_max=50_000,
    )
    ambient_occlusion: bool = option(
        False,
        "Ambient Occlusion",
        "Also bake how much the source shades itself",
        ("Textures", Stage.WRITE, _BAKERS),
        commands="unwrap",
    )

    correct_aspect: bool = option(
        True,
        "Correct Aspect",
        "Allow for the width and height of the material's image",
        ("Solver", Stage.FLATTEN, f"{_SOLVERS} pack unflip set_density orient straighten"),
        commands="",
    )
    use_subdivision: bool = option(
        False,
        "Use Subdivision",
        "Measure the shape that the Subdivision Surface modifier gives the mesh",
        ("Solver", Stage.PREPARE, _SOLVERS),
        commands="",
    )

    lightmap_name: str = option(
        "Lightmap", "Map Name", "The UV map to write, made if need be", _LIGHTMAP
    )
    resolution: int = option(
        128,
        "Lightmap Size",
        "The side of each lightmap image",
        _LIGHTMAP,
        min=4,
        soft_max=2048,
        subtype="PIXEL",
    )
    padding: float = option(
        2,
        "Padding",
        "The texels between islands. Half of it is kept at the image's border",
        _LIGHTMAP,
        initial=2.0,
        min=0.0,
        soft_max=8.0,
        subtype="PIXEL",
        step=100,
    )
    lightmap_density: float = option(
        0.0,
        "Light Density",
        "Texels for each meter. The objects then share as few UDIM tiles as they need. At 0, each "
        "fills an image of its own. The operator also takes this as `density`",
        _LIGHTMAP,
        min=0.0,
        soft_max=256.0,
        step=100,
    )
    align: str = option(
        "none",
        "Align",
        "With a density, give each island a rectangle of the lightmap's grid",
        _LIGHTMAP,
        commands="unwrap",
        choices={
            "none": ("None", "Pack by the true outlines"),
            "texels": ("Texels", "Whole texels"),
            "blocks": ("Blocks", "Whole blocks of 4 × 4 texels, for compressed textures"),
        },
    )


SOLVER_OPTIONS = declared(UVSettings)
OPTIONS = SOLVER_OPTIONS | declared(ModelSettings)

# The options that stand in their section's panel, in this order. All others are under Advanced.
EVERYDAY = [
    *("symmetry", "keep_textures"),
    *("distortion_limit", "surface_type", "avoid_seams", "mark_seams"),
    *("margin", "upright", "stacks", "unmirrored", "tiles", "tile_count", "group"),
    *("more_texture", "texture_boost", "density", "use_density"),
    "make_room",
    *("texture_size", "triangle_count", "ambient_occlusion"),
    *("resolution", "padding"),
]

# The options in which Auto Unwrap, and a lightmap, differ from a plain unwrap.
AUTO_UNWRAP: dict[str, Any] = {"cuts": "auto", "upright": False}
LIGHTMAP: dict[str, Any] = AUTO_UNWRAP | {
    "distortion_limit": 1.04,
    "cut_materials": False,
    "group": "object",
    "stacks": "separate",
}


def options_of(tool: str) -> list[str]:
    """The names of those that a tool takes. Suggest Seams takes all that can move a seam."""
    if tool == "suggest_seams":
        names = (name for name in options_of("unwrap") if name != "cuts")
        return [name for name in names if OPTIONS[name].stage <= Stage.SEAMS]
    return [name for name, each in OPTIONS.items() if tool in each.tools]


def lightmap_margin(resolution: int, padding: float) -> float:
    """The margin that leaves so many texels between islands."""
    return padding / 2 / resolution


def axis_vector(name: str) -> Vector:
    """The unit vector of an axis such as "-y"."""
    x, y, z = ((-1.0 if name[0] == "-" else 1.0) if name[-1] == axis else 0.0 for axis in "xyz")
    return x, y, z


def margin_for_resampling(margin: float, size: int) -> float:
    """At least 2 of an image's `size` pixels, or filtering would mix two islands' colours."""
    return max(margin, min(2 / size, MAX_MARGIN))
