"""The jobs in api/examples."""
import json

from daemons import ROOT

EXAMPLES = {path.stem: path for path in sorted((ROOT / "api/examples").glob("*.json"))}
PAPER = ["star", "touching-circles", "three-interfaces", "bumpy-sphere", "touching-spheres",
         "peanut-and-sphere"]


def example(name, **changes):
    return {**json.loads(EXAMPLES[name].read_text()), "outputs": [], **changes}


def with_data_on_the_interface_only(job):
    """Adds multiples of phi, so that an interface in the wrong place shows as an error."""
    for interface in job["interfaces"]:
        phi = interface["level_set"]
        interface["jump"] += f" + ({phi})*(1 + x - y)"
        flux = interface["flux_jump"]
        flux["vector"] = [f"{component} + ({phi})*(2 + x)" for component in flux["vector"]]
    return job
