"""The cfm command on its own."""
import io
import json
import os
import pty
import re

import numpy as np
import pytest

from daemons import ROOT
from jobs import ALL_OUTPUTS, FLAT, PHI_FILE, SOLID, ball_job, distance

WAVE = {"grid": {"min": [0, 0], "max": [1, 1.5], "shape": [9, 9]}, "source": "-13*sin(2*x + 3*y)",
        "boundary": {"dirichlet": "sin(2*x + 3*y)"}}


def test_help_and_version(cfm):
    assert re.fullmatch(r"cfm \d+\.\d+\.\d+\n", cfm.text("--version"))
    names = re.findall(r"^  ([a-z]+) ", cfm.text("--help").split("JOB is")[0], re.MULTILINE)
    assert {"solve", "submit", "status", "result", "cancel", "list", "check"} < set(names)
    manual = (ROOT / "docs/command.md").read_text()
    for name in names:
        for word in [f"cfm {name}", *re.findall(r"--[a-z]+", cfm.text(name, "--help"))]:
            assert word in manual


@pytest.mark.parametrize("words, message", [
    ([], "Usage"), (["slove"], "use solve"), (["solve"], "JOB is missing"),
    (["solve", "absent.json"], "No such file"), (["solve", "."], "directory"),
    (["solve", "job.json", "u.npy"], "too many"), (["solve", "job.json", "-o"], "needs a value"),
    (["solve", "job.json", "-o", "u.xlsx"], "--format"), (["check", "job.json", "-x"], "-x"),
    (["solve", "job.json", "--wait"], "--wait"), (["solve", "job.json", "--threads=0"], "1 to"),
    (["solve", "job.json", "--shape", "9,"], "129,129"), (["example", "nothing"], "--list"),
    (["solve", "job.json", "-o", "job.json"], "an input"),
    (["solve", "job.json", "--field", "region"], "-o FILE"),
    (["solve", "job.json", "-o", "u.npy", "--slice", "z"], "pictures"),
    (["solve", "job.json", "--keep"], "--server"), (["--json", "list"], "command before")])
def test_misuse_is_explained(cfm, words, message):
    cfm.save(ball_job())
    assert message in cfm.refusal(2, *words)
    assert os.listdir(cfm.folder) == ["job.json"]


def test_examples_are_built_in(cfm):
    files = {path.stem: path.read_text() for path in (ROOT / "api/examples").glob("*.json")}
    assert {line.split()[0] for line in cfm.text("example", "--list").splitlines()} == set(files)
    assert cfm.text("example", "star") == files["star"]
    summary = cfm.text("solve", "-", stdin=cfm.run("example")[0])
    assert float(re.search(r"linf (\S+),", summary)[1]) < 1e-6


def test_files_are_found_beside_the_job(cfm):
    (cfm.folder / "case").mkdir()
    np.save(cfm.folder / "case/phi.npy", np.asfortranarray(distance(FLAT).astype(">f8")))
    (cfm.folder / "case/a.json").write_text(json.dumps(ball_job(PHI_FILE)), "utf-16")
    cfm.run("solve", "case/a.json", "-o", "u.npy")
    inline = json.loads(cfm.text("solve", cfm.save(ball_job(distance(FLAT).tolist())), "-o", "-"))
    assert abs(np.load(cfm.folder / "u.npy") - inline["fields"]["solution"]).max() < 1e-12
    assert '"phi.npy"' in cfm.refusal(3, "solve", cfm.save(ball_job(PHI_FILE)))


def test_one_solve_writes_several_files(cfm):
    job = cfm.save(ball_job(grid=SOLID, outputs=ALL_OUTPUTS))
    cfm.run("solve", job, "-o", "u.NPY", "-o", "gradient=g.raw", "-o", "all.json", "-o", "u.png",
            "--slice", "y:3")
    fields = json.loads((cfm.folder / "all.json").read_text())["fields"]
    assert np.array_equal(np.load(cfm.folder / "u.NPY"), fields["solution"])
    assert np.array_equal(np.fromfile(cfm.folder / "g.raw"), np.ravel(fields["gradient"]))
    assert (cfm.folder / "u.png").read_bytes().startswith(b"\x89PNG")
    output, messages = cfm.run("solve", job, "-o", "-", "--format", "npy", "--field", "region")
    assert np.array_equal(np.load(io.BytesIO(output)), fields["region"]) and "solver" in messages


def test_a_field_that_is_asked_for_joins_the_outputs(cfm):
    cfm.run("solve", cfm.save(ball_job(outputs=[])), "-o", "gradient=g.npy")
    assert np.load(cfm.folder / "g.npy").shape == (*FLAT["shape"], 2)


def test_a_failure_leaves_an_earlier_result_alone(cfm):
    (cfm.folder / "u.npy").write_text("earlier")
    fault = cfm.json("solve", cfm.save(ball_job(source="sqrt(x)")), "-o", "u.npy", code=3)
    assert (fault["status"], fault["pointer"]) == (422, "/source")
    assert (cfm.folder / "u.npy").read_text() == "earlier"
    assert sorted(os.listdir(cfm.folder)) == ["job.json", "u.npy"]


@pytest.mark.parametrize("path, cause", [("absent/u.npy", "No such file"), ("/dev/full", "space")])
def test_an_output_that_cannot_be_written(cfm, path, cause):
    assert cause in cfm.refusal(1, "solve", cfm.save(ball_job()), "--format", "npy", "-o", path)


def test_warnings_are_told_even_when_quiet(cfm):
    job = cfm.save(ball_job(1))
    output, messages = cfm.run("solve", job, "--quiet")
    assert not output and "warning (no_interface)" in messages
    cfm.run("solve", job, "--strict", "-o", "u.npy", code=8)
    assert (cfm.folder / "u.npy").exists()


@pytest.mark.parametrize("count, shown", [(1, 1), (12, 12), (13, 12), (500, 12)])
def test_the_summary_shows_the_first_probes(cfm, count, shown):
    job = cfm.save(ball_job(probes=[[k / 500, 0] for k in range(count)]))
    summary = cfm.text("solve", job)
    assert summary.count("u = ") == shown and ("more probes" in summary) == (count > shown)
    assert len(cfm.json("solve", job)["probes"]) == count


def test_progress_shows_on_a_terminal_alone(cfm):
    job = cfm.save(ball_job())
    assert cfm.run("solve", job)[1] == ""
    screen, terminal = pty.openpty()
    with cfm.start("solve", job, stderr=terminal) as process:
        assert process.wait(120) == 0
    os.close(terminal)
    assert re.search(rb"\r\w+ +\[[# ]{30}\] +\d+%", os.read(screen, 4096))
    os.close(screen)


def test_check_estimates_without_solving(cfm):
    job = cfm.save(ball_job(grid=SOLID))
    small, large = cfm.json("check", job), cfm.json("check", job, "--shape", "1000,1000,1000")
    assert (small["nodes"], large["nodes"]) == (15 * 13 * 11, 10**9)
    assert small["memory_bytes"] < 1e8 and large["memory_bytes"] > 8e9
    assert "15 x 13 x 11 nodes, 1 interface\n" in cfm.text("check", job)
    assert "3 axes" in cfm.refusal(3, "check", job, "--shape", "9,9")
    assert cfm.refusal(3, "check", cfm.save(ball_job(sorce=1))).startswith("cfm: /sorce: ")


def test_converge_finds_fourth_order(cfm):
    job = cfm.save({**WAVE, "exact": "sin(2*x + 3*y)"})
    levels = cfm.json("converge", job)["levels"]
    assert [level["shape"] for level in levels] == [[n, n] for n in (9, 17, 33, 65)]
    assert levels[-1]["orders"]["linf"] == pytest.approx(4, abs=0.1)
    table = [line.split() for line in cfm.text("converge", job).splitlines()]
    assert table[0][:3] == ["nodes", "linf", "order"]
    assert float(table[-1][3]) == pytest.approx(levels[-1]["errors"]["linf"], rel=1e-3)


@pytest.mark.parametrize("change", [{}, {"boundary": {"neumann": 0}, "source": "cos(2*pi*x)"}],
                         ids=["anchored", "floating"])
def test_converge_needs_no_exact_solution(cfm, change):
    levels = cfm.json("converge", cfm.save({**WAVE, **change}))["levels"]
    assert levels[-1]["orders"]["change"] == pytest.approx(4, abs=0.2)


def test_converge_leaves_samples_on_their_grid(cfm):
    job = cfm.save(ball_job(distance(FLAT).tolist()))
    output, messages = cfm.run("converge", job, "--levels", 2, "--json")
    assert json.loads(output)["levels"][1]["errors"]["change"] < 1e-4 and "samples" in messages
