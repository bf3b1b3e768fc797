"""The images that materials read through a UV map, and their replacement by resampled ones."""
