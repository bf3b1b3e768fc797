"""What every solve runs on: compiled kernels, threads, and progress."""
