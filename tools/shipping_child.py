"""What `shipping` runs on a zip's Python: fill the cache, and copy today's kernels beside it."""

import importlib
import shutil
import sys


def main() -> int:
    importlib.import_module("tests.support")  # which loads the checkout as `flipfree`
    from flipfree import solver
    from flipfree.batch.compiling import compile_kernels, import_all
    from flipfree.solver.runtime import cache, machine_code
    from flipfree.solver.runtime.kernels import KERNELS

    if status := compile_kernels():
        return status
    import_all(solver)
    shipped = cache.folder().with_name("kernels")
    shutil.rmtree(shipped, ignore_errors=True)
    for kernel in KERNELS:
        kernel.load()
        file, _ = machine_code.find(kernel.function)
        if not machine_code.fits_any_package(file):
            sys.exit(f"{kernel.name} cannot be shipped: it raises or returns a class of ours.")
        (shipped / file.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, shipped / file.parent.name / file.name)
    return 0


if __name__ == "__main__":
    sys.exit(main())
