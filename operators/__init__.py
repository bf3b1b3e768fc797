"""The tools. Each says what it reads, solves and writes; `background` does the rest."""

# In the order they are registered.
MODULES = [
    "job",
    "background",
    "dragging.base",
]
