"""Random jobs whose answers are known. Each family takes a Draw, and returns a job with `exact`."""
import numpy as np
import sympy as sp
from scipy.optimize import brentq

from manufactured import AXES, NORMALS, sample, text, x, y, z


class Draw:
    """The choices of one job, on a box from -1 to 1."""

    def __init__(self, seed, solid_share):
        self.rng = np.random.default_rng(seed)
        self.dim = 3 if self.rng.random() < solid_share else 2
        self.files = {}
        self.resize()

    def resize(self):
        self.nodes = int(self.spread(*{2: (25, 130), 3: (17, 36)}[self.dim]))
        self.cell = 2 / (self.nodes - 1)
        self.grid = {"min": [-1] * self.dim, "max": [1] * self.dim,
                     "shape": [self.nodes] * self.dim}
        self.centre = [self.between(-0.15, 0.15) for _ in range(self.dim)]
        self.axes = [axis - at for axis, at in zip(AXES, self.centre)]
        self.r = sp.sqrt(sum(axis**2 for axis in self.axes))

    def flat(self):
        self.dim = 2
        self.resize()

    def between(self, low, high):
        return float(f"{self.rng.uniform(low, high):.6g}")

    def spread(self, low, high):
        """Evenly in the logarithm."""
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.6g}")

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def contrast(self):
        return self.pick(self.spread(1e-2, 1e2), self.spread(1e-6, 1e6))

    def turned(self):
        """The first two axes, turned by any angle."""
        angle = self.between(0, 2 * np.pi)
        c, s = float(np.cos(angle)), float(np.sin(angle))
        return [c * self.axes[0] + s * self.axes[1], c * self.axes[1] - s * self.axes[0],
                *self.axes[2:]]

    def wave(self):
        phase = sum(self.between(-3, 3) * axis for axis in AXES[:self.dim])
        return sp.sin(phase + self.between(0, 6)) + self.between(-1, 1) * x * y

    def array(self, values):
        name = f"part{len(self.files)}.npy"
        self.files[name] = values
        return {"file": name}

    def level_set(self, phi):
        """As a formula, or as samples."""
        return self.array(sample(phi, self.grid)) if self.rng.random() < 0.25 else text(phi)

    def walls(self, u):
        """Conditions of any kind that u meets, with one face at least that fixes it."""
        boundary = {"dirichlet": text(u)}
        for axis in AXES[:self.dim] if self.rng.random() < 0.5 else ():
            alpha = self.pick(0, self.spread(0.1, 10))
            value = text(u.diff(axis) + alpha * u)
            boundary[f"{axis}_max"] = {"robin": {"alpha": alpha, "value": value}}
        return boundary

    def job(self, u, *interfaces, **top):
        return {"grid": self.grid, "exact": text(u), "interfaces": list(interfaces),
                "boundary": self.walls(u), **top}


def medium(draw, u, beta=1, reaction=0):
    source = sum((beta * u.diff(axis)).diff(axis) for axis in AXES[:draw.dim]) - reaction * u
    return {"beta": text(beta), "source": text(source), "exact": text(u),
            **({"reaction": reaction} if reaction else {})}


def slope(draw, u):
    return sum(u.diff(axis) * n for axis, n in zip(AXES[:draw.dim], NORMALS))


def smooth_shape(draw):
    a, b, *depth = draw.turned()
    radius = draw.pick(draw.between(0.3, 0.6), min(draw.spread(2, 8) * draw.cell, 0.6))
    ellipse = sp.sqrt(a**2 + (draw.between(1, 2.5) * b)**2 + sum(c**2 for c in depth)) - radius
    bumps = (a**3 - 3 * a * b**2) / (draw.r**2 + radius**2 / 9)**1.5
    return draw.pick(draw.r - radius, ellipse, draw.r - radius * (1 + draw.between(0, 0.3) * bumps))


def two_media(draw, phi, inside=(1, 0), outside=(1, 0), resistance=0):
    """A solution that is smooth on each side, for a (beta, reaction) on each."""
    scale = float(sp.sympify(inside[0] / outside[0]).subs({x: 0, y: 0, z: 0}))
    outer, inner = draw.wave() * min(scale, 1), draw.between(-1, 1) + draw.wave() / max(scale, 1)
    flux = outside[0] * slope(draw, outer)
    interface = {"level_set": draw.level_set(phi), "inside": medium(draw, inner, *inside),
                 "jump": text(outer - inner - resistance * flux),
                 "flux_jump": text(flux - inside[0] * slope(draw, inner))}
    if resistance:
        interface["resistance"] = resistance
    if outside[1]:
        interface["inside"].setdefault("reaction", 0)
    return draw.job(outer, interface, **medium(draw, outer, *outside))


def smooth_jumps(draw):
    return two_media(draw, smooth_shape(draw), (draw.pick(1, draw.contrast()), 0))


def jumps_at_corners(draw):
    """With one beta, or data that leave no singularity."""
    sides = [sp.Abs(axis) - draw.between(0.2, 0.5) for axis in draw.turned()]
    job = two_media(draw, sp.Max(*sides), (draw.pick(1, 1, draw.spread(0.01, 100)), 0))
    draw.files.clear()
    job["interfaces"][0]["level_set"] = f"max({', '.join(map(text, sides))})"
    return job


def ball_in_a_field(draw):
    """From a fifth of a cell in radius."""
    radius, beta, dim = min(draw.spread(0.2, 30) * draw.cell, 0.7), draw.contrast(), draw.dim
    along, dipole = draw.turned()[0], (beta - 1) / (beta + dim - 1)
    inside = {"beta": beta, "exact": text(along * (1 - dipole))}
    return draw.job(along * (1 - dipole * (radius / draw.r)**dim),
                    {"level_set": draw.level_set(draw.r - radius), "inside": inside})


def coated_ball(draw):
    """A film from a twentieth of a cell thick."""
    dim, outer, film = draw.dim, draw.between(0.45, 0.7), draw.spread(1e-4, 1e4)
    inner, along = outer - min(draw.spread(0.05, 5) * draw.cell, 0.3), draw.turned()[0]
    a, b, m = inner**-dim, outer**-dim, dim - 1
    core, uniform, dipole, far = np.linalg.solve(
        [[1, -1, -a, 0], [1, -film, film * m * a, 0], [0, 1, b, -b],
         [0, film, -film * m * b, m * b]], [0, 0, 1, 1])
    within = {"beta": film, "exact": text(along * (uniform + dipole / draw.r**dim))}
    return draw.job(along * (1 + far / draw.r**dim),
                    {"level_set": text(draw.r - outer), "inside": within},
                    {"level_set": text(draw.r - inner),
                     "inside": {"beta": 1, "exact": text(along * core)}})


def wedge(draw):
    """The singular solution at a corner of a dielectric or an electrode."""
    draw.flat()
    a, b = draw.turned()
    half, beta = draw.between(0.4, 1.3), draw.pick(None, draw.spread(1.5, 100))
    corner = f"abs({text(b)})*{np.cos(half)} - ({text(a)})*{np.sin(half)}"
    angle, r = f"abs(atan2({text(b)}, {text(a)}))", text(draw.r)
    if beta is None:
        power = np.pi / 2 / (np.pi - half)
        u = f"({r})^{power}*cos({power}*(pi - {angle}))"
        return {"grid": draw.grid, "exact": u, "boundary": {"dirichlet": u},
                "interfaces": [{"level_set": corner, "dirichlet": 0}]}
    power = brentq(lambda p: beta * np.tan(p * half) + np.tan(p * (np.pi - half)),
                   np.pi / 2 / (np.pi - half) + 1e-9, 1)
    ratio = np.cos(power * (np.pi - half)) / np.cos(power * half)
    outer = f"({r})^{power}*cos({power}*(pi - {angle}))"
    inner = f"({r})^{power}*({ratio})*cos({power}*{angle})"
    return {"grid": draw.grid, "exact": outer,
            "boundary": {"dirichlet": f"if({corner} <= 0, {inner}, {outer})"},
            "interfaces": [{"level_set": corner, "inside": {"beta": beta, "exact": inner}}]}


def narrow_gap(draw):
    """Two wires that nearly touch, as electrodes or as conductors of a high beta."""
    draw.flat()
    (a, b), radius = draw.turned(), draw.between(0.15, 0.3)
    offset = radius + min(draw.spread(0.05, 6) * draw.cell, 0.2) / 2
    focus, level = np.sqrt(offset**2 - radius**2), np.arccosh(offset / radius)
    u = sp.log(((a + focus)**2 + b**2) / ((a - focus)**2 + b**2)) / (2 * level)
    wires = [{"level_set": text(sp.sqrt((a - side * offset)**2 + b**2) - radius),
              **draw.pick({"dirichlet": side}, {"conductor": {"charge": side * 2 * np.pi / level}})}
             for side in (-1, 1)]
    return draw.job(u, *wires)


def noisy_bubble(draw):
    radius = draw.between(0.4, 0.7)
    phi = sample(draw.r - radius, draw.grid)
    phi += draw.spread(1e-6, 3e-2) * draw.cell * draw.rng.uniform(-1, 1, phi.shape)
    inside = {"beta": draw.pick(1, 1000), "exact": (draw.dim - 1) / radius}
    return {"grid": draw.grid, "exact": 0, "boundary": {"dirichlet": 0},
            "interfaces": [{"level_set": draw.array(phi), "jump": "-kappa", "inside": inside}]}


def masked_ball(draw):
    radius, beta, dim = draw.between(0.3, 0.7), draw.spread(0.01, 100), draw.dim
    dipole, phi = (beta - 1) / (beta + dim - 1), sample(draw.r - radius, draw.grid)
    width = draw.spread(1, 4) * draw.cell
    shape = draw.pick(phi <= 0, np.clip(phi, -width, width), np.tanh(phi / width))
    inside = {"beta": beta, "exact": text(draw.axes[0] * (1 - dipole))}
    return draw.job(draw.axes[0] * (1 - dipole * (radius / draw.r)**dim),
                    {"level_set": draw.array(shape), "inside": inside})


def narrow_source(draw):
    """Beside a smooth solution, and perhaps an interface that does nothing."""
    width, wave, strength = draw.spread(0.02, 12) * draw.cell, draw.wave(), draw.spread(1e-3, 1)
    square = draw.r**2 + width**2
    peak = 4 * width**2 / square**2 if draw.dim == 2 else -3 * width**2 / square**2.5
    job = draw.job(wave + strength * (sp.log(square) if draw.dim == 2 else square**-0.5),
                   source=f"{medium(draw, wave)['source']} + {text(strength * peak)}")
    if draw.rng.random() < 0.3:
        job["interfaces"] = [{"level_set": text(draw.axes[0] + draw.between(-2, 2) * draw.cell)}]
    return job


def stepped_source(draw):
    along, height, wave = text(draw.turned()[0]), draw.spread(1e-2, 1e2), draw.wave()
    u = f"{text(wave)} + {height / 2}*max({along}, 0)^2"
    return {"grid": draw.grid, "exact": u, "boundary": {"dirichlet": u},
            "source": f"{medium(draw, wave)['source']} + if({along} > 0, {height}, 0)"}


def stepped_wall(draw):
    gap = draw.pick(0, draw.spread(0.05, 10) * draw.cell)
    u = f"x*y + {draw.spread(1e-3, 1)}*atan2(y + 1 + {gap}, {text(draw.axes[0])})"
    return {"grid": draw.grid, "exact": u, "boundary": {"dirichlet": u}}


def fast_wave(draw):
    u = sp.sin(draw.spread(0.1, 2) / draw.cell * draw.turned()[0]) + draw.wave()
    return draw.job(u, **medium(draw, u))


def body(draw):
    u, alpha = draw.wave(), draw.spread(0.1, 100)
    condition = draw.pick({"dirichlet": text(u)}, {"neumann": text(-slope(draw, u))},
                          {"robin": {"alpha": alpha, "value": text(alpha * u - slope(draw, u))}})
    return draw.job(u, {"level_set": draw.level_set(smooth_shape(draw)), **condition},
                    **medium(draw, u))


def reaction(draw):
    beta = draw.spread(0.01, 100)
    inner, outer = (draw.pick(0, 1, 1) * draw.spread(1e-3, 1e3) / draw.cell**2 for _ in range(2))
    return two_media(draw, smooth_shape(draw), (beta, beta * inner), (1, outer))


def boundary_layer(draw):
    """Beside a flat electrode, from a fifth of a cell thick."""
    along, kappa = draw.turned()[0], 1 / (draw.spread(0.2, 20) * draw.cell)
    u = f"exp(-{kappa}*max({text(along)}, 0))"
    return {"grid": draw.grid, "exact": u, "reaction": kappa**2, "boundary": {"dirichlet": u},
            "interfaces": [{"level_set": text(along), "dirichlet": 1}]}


def varying_beta(draw):
    inner, outer = (sp.exp(draw.between(0, 1) * draw.wave()) for _ in range(2))
    return two_media(draw, smooth_shape(draw), (draw.spread(1e-3, 1e3) * inner, 0), (outer, 0))


def contact_resistance(draw):
    return two_media(draw, smooth_shape(draw), (draw.spread(1e-3, 1e3), 0),
                     resistance=draw.spread(1e-3, 1e2))


def charge_in_open_space(draw):
    """A line charge outside a dielectric cylinder, which has two images."""
    draw.flat()
    (a, b), radius, beta = draw.turned(), draw.between(0.2, 0.5), draw.contrast()
    d, k = radius + min(draw.spread(0.05, 10) * draw.cell, 0.25), (1 - beta) / (1 + beta)
    own, image, centre = (-sp.log((a - at)**2 + b**2) / (4 * sp.pi) for at in (d, radius**2 / d, 0))
    at = sp.solve([a - d, b], [x, y])
    inside = {"beta": beta, "exact": text((1 + k) * own + k * np.log(d) / (2 * sp.pi))}
    return {"grid": draw.grid, "exact": text(own + k * (image - centre)), "boundary": {"open": 0},
            "charges": [{"at": [float(at[x]), float(at[y])], "charge": 1}],
            "interfaces": [{"level_set": text(draw.r - radius), "inside": inside}]}


FAMILIES = [smooth_jumps, ball_in_a_field, jumps_at_corners, coated_ball, wedge, narrow_gap,
            noisy_bubble, masked_ball, narrow_source, stepped_source, stepped_wall, fast_wave,
            body, reaction, boundary_layer, varying_beta, contact_resistance, charge_in_open_space,
            smooth_jumps, ball_in_a_field]
