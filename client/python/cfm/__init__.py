"""Solves Poisson problems with jumps across interfaces, here or on a server, with NumPy arrays."""
from ._client import Client, Job, solve
from ._errors import Error, ServerError, Unreachable
from ._local import local
from ._results import Result
from ._values import Probe, Probes, SolverWarning, Status, Surface

__version__ = "0.2.0"
__all__ = ["Client", "Error", "Job", "Probe", "Probes", "Result", "ServerError", "SolverWarning",
           "Status", "Surface", "Unreachable", "local", "solve"]
