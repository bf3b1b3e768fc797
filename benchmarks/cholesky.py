"""Our sparse Cholesky against CHOLMOD, on the matrices of meshes.

python -m benchmarks.cholesky [MODEL ...] [--block UNKNOWNS]

Prints milliseconds, the best of a few runs. CHOLMOD comes from the `cvxopt` package, and its
columns stay empty without it.
"""

from functools import partial

import numpy as np
from scipy import sparse

from benchmarks import inputs
from benchmarks.report import header, peer, row, timed
from flipfree.solver.linalg import Analysis, Cholesky
from tests.support import meshes

GENERATED = {
    "bar": inputs.SOLIDS["bar"],
    "grid-100k": partial(meshes.grid, 224, 224),
    "grid-1000k": partial(meshes.grid, 707, 707),
}


def matrix_of(elements, block):
    """A shifted graph Laplacian with full blocks. Only its pattern matters to the time."""
    corners = elements.shape[1]
    ends = np.repeat(elements, corners, 1).ravel(), np.tile(elements, corners).ravel()
    graph = sparse.csr_array((np.ones(len(ends[0])), ends)).sorted_indices()
    degrees = np.diff(graph.indptr)
    rows = np.repeat(np.arange(len(degrees)), degrees)
    values = np.where(rows == graph.indices, degrees[rows] - 0.99, -1.0)
    blocks = values[:, None, None] * (np.eye(block) + 0.3)
    return sparse.bsr_array((blocks, graph.indices, graph.indptr))


def time_ours(matrix, rhs, runs):
    analyse, analysis = timed(lambda: Analysis(matrix.indptr, matrix.indices), runs)
    cholesky = Cholesky(analysis, matrix.blocksize[0])
    factor, _ = timed(lambda: cholesky.factor(matrix.data), runs)
    solve, solution = timed(lambda: cholesky.solve(rhs), runs)
    if not np.allclose(matrix @ solution, rhs):
        raise SystemExit("the solution is wrong")
    return [analyse, factor, solve], analysis.memory(matrix.blocksize[0])


def time_cholmod(matrix, rhs, runs):
    import cvxopt.cholmod

    lower = sparse.tril(matrix, format="csc").tocoo()
    theirs = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int))
    analyse, factor = timed(lambda: cvxopt.cholmod.symbolic(theirs), runs)
    numeric, _ = timed(lambda: cvxopt.cholmod.numeric(theirs, factor), runs)
    solve, _ = timed(lambda: cvxopt.cholmod.solve(factor, cvxopt.matrix(rhs)), runs)
    return [analyse, numeric, solve]


def main():
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--block", type=int, help="unknowns a vertex: 2, or 3 for tetrahedra")
    arguments, has_peer = parser.parse_args(), peer("cvxopt")
    header("matrix | unknowns | analyse | CHOLMOD | factor | CHOLMOD | solve | CHOLMOD | MB")
    for model in inputs.models(arguments.models, GENERATED):
        elements = model.faces if model.is_solid else model.triangles()
        block = arguments.block or elements.shape[1] - 1
        matrix = matrix_of(
            np.unique(elements, return_inverse=True)[1].reshape(elements.shape), block
        )
        size = matrix.shape[0]
        rhs, runs = np.ones((size, 2 if block == 1 else 1)), 2 if size > 200_000 else 4
        times, memory = time_ours(matrix, rhs, runs)
        pairs = zip(times, time_cholmod(matrix, rhs, runs) if has_peer else [0] * 3, strict=True)
        cells = (f"{1e3 * t:.1f}" if t else "" for pair in pairs for t in pair)
        row(f"{model.name}, block {block}", f"{size:,}", *cells, f"{memory / 1e6:.0f}")


if __name__ == "__main__":
    main()
