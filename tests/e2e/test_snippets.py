"""Runs the programs of docs/clients.md as they are printed."""
import json
import math
import os
import re
import subprocess
import sys

import pytest
from daemons import BUILD, ROOT, clean_environment
from manual import blocks

FILES = {block.title: block.text for block in blocks("docs/clients.md") if block.title}
SANITIZERS = "-fsanitize=address,undefined" if os.environ.get("CFM_SANITIZED") else ""
COMMANDS = {
    "ring.py": f'PYTHONPATH="$ROOT/client/python" {sys.executable} -W error ring.py',
    "ring.sh": "sh -e ring.sh",
    "ring.mjs": "node --no-warnings ring.mjs",
    "ring.m": "octave-cli --norc --no-history --quiet ring.m",
    "ring.c": f'cc -std=c11 -Wall -Wextra -Werror {SANITIZERS} -I"$ROOT/core" ring.c '
              '-L"$BUILD" -lcfm && LD_LIBRARY_PATH="$BUILD" ./a.out',
}
# The oldest release that has what the program uses. Ubuntu 22.04 has Node 12 and Octave 6.
NEEDS = {"ring.mjs": ("node", 18), "ring.m": ("octave-cli", 7)}


def skip_if_too_old(program, oldest):
    printed = subprocess.check_output([program, "--version"], text=True)
    if int(re.search(r"(\d+)\.\d", printed)[1]) < oldest:
        pytest.skip(f"needs {program} {oldest}")


def test_every_program_has_a_command():
    assert set(FILES) == {*COMMANDS, "ring.json", "tojson.m"}


@pytest.mark.parametrize("name", COMMANDS)
def test_program_prints_the_known_value(daemon, tmp_path, name):
    if name in NEEDS:
        skip_if_too_old(*NEEDS[name])
    for title, text in FILES.items():
        (tmp_path / title).write_text(text.replace("127.0.0.1:8080", f"127.0.0.1:{daemon.port}"))
    done = subprocess.run(COMMANDS[name], shell=True, cwd=tmp_path, capture_output=True, text=True,
                          env={**clean_environment(), "ROOT": str(ROOT), "BUILD": str(BUILD)},
                          timeout=600)
    assert done.returncode == 0, done.stderr
    printed = re.search(r'(?:^|"value": ?)([\d.]+)', done.stdout)[1]
    assert float(printed) == pytest.approx(1 + math.log(1.5), abs=1e-5)


def test_octave_writes_every_number_exactly(tmp_path):
    (tmp_path / "tojson.m").write_text(FILES["tojson.m"])
    script = r"""job = struct('tiny', [1e-300, -1.6e-19, pi, NaN], 'solid', reshape(1:12, 2, 3, 2),
        'on', true, 'none', {{}}, 'text', 'a"\\b', 'rows', {{[1 2]}}, 'list', struct('a', {1, 2}));
        disp(tojson(job))""".replace(",\n", ", ...\n")
    printed = subprocess.check_output(["octave-cli", "--norc", "--no-history", "--quiet", "--eval",
                                       script], cwd=tmp_path)
    assert json.loads(printed) == {
        "tiny": [1e-300, -1.6e-19, math.pi, None], "on": True, "none": [], "text": 'a"\\\\b',
        "solid": [[[1, 7], [3, 9], [5, 11]], [[2, 8], [4, 10], [6, 12]]], "rows": [[1, 2]],
        "list": [{"a": 1}, {"a": 2}]}
