"""From solved poses to shape keys: where they are, their weights, and their fit within bounds."""
