"""cfm-mpi on 1, 2 and 4 ranks of this machine, against cfm solve."""
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
from images import labelled, mpi_command, porous, save, with_betas  # noqa: E402
from jobs import Command  # noqa: E402

FIELDS = ["solution", "gradient", "flux", "region"]
REPORTS = {"conductivity": True, "integrals": True}
SHAPE = (18, 15, 13)


def between_plates():
    return labelled(porous(SHAPE, 0.4, grain=1), [0, 2], [1, 2, 3], report=REPORTS,
                    probes=[[0, 0, 0], [9, 7.3, 20], [4.2, 29, 8], [18, 11, 39]])


def periodic_box():
    betas = porous(SHAPE, 0.4, grain=1) * 10 ** np.random.default_rng(2).uniform(-2, 2, SHAPE)
    job, _ = with_betas(betas, report=REPORTS, boundary={"periodic": ["x", "y", "z"]},
                        array_axes="zyx")
    return job, {"beta.npy": betas.T.copy()}


def sources_and_walls():
    """Closed pores that do not balance, of which some reach through several ranks."""
    labels = porous((40, 31), 0.5) * (1 + porous((40, 31), 0.1, seed=1))
    materials = [0, {"beta": "1 + x / 9", "source": "sin(y)"}, {"beta": 5, "reaction": 0.1}]
    walls = {"neumann": 0.1, "x_max": {"robin": {"alpha": 2, "value": "y"}},
             "y_min": [{"where": "x > 25", "dirichlet": "x"}, {"neumann": 0}]}
    return labelled(labels, materials, boundary=walls, report=REPORTS)


def sealed():
    """Some ranks have no unknowns."""
    labels = porous(SHAPE, 0.7)
    labels[:10] = 0
    return labelled(labels, [0, 1], report=REPORTS)


def run(folder, ranks, *words, code=0):
    done = subprocess.run([*mpi_command(ranks), *words], cwd=folder, capture_output=True,
                          text=True, timeout=300)
    assert done.returncode == code, done.stderr
    return done


def numbers(document):
    """Every number in it, in order, with NaN for null."""
    if isinstance(document, (dict, list)):
        items = document.values() if isinstance(document, dict) else document
        return [number for item in items for number in numbers(item)]
    return [] if isinstance(document, str) else [np.nan if document is None else document]


def assert_close(found, expected):
    scale = np.nanmax(np.abs(expected), initial=0)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * scale + 1e-6)


def assert_same_answers(folder, ranks):
    def outputs(prefix):
        return [f"--output={name}={prefix}-{name}.npy" for name in FIELDS]
    alone = Command(folder).json("solve", "job.json", *outputs("alone"))
    shared = json.loads(run(folder, ranks, "job.json", "--json", *outputs("shared")).stdout)
    for name in FIELDS:
        assert_close(np.load(folder / f"shared-{name}.npy"), np.load(folder / f"alone-{name}.npy"))
    for key in ["conductivity", "integrals", "probes"]:
        np.testing.assert_allclose(numbers(shared[key]), numbers(alone[key]), 1e-5, 1e-5)
    diagonals = [np.array(result["conductivity"]["tensor"], float).diagonal()
                 for result in (shared, alone)]
    np.testing.assert_allclose(*diagonals, rtol=1e-9)
    assert {w["code"] for w in shared["warnings"]} == {w["code"] for w in alone["warnings"]}


@pytest.mark.parametrize("ranks", [1, 2, 4])
@pytest.mark.parametrize("make", [between_plates, periodic_box, sources_and_walls, sealed])
def test_ranks_agree_with_the_ordinary_solver(tmp_path, make, ranks):
    save(tmp_path, *make())
    assert_same_answers(tmp_path, ranks)


def test_a_large_sealed_sample_gives_zero(tmp_path):
    labels = porous((100, 100, 100), 0.2)
    labels[5:95] = 0
    save(tmp_path, *labelled(labels, [0, 1], report={"conductivity": ["x"]}))
    result = json.loads(run(tmp_path, 2, "job.json", "--json").stdout)
    assert result["conductivity"]["tensor"][0][0] == 0


def test_a_tiff_stack_is_cut_between_its_pages(tmp_path):
    job, files = between_plates()
    first, *rest = (Image.fromarray(page.copy()) for page in files["labels.npy"].T)
    first.save(tmp_path / "scan.tif", save_all=True, append_images=rest)
    job["voxels"]["labels"] = {"file": "scan.tif"}
    save(tmp_path, job, {})
    assert_same_answers(tmp_path, 4)


def test_a_fault_on_one_rank_stops_all_and_is_told_once(tmp_path):
    betas = np.ones((8, 3))
    betas[7, 1] = -1
    save(tmp_path, *with_betas(betas, report=REPORTS))
    messages = run(tmp_path, 4, "job.json", "-o", "u.npy", code=3).stderr
    assert messages.count("beta is -1 in the voxel at (7.5, 1.5)") == 1
    assert not list(tmp_path.glob("u.npy*"))


@pytest.mark.parametrize("more, words, code, message", [
    ({}, ["-o", "u.png"], 2, "name a .npy file"),
    ({"solver": {"estimate_error": True}}, [], 3, "use cfm solve"),
    ({}, [], 3, "use fewer ranks")])
def test_what_it_cannot_do_is_refused(tmp_path, more, words, code, message):
    save(tmp_path, *with_betas(np.ones((3, 3)), report=REPORTS, **more))
    assert message in run(tmp_path, 4, "job.json", *words, code=code).stderr
