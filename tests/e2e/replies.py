"""A solved job's replies."""
import io

import numpy as np
from PIL import Image


def results_of(daemon, job):
    """A function from a query to the reply, for a job that is solved once."""
    job_id = daemon.submit(job)
    status = daemon.status(job_id, wait=120)
    assert status["status"] == "succeeded", status
    return lambda query="", status=200: daemon.get(
        f"/v1/jobs/{job_id}/result?{query}").expect(status)


def pixels_of(reply):
    """Indexed by x and then y, like a field."""
    assert reply.headers["Content-Type"] == "image/png"
    return np.asarray(Image.open(io.BytesIO(reply.body)).convert("RGB"))[::-1].swapaxes(0, 1)
