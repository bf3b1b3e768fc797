"""Each parser, on files that are changed at random."""

import random

import pytest

from tests.support import fuzzing


@pytest.mark.parametrize("suffix", [".obj", ".stl", ".ply", ".gltf", ".glb", ".fbx"])
def test_a_mutated_file_is_refused_or_keeps_all_but_its_uvs(suffix, tmp_path):
    chance, samples = random.Random(16), fuzzing.samples(suffix)
    assert all(fuzzing.round_trip(sample, suffix, tmp_path) for sample in samples)
    mutants = (fuzzing.mutated(chance.choice(samples), chance) for _ in range(120))
    read = [fuzzing.round_trip(mutant, suffix, tmp_path) for mutant in mutants]
    assert any(read) and not all(read)
