"""Flip-Free: unwrap and deform meshes with the least distortion and no flipped element."""
