"""Solves Poisson problems with jumps across interfaces on a cfmd server, with NumPy arrays."""
from ._client import Client, Job, solve
from ._errors import Error, ServerError, Unreachable
from ._results import Probe, Result, SolverWarning, Status

__version__ = "0.2.0"
__all__ = ["Client", "Error", "Job", "Probe", "Result", "ServerError", "SolverWarning", "Status",
           "Unreachable", "solve"]
