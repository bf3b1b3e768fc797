"""The parameterisation problem of some charts, with its pins."""
