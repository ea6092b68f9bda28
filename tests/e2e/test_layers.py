"""The core's includes keep to the layers of docs/architecture.md."""
import re
from pathlib import Path

CORE = Path(__file__).resolve().parents[2] / "core"
LAYERS = ["cfm.h", "support", "fields", "problem", "geometry", "linear", "schemes", "results",
          "solve"]


def includes():
    """Pairs of a file and one that it includes, as paths within core/."""
    found = [(path.relative_to(CORE), Path(name)) for path in sorted(CORE.rglob("*.[ch]"))
             for name in re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE)]
    assert found
    return [(path, name.relative_to("core")) for path, name in found]


def test_includes_point_to_earlier_layers():
    assert [f"{path} includes {other}" for path, other in includes()
            if LAYERS.index(other.parts[0]) > LAYERS.index(path.parts[0])] == []


def test_a_scheme_is_known_to_the_rest_by_its_table_alone():
    assert [f"{path} includes {other}" for path, other in includes()
            if other.parts[0] == "schemes" and len(other.parts) > 2
            and other.parts[:2] != path.parts[:2]] == []


def test_no_two_modules_include_each_other():
    """A module is a source file with its header."""
    uses = {(path.with_suffix(""), other.with_suffix("")) for path, other in includes()}
    assert {f"{a} and {b}" for a, b in uses if a < b and (b, a) in uses} == set()
