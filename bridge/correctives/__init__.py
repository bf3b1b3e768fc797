"""Correct Pose: reading a skinned mesh in its pose, and storing the correction as driven keys."""
