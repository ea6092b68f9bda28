"""Error against seconds for each scheme, and the convergence of the paper's six examples."""
import numpy as np

from measuring import ROOT, duration, example, fastest, heading, row, short
from examples import PAPER

SCHEMES = {"`hermite`": {"correction": "hermite"}, "order 4": {}, "order 6": {"order": 6}}
NODES = {2: (49, 65, 97, 129, 193, 257, 385, 513), 3: (33, 49, 65, 97, 129, 193)}
ROUNDING = {"linf": 1e-13, "gradient_linf": 1e-10}
PLOT = ROOT / "docs/images/convergence.png"


def schemes(daemon):
    heading("Maximum error and time for each scheme", "job", *SCHEMES)
    for name, sizes in ("touching-circles", (65, 129, 257)), ("touching-spheres", (33, 65, 129)):
        for nodes in sizes:
            jobs = [example(name, nodes, **solver) for solver in SCHEMES.values()]
            runs = [fastest(lambda: daemon.solve(job), 3) for job in jobs]
            row(f"`{name}`, {nodes}{'²³'[len(jobs[0]['grid']['shape']) - 2]}",
                *(f"{short(result['errors']['linf'])} in {duration(seconds)}"
                  for seconds, result in runs))


def refine(daemon, name, solver):
    """(cells, norms). Multiples of phi in the jump of u make a misplaced interface show."""
    dim = len(example(name, 3)["grid"]["shape"])
    norms = []
    for nodes in NODES[dim]:
        job = {**example(name, nodes, **solver), "outputs": ["gradient"]}
        for interface in job["interfaces"]:
            interface["jump"] += f" + ({interface['level_set']})*(1 + x - y)"
        norms.append(daemon.post("/v1/solve?field=none", job).expect(200).json()["errors"])
    return np.array(NODES[dim]) - 1, {key: np.array([n[key] for n in norms]) for key in ROUNDING}


def slope(cells, errors, floor):
    kept = errors > floor
    if kept.sum() < 2:
        return "–"
    return f"{-np.polyfit(*np.log([cells[kept], errors[kept]]), 1)[0]:.1f}"


def convergence(daemon):
    """Also redraws the manual's plots."""
    from matplotlib.figure import Figure
    heading("Fitted orders of u / of its gradient", "example", *SCHEMES)
    figure = Figure(figsize=(11, 6.6), layout="constrained")
    for name, panel in zip(PAPER, figure.subplots(2, 3).flat):
        orders = []
        for (label, solver), colour in zip(SCHEMES.items(), ("#d55e00", "#0072b2", "#009e73")):
            cells, norms = refine(daemon, name, solver)
            panel.loglog(cells, norms["linf"], "o-", color=colour, ms=4, label=label.strip("`"))
            panel.loglog(cells, norms["gradient_linf"], ":", color=colour)
            orders.append(" / ".join(slope(cells, norms[key], ROUNDING[key]) for key in ROUNDING))
        row(f"`{name}`", *orders)
        panel.set_title(name)
        panel.minorticks_off()
        panel.set_xticks(cells[1::2], cells[1::2])
        panel.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.supxlabel("cells along each axis")
    figure.supylabel("maximum error of u (solid) and of its gradient (dotted)")
    figure.savefig(PLOT, dpi=80)
