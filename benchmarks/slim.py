"""The solver alone beside libigl's SLIM, each until it is within 0.1% of the reference.

python -m benchmarks.slim [MODEL ...] [--limit SECONDS] [--plot FILE]

Both get a model's largest island. Where no reference is known, it is what Flip-Free reaches.
`--plot` draws distortion against time on the last mesh, with Blender's unwrappers beside them.
"""

from functools import partial
from pathlib import Path
from statistics import geometric_mean

from benchmarks import inputs, libigl
from benchmarks.report import header, row, timed
from benchmarks.unwrap import PEERS, measure
from flipfree import solver
from tests.support import maps


def plot(mesh: inputs.Model, minimum: float, peer: list[libigl.Iterate], file: Path) -> None:
    import bpy
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.6), layout="constrained")
    axes = figure.subplots()

    def draw(label: str, steps: list, style: str) -> None:
        excess = [max(100 * (step[1] / minimum - 1), 1e-3) for step in steps]
        axes.loglog([step[0] for step in steps], excess, style, label=label, markersize=4)

    for method, style in ("auto", "o-"), ("admm", "-"):
        options = solver.Options(history=True)
        solve = partial(solver.parameterize, energy="symmetric_dirichlet", method=method)
        steps = solve(mesh.vertices, mesh.faces, options=options).history
        if method == "admm":  # recording costs more than iterating: rescale to a plain run's time
            time_ratio = timed(partial(solve, mesh.vertices, mesh.faces))[0] / steps[-1].seconds
            steps = [step._replace(seconds=step.seconds * time_ratio) for step in steps]
        draw(f"Flip-Free, {method}", steps, style)
    draw("libigl SLIM", peer, ".-")
    for label, method in PEERS.items():
        unwrap = partial(bpy.ops.uv.unwrap, method=method)
        run = measure((mesh.vertices, mesh.faces), unwrap, "dirichlet")
        draw(f"Blender, {label}" + f" ({run.flipped} flips)" * bool(run.flipped), [run], "s")
    axes.set(xlabel="seconds", ylabel="distortion above the minimum, %", ylim=(5e-4, 1e3))
    axes.set_title(f"{mesh.name}, {len(mesh.faces):,} triangles")
    axes.legend(fontsize="small")
    figure.savefig(file, dpi=100)


def main() -> None:
    parser = inputs.parser(__doc__, inputs.DISCS)
    parser.add_argument("--limit", type=float, default=60, help="seconds that SLIM may take")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    if not libigl.igl:
        raise SystemExit("This benchmark has nothing to compare with, without libigl")
    ratios = []
    header("mesh | triangles | Flip-Free, s | distortion | SLIM, s | distortion | times faster")
    for mesh in map(inputs.Model.island, inputs.models(arguments.models, inputs.DISCS)):
        surface = mesh.vertices, mesh.faces
        score = partial(maps.distortion, *surface, energy="dirichlet", best_scale=True)
        solver.parameterize(*surface)  # load the kernels
        seconds, ours = timed(partial(solver.parameterize, *surface, energy="symmetric_dirichlet"))
        best = mesh.best.get("dirichlet", ours.energy)
        steps = libigl.run_until(libigl.slim(*surface), score, 1.001 * best, arguments.limit)
        peer, plotted = steps[-1], (mesh, best, steps)
        ratios.append(peer.seconds / seconds)
        row(
            f"{mesh.name} | {len(mesh.faces):,} | {seconds:.2f} | {score(ours.positions):.4f}",
            f"{peer.seconds:.1f} | {peer.distortion:.4f}",
            f"{'over ' * (peer.distortion > 1.001 * best)}{ratios[-1]:.0f}",
        )
    print(f"\nGeometric mean: {geometric_mean(ratios):.0f} times faster")
    if arguments.plot:
        plot(*plotted, arguments.plot)


if __name__ == "__main__":
    main()
