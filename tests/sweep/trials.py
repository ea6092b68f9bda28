"""Solves the families' jobs, and counts how often the solver's word about them is wrong."""
from dataclasses import dataclass

import numpy as np

from families import FAMILIES, Draw

# Errors, as shares of u's range.
WRONG, FAR_WRONG, RIGHT, ROUNDING = 1e-3, 1e-2, 1e-4, 1e-10
WORSE = 3  # times the other scheme's error
SEVERITIES = [None, "note", "minor", "major"]
OF_THE_ESTIMATE = {"large_error", "no_estimate"}


@dataclass
class Trial:
    seed: int
    family: str
    order: int
    error: float
    estimate: float  # or None
    severity: str  # of the worst warning that the job draws with no estimate, or None
    codes: list
    second_order: float  # the error at order 2, or None if that is what ran
    other_build: float  # or None

    @property
    def warned(self):
        return self.severity in ("minor", "major")

    @property
    def silent(self):
        return self.error > WRONG and not self.warned

    @property
    def underestimated(self):
        return self.estimate is not None and self.error > max(2 * self.estimate, ROUNDING)

    @property
    def false_alarm(self):
        """A job that dropped to order 2 is told so, however well that went."""
        return self.error < RIGHT and (self.warned and self.order > 2 or self.severity == "major")

    @property
    def understated(self):
        return self.error > FAR_WRONG and self.severity != "major"

    def loses_to(self, other):
        return other is not None and self.error > max(WORSE * other, ROUNDING)

    @property
    def chose_badly(self):
        return self.loses_to(self.second_order) or self.order == 2 and self.lost

    @property
    def lost(self):
        return self.loses_to(self.other_build)


def draw_job(seed, solid_share=0.15):
    draw, family = Draw(seed, solid_share), FAMILIES[seed % len(FAMILIES)]
    return family.__name__, family(draw), draw.files


def error_or_none(daemon, job, files):
    reply = daemon.post("/v1/solve", {**job, "outputs": []}, files)
    return reply.json()["errors"]["linf"] if reply.status == 200 else None


def run(daemon, seed, other=None, solid_share=0.15, tries_order_two=True):
    family, job, files = draw_job(seed, solid_share)
    result = daemon.solve({**job, "solver": {"estimate_error": True}}, files)
    u = np.array(result["fields"]["solution"], float)
    scale, order = np.nanmax(u) - np.nanmin(u), result["solver"]["order"]
    warnings = [w for w in result["warnings"] if w["code"] not in OF_THE_ESTIMATE]

    def share(error):
        return None if error is None else error / scale

    return Trial(
        seed, family, order, share(result["errors"]["linf"]),
        share(result["errors"].get("estimated_linf")),
        max((w["severity"] for w in warnings), key=SEVERITIES.index, default=None),
        sorted({w["code"] for w in warnings}),
        share(error_or_none(daemon, {**job, "solver": {"order": 2}}, files)
              if order > 2 and tries_order_two else None),
        share(other and error_or_none(other, job, files)))
