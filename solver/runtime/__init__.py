"""What every solve runs on: compiled kernels, threads, and progress.

- Elements are processed in tiles of 64, with every inner loop across the tile. The same code so
  vectorises for 2×2 and 3×3 matrices.
- Kernels release the GIL and run on one pool of plain threads. Work is divided by its size alone,
  so results are the same to the bit for any thread count. numba's own parallel loops compile
  slowly, and their portable back end aborts when two solves overlap.
- Vertices are numbered breadth-first, so only adjacent ranges of them touch. Assembly, decimation,
  refinement and Gauss-Seidel run on all the even ranges at once, and then on the odd.
- A product of large dense arrays wakes BLAS's threads, which then spin for about a tenth of a
  second. The plain unwrap uses `einsum` instead.
- Threads hand data over only through Python's locks, between kernel calls: no kernel waits on a
  flag. So nothing depends on x86's strong memory ordering, which ARM lacks.
- Each kernel has one signature, read from its annotations, and one file of machine code
  (`machine_code.py`). Its key covers the kernel's module and all of ours that it imports, the
  processor, the versions of numba and llvmlite, Python's minor version and NumPy's major one.
- A zip's shipped kernels come before the cache's. Compiling holds the GIL, so child processes
  compile any that are missing, and Blender only loads.
- A cached file with a wrong checksum is a miss, and a miss after the warm-up starts the children
  again. Without a writable cache they fill a temporary one, and plain Python keeps its kernels in
  memory. Pruning spares the folders of other processors and toolchains, which may be another
  machine's.
- A kernel that is not in the cache yet blocks only its caller, and is compiled next. The other
  children go on with the kernels that the same tool has imported (`schedule.py`).
- Kernels borrow their array arguments, and so count no references to them (`borrowing.py`).
- That and the storing of machine code build on numba's private classes, so its version is bounded,
  in `pyproject.toml` and `machine_code.py`. Another version is refused by name.
"""
