"""Which tests make up each shorter run. conftest.py gives them the run's name as a marker.

A line is a file in this folder, a pattern of files, or `file::test`. With `not`, it leaves tests
out again. CI runs every test on Blender 4.5 for Linux, so a test that is not here is still run.
"""

from fnmatch import fnmatchcase

# `--quick`: all but what opens a window, installs, or solves many cases or large models.
# tools/test_selections.py checks that it calls every tool.
QUICK = """
    batch/*
    not batch/test_real_models.py
    not batch/test_mutations.py
    not batch/test_character_files.py
    not batch/test_formats.py::test_names_materials_and_axes_survive_*
    not batch/test_outputs.py
    not batch/test_usd_layers.py
    blender/*
    not blender/test_*_characters.py
    not blender/test_corrective_poses.py
    not blender/test_second_click.py
    not blender/test_enabling.py::test_a_script_waits_only_for_the_kernels_that_it_calls
    not blender/test_platforms.py::test_more_vertices_than_the_root_of_the_largest_int32
    solver/*
    not solver/test_deliberate.py
    not solver/test_interruptions.py
    not solver/test_kernels.py
    not solver/test_status.py
    not solver/test_warmup.py
    not solver/test_islands.py::test_a_sample_of_hard_meshes
    not solver/test_texels.py::test_hard_meshes_*
    not solver/*::*_reach_the_reference
    not solver/test_pack.py::test_any_islands_keep_*
    tools/test_docs.py
    tools/test_layout.py
    tools/test_releases.py
    tools/test_selections.py
"""

# Windows has other paths, file locks, processes and compiled libraries. NumPy's default integer has
# 32 bits there, which can break any index array, so each family of tools is run too.
WINDOWS = """
    batch/*
    not batch/test_real_models.py
    not batch/test_mutations.py
    not batch/test_character_files.py
    blender/test_bake.py
    blender/test_clothes.py
    blender/test_correct_pose.py
    blender/test_deform.py
    blender/test_enabling.py
    blender/test_guides.py
    blender/test_map_volume.py
    blender/test_nothing_spoilt.py
    blender/test_platforms.py
    blender/test_reach.py
    blender/test_stored_rigs.py
    blender/test_textures.py
    blender/test_unwrap.py
    solver/test_geometry.py
    solver/test_integer_widths.py
    solver/test_kernels.py
    solver/test_large_seams.py
    solver/test_medit.py
    solver/test_multigrid.py
    solver/test_processes.py
    solver/test_warmup.py
    tools/test_install.py
"""

# Blender 5 has another API and another zip. On whole characters, only the solve is new.
BLENDER_5 = """
    blender/*
    not blender/test_*_characters.py
    tools/test_install.py
"""

SELECTIONS = {"quick": QUICK, "windows": WINDOWS, "blender_5": BLENDER_5}


def rules(selection):
    """For each line, its pattern and whether it takes the tests that match."""
    lines = filter(None, map(str.strip, SELECTIONS[selection].splitlines()))
    return [(line.removeprefix("not "), not line.startswith("not ")) for line in lines]


def matches(pattern, file, test):
    return fnmatchcase(f"{file}::{test}" if "::" in pattern else file, pattern)


def is_selected(selection, file, test):
    """The last line that matches decides."""
    verdicts = [takes for pattern, takes in rules(selection) if matches(pattern, file, test)]
    return bool(verdicts) and verdicts[-1]
