"""api/openapi.yaml against the daemon's real replies, which may hold nothing that it leaves out."""
import json
import re
from urllib.parse import parse_qsl, urlsplit

import jsonschema
import numpy as np
import pytest
import yaml

from daemons import ROOT, npy_bytes
from workload import cube, ring

SPECIFICATION = yaml.safe_load((ROOT / "api/openapi.yaml").read_text())
OPERATIONS = {(method.upper(), path): operation for path, item in SPECIFICATION["paths"].items()
              for method, operation in item.items() if method != "parameters"}

# Ubuntu 22.04's jsonschema knows only the older draft.
VALIDATOR = getattr(jsonschema, "Draft202012Validator", jsonschema.Draft7Validator)

RING = ring()
EVERY_OUTPUT = ring(outputs=["solution", "gradient", "region", "flux", "surface"],
                    probes=[[0.1, 0.2]], solver={"estimate_error": True})


def closed(node):
    """Makes each object that lists its properties refuse any other."""
    if isinstance(node, list):
        return [closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    extra = {"additionalProperties": False} if "properties" in node else {}
    return {**extra, **{key: closed(value) for key, value in node.items()}}


COMPONENTS = closed(SPECIFICATION["components"])


def followed(node):
    if "$ref" not in node:
        return node
    kind, name = node["$ref"].split("/")[-2:]
    return COMPONENTS[kind][name]


def validate(value, schema):
    VALIDATOR({**closed(schema), "components": COMPONENTS}).validate(value)


def validate_text(text, schema):
    validate(json.loads(text) if schema.get("type") in ("integer", "number") else text, schema)


def operation_at(method, path):
    [found] = [operation for (its_method, pattern), operation in OPERATIONS.items()
               if its_method == method and re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", pattern), path)]
    return found


def call(daemon, status, method, target, job=None, files=None, headers=None):
    """Checks the request, if it should succeed, and the reply against the specification."""
    url = urlsplit(target)
    operation = operation_at(method, url.path)
    if status < 400:
        schemas = {each["name"]: each["schema"]
                   for each in map(followed, operation.get("parameters", []))}
        for name, text in parse_qsl(url.query):
            validate_text(text, schemas[name])
        if isinstance(job, dict):
            validate(job, COMPONENTS["schemas"]["Job"])
    reply = (daemon.post(target, job, files, headers) if job else
             daemon.request(method, target, headers=headers)).expect(status)

    responses = operation["responses"]
    described = followed(responses["default" if status in (401, 403) else str(status)])
    declared = described.get("headers", {})
    assert {name for name in reply.headers if name.startswith("X-Cfm-")} <= set(declared)
    for name, header in declared.items():
        if header.get("required") or name in reply.headers:
            validate_text(reply.headers[name], header["schema"])
    if reply.body or "content" in described:
        media = described["content"][reply.headers.get_content_type()]
        if "schema" in media:
            validate(reply.json(), media["schema"])
    return reply


def test_daemon_serves_the_specification(daemon):
    assert call(daemon, 200, "GET", "/openapi.json").json() == SPECIFICATION
    assert call(daemon, 200, "GET", "/healthz").json()["version"] == \
        SPECIFICATION["info"]["version"]


def test_schemas_are_well_formed():
    for schema in SPECIFICATION["components"]["schemas"].values():
        VALIDATOR.check_schema(schema)


def test_every_route_is_specified():
    table = (ROOT / "server/http/routes.c").read_text()
    routes = set(re.findall(r'\{"([A-Z]+)", "(/[^"]*)"', table)) - {("GET", "/viewer/{name}")}
    assert routes == {(method, path.replace("}.json", "}")) for method, path in OPERATIONS}


@pytest.mark.parametrize("path", ["/readyz", "/metrics", "/"])
def test_plain_route(daemon, path):
    call(daemon, 200, "GET", path)


def test_examples_fit_the_job_schema(daemon):
    names = call(daemon, 200, "GET", "/examples").json()
    assert set(names) == {path.stem for path in (ROOT / "api/examples").glob("*.json")}
    for name in names:
        call(daemon, 200, "GET", f"/examples/{name}.json")
    call(daemon, 404, "GET", "/examples/nothing.json")


@pytest.mark.parametrize("query", [
    "", "field=none", "timeout=60", "format=npy&field=gradient", "format=raw&field=region",
    "format=vti", "format=png&size=64&range=0,2", "format=csv&field=probes", "format=dx",
    "format=vtp", "format=bundle"])
def test_result(daemon, query):
    call(daemon, 200, "POST", f"/v1/solve?{query}", EVERY_OUTPUT)


@pytest.mark.parametrize("job", [
    {"grid": RING["grid"], "boundary": {"dirichlet": 0}, "solver": {"estimate_error": True},
     "interfaces": [{"name": "wire", "level_set": "hypot(x, y) - 0.3", "dirichlet": "x"}],
     "charges": [{"at": [0.6, 0.1], "charge": 1}], "probes": [[0, 0]], "outputs": ["surface"],
     "report": {"integrals": True, "capacitance": True}, "units": {"capacitance": "F/m"}},
    {"grid": {"spacing": 1}, "report": {"conductivity": ["x"]},
     "voxels": {"labels": [[0, 5]] * 4, "materials": {"0": {"beta": 0}, "5": {"beta": 1}}}},
], ids=["a body", "voxels"])
def test_reports(daemon, job):
    call(daemon, 200, "POST", "/v1/solve", job)


def test_draft(daemon):
    image = npy_bytes(np.eye(4, dtype="u1"))
    job = call(daemon, 200, "POST", "/v1/draft?name=a%22.npy", image).json()
    assert job["voxels"]["labels"] == {"file": 'a".npy'}
    for status, query, body in [(400, "", image), (400, "?name=", image),
                                (422, "?name=a.stl", b"solid")]:
        call(daemon, status, "POST", f"/v1/draft{query}", body)


def test_slice(daemon):
    call(daemon, 200, "POST", "/v1/solve?format=png&slice=y:3", cube(9))


def test_form_with_a_warning(daemon):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 33)] * 2)
    job = {**RING, "array_axes": "yx", "interfaces": [{"level_set": {"file": "mask.npy"}}],
           "boundary": {"robin": {"alpha": 1, "value": 0}, "x_min": {"neumann": 1}}}
    reply = call(daemon, 200, "POST", "/v1/solve", job, {"mask.npy": np.hypot(x, y) < 0.5})
    assert reply.json()["warnings"]


def test_life_of_a_job(daemon):
    key = {"Idempotency-Key": "test_life_of_a_job"}
    place = call(daemon, 202, "POST", "/v1/jobs", EVERY_OUTPUT, headers=key).headers["Location"]
    call(daemon, 422, "POST", "/v1/jobs", RING, headers=key)
    assert "summary" in call(daemon, 200, "GET", f"{place}?wait=120").json()
    call(daemon, 200, "GET", f"{place}/result?wait=1")
    assert call(daemon, 200, "GET", "/v1/jobs?status=succeeded&limit=1").json()["jobs"]
    call(daemon, 204, "DELETE", place)
    for method, target in [("GET", place), ("DELETE", place), ("GET", f"{place}/result")]:
        call(daemon, 404, method, target)


def test_failed_job(daemon):
    job = {**RING, "source": "sqrt(x)"}
    accepted = call(daemon, 202, "POST", "/v1/jobs?wait=120", job)
    assert accepted.json()["error"]["pointer"] == "/source"
    call(daemon, 422, "GET", accepted.headers["Location"] + "/result")


@pytest.mark.parametrize("path", ["/v1/solve", "/v1/jobs"])
def test_refused_job(daemon, path):
    call(daemon, 400, "POST", path, b"{")
    call(daemon, 422, "POST", path, {**RING, "betta": 1})
    call(daemon, 403, "POST", path, RING, headers={"Origin": "null"})


def test_waiting_jobs_and_limits(start_daemon):
    idle = start_daemon("--workers", 0, "--max-queue", 2, "--max-body", 4096,
                        env={"CFM_TOKEN": "secret"})
    place = call(idle, 202, "POST", "/v1/jobs", RING).headers["Location"]
    call(idle, 202, "POST", "/v1/jobs", RING)
    call(idle, 429, "POST", "/v1/jobs", RING)
    call(idle, 413, "POST", "/v1/jobs", b" " * 5000)
    call(idle, 401, "GET", place, headers={"Authorization": None})
    call(idle, 409, "GET", f"{place}/result")
    cursor = call(idle, 200, "GET", "/v1/jobs?limit=1").json()["next"]
    assert call(idle, 200, "GET", f"/v1/jobs?cursor={cursor}").json()["next"] is None
    call(idle, 400, "GET", "/v1/jobs?limit=0")
    assert call(idle, 200, "DELETE", place).json()["status"] == "cancelled"
