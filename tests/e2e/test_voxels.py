"""Images of voxels, against closed forms and against a direct solve in SciPy."""
import numpy as np
import pytest

from images import between_plates, labelled, periodic_tensor, porous, with_betas
from manufactured import PLATES

EVERY_AXIS = {"conductivity": True}
OBLONG = [1e-6, 2e-6, 7e-6]


def tensor(result):
    return np.array(result["conductivity"]["tensor"], float)


def field(result, name="solution"):
    return np.array(result["fields"][name], float)


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def periodic(dim):
    return {"periodic": list("xyz"[:dim])}


@pytest.mark.parametrize("linear", ["multigrid", "superlu"])
@pytest.mark.parametrize("shape, share", [((17, 14, 12), 0.4), ((45, 38), 0.7)])
def test_porous_samples_match_a_direct_solve(daemon, shape, share, linear):
    labels, spacing = porous(shape, share, grain=1), OBLONG[:len(shape)]
    result = daemon.solve(*labelled(labels, [0, 3], spacing, report=EVERY_AXIS,
                                    solver={"linear": linear}))
    exact = [between_plates(3.0 * labels, axis, spacing) for axis in range(len(shape))]
    found = tensor(result).diagonal()
    assert found == pytest.approx([conductivity for conductivity, _ in exact], rel=1e-9)
    assert field(result) == pytest.approx(exact[0][1], abs=1e-6, nan_ok=True)
    assert result["conductivity"]["porosity"] == pytest.approx(labels.mean())
    assert result["conductivity"]["tortuosity"] == pytest.approx(3 * labels.mean() / found)
    assert result["solver"]["linear"] == linear and not result["warnings"]


def test_an_array_of_beta_may_hold_insulators(daemon):
    shape = (13, 12, 11)
    open_ = porous(shape, 0.6)
    betas = open_ * 10 ** np.random.default_rng(1).uniform(-20, -17, shape)
    result = daemon.solve(*with_betas(betas, report=EVERY_AXIS, probes=[
        (np.argwhere(open_ == 0)[0] + 0.5).tolist()], outputs=["solution", "gradient", "flux"]))
    assert tensor(result)[1, 1] == pytest.approx(between_plates(betas, 1)[0], rel=1e-9, abs=0)
    assert (np.isnan(field(result)) == (betas == 0)).all()
    assert np.isnan(field(result, "gradient")[betas == 0]).all()
    assert (field(result, "flux")[betas == 0] == 0).all()
    assert result["probes"][0]["value"] is None
    one_phase = daemon.solve(*with_betas(2.0 * open_, report=EVERY_AXIS))["conductivity"]
    assert one_phase["porosity"] == pytest.approx(open_.mean())


@pytest.mark.parametrize("boundary", [{}, {"boundary": periodic(3)}])
@pytest.mark.parametrize("betas", [[1, 5], [1, 1e9], [1e-9, 1], [1e9, 1]])
def test_layers_conduct_by_the_two_means(daemon, betas, boundary):
    labels = np.zeros((20, 5, 4), "u1")
    labels[3:10] = 1
    result = daemon.solve(*labelled(labels, betas, OBLONG, report=EVERY_AXIS, **boundary))
    each = np.array(betas, float)[labels]
    expected = [1 / np.mean(1 / each), each.mean(), each.mean()]
    assert tensor(result).diagonal() == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("betas", [[0, 1], [1, 1e4]])
@pytest.mark.parametrize("shape", [(12, 11, 10), (31, 28), (1, 9, 8), (2, 2, 9)])
def test_a_periodic_box_has_the_whole_tensor(daemon, shape, betas):
    labels, spacing = porous(shape, 0.7, grain=1), [1, 1.5, 0.8][:len(shape)]
    result = daemon.solve(*labelled(labels, betas, spacing, report=EVERY_AXIS,
                                    boundary=periodic(len(shape))))
    exact = periodic_tensor(np.array(betas, float)[labels], spacing)
    assert tensor(result) == pytest.approx(exact, abs=1e-7 * exact.max())
    assert "incompatible" not in codes(result)


@pytest.mark.parametrize("boundary", [{}, {"boundary": periodic(2)}])
@pytest.mark.parametrize("as_array", [False, True])
def test_a_sealed_sample_gives_zero_and_says_so(daemon, boundary, as_array):
    labels = porous((60, 50), 0.85) * (1 + porous((60, 50), 0.3, seed=1))
    labels[31] = 0
    betas, more = [0, 1e-3, 1e3], {"report": EVERY_AXIS, **boundary}
    result = daemon.solve(*(with_betas(np.array(betas)[labels], **more) if as_array
                            else labelled(labels, betas, **more)))
    assert not np.nan_to_num(tensor(result)).flat[:3].any() and tensor(result)[1, 1] > 1e-4
    assert codes(result) == ["no_percolation"]


def test_nothing_need_conduct(daemon):
    result = daemon.solve(*labelled(np.zeros((4, 3), "u1"), [0, 1], report=EVERY_AXIS))
    assert not tensor(result).diagonal().any() and np.isnan(field(result)).all()


def test_one_winding_path_still_percolates(daemon):
    labels = np.zeros((41, 60), "u1")
    labels[1::2] = labels[0::4, 0] = labels[2::4, -1] = 1
    result = daemon.solve(*labelled(labels, [0, 1], report={"conductivity": ["x"]}))
    assert tensor(result)[0, 0] == pytest.approx(41 / 60 / labels.sum(), rel=1e-9)


@pytest.mark.parametrize("betas", [[0, 1], [1, 1e9]])
def test_integrals_balance_in_few_steps(daemon, betas):
    labels = porous((40, 36, 32), 0.35 if betas[0] == 0 else 0.08)
    result = daemon.solve(*labelled(labels, betas, boundary=PLATES, outputs=["flux"],
                                    report={"integrals": True}))
    walls, regions = result["integrals"]["walls"], result["integrals"]["regions"]
    current = 2 * sum(region["energy"] for region in regions)
    assert [-walls["x_min"]["flux"], walls["x_max"]["flux"]] == pytest.approx([current] * 2,
                                                                              rel=1e-5)
    assert field(result, "flux")[..., 0].sum((1, 2)) == pytest.approx(current, rel=1e-4)
    assert [region["volume"] for region in regions] == list(np.bincount(labels.ravel()))
    assert walls["y_min"] == {"area": 40 * 32, "flux": 0}
    assert result["solver"]["iterations"] < (30 if betas[0] == 0 else 40)


def test_a_large_sample_stops_early_and_keeps_its_conductivity(daemon):
    labels = porous((100, 100, 100), 0.22, grain=2)
    quick, close = (daemon.solve(*labelled(labels, [0, 1], outputs=[], report={
        "conductivity": ["z"], "integrals": integrals})) for integrals in (False, True))
    assert tensor(quick)[2, 2] == pytest.approx(tensor(close)[2, 2], rel=1e-7)
    assert quick["solver"]["iterations"] < min(close["solver"]["iterations"], 20)


def smooth_job(dim, n):
    """u = exp(x) sin(y + z), with beta = 1 + x^2, a reaction, and every kind of wall."""
    angle = "(y + z)" if dim == 3 else "y"
    u, slope = f"exp(x) * sin({angle})", f"exp(x) * cos({angle})"
    boundary = {"dirichlet": u, "x_min": {"neumann": f"-{u}"},
                "y_max": {"robin": {"alpha": "1 + x", "value": f"(1 + x) * {u} + {slope}"}},
                "y_min": [{"where": "x < 0.5", "dirichlet": u}, {"neumann": f"-{slope}"}]}
    shape = [n, 2 * n, n // 2][:dim]
    job = {"grid": {"min": [0] * dim, "max": [1] * dim}, "boundary": boundary, "exact": u,
           "voxels": {"labels": {"file": "labels.npy"}, "materials": {"7": {
               "beta": "1 + x^2", "reaction": "y",
               "source": f"({2 - dim} * (1 + x^2) + 2 * x - y) * {u}"}}},
           "probes": [[0.3, 1, 0.6][:dim]], "outputs": ["gradient"]}
    return job, {"labels.npy": np.full(shape, 7, "u1")}


@pytest.mark.parametrize("dim, n", [(2, 32), (3, 12)])
def test_smooth_problems_converge_at_second_order(daemon, dim, n):
    coarse, fine = (daemon.solve(*smooth_job(dim, size)) for size in (n, 2 * n))
    assert np.log2(coarse["errors"]["l2"] / fine["errors"]["l2"]) > 1.8
    angle, probe = 1 + 0.6 * (dim == 3), fine["probes"][0]
    assert probe["value"] == pytest.approx(np.exp(0.3) * np.sin(angle), abs=1 / n**2)
    assert probe["gradient"][1] == pytest.approx(np.exp(0.3) * np.cos(angle), abs=4 / n**2)


def test_a_diagonal_tensor_conducts_along_each_axis(daemon):
    def job(entries):
        return labelled(np.zeros((5, 4), "u1"), [{"beta": {"tensor": entries}}], report=EVERY_AXIS)
    assert tensor(daemon.solve(*job([[2, 0], [0, 7]]))).diagonal() == pytest.approx([2, 7])
    refusal = daemon.post("/v1/solve", *job([[2, 1], [1, 7]])).expect(422).json()
    assert "diagonal" in refusal["detail"]


def test_rings_about_an_axis(daemon):
    job = {"grid": {"min": [0, 0], "max": [2, 1], "axisymmetric": True}, "source": 4,
           "voxels": {"beta": {"file": "beta.npy"}}, "report": {"integrals": True},
           "boundary": {"neumann": 0, "x_max": {"dirichlet": 4}}}
    result = daemon.solve(job, {"beta.npy": np.ones((20, 3))})
    assert field(result)[:, 0] == pytest.approx(np.linspace(0.05, 1.95, 20) ** 2, abs=0.051**2)
    assert result["integrals"]["walls"]["x_max"]["flux"] == pytest.approx(16 * np.pi)


def test_closed_pores_have_a_mean_of_zero_and_must_balance(daemon):
    labels = np.ones((21, 6), "u1")
    labels[10] = 0

    def result(source):
        return daemon.solve(*labelled(labels, [0, {"beta": 1, "source": source}],
                                      boundary={"neumann": 0, "x_min": {"dirichlet": 0}}))
    balanced, leaking = result("x - 16"), result("x")
    assert (codes(balanced), codes(leaking)) == ([], ["incompatible"])
    assert leaking["warnings"][0]["at"][0] > 11
    assert field(balanced)[11:].mean() == pytest.approx(0, abs=1e-9)
    assert field(leaking)[11:] == pytest.approx(field(balanced)[11:], abs=1e-4)
    assert np.diff(field(balanced)[11:, 0]) == pytest.approx(np.cumsum(np.arange(9) - 4.5), 1e-5)


def test_a_charge_in_open_space(daemon):
    job, files = labelled(np.zeros((24, 24, 24), "u1"), [2], boundary={"open": 0},
                          charges=[{"at": [11.5, 12.2, 12], "charge": 8 * np.pi}],
                          probes=[[11.5, 12.2, 21]], outputs=[])
    assert daemon.solve(job, files)["probes"][0]["value"] == pytest.approx(1 / 9, rel=0.02)


@pytest.mark.parametrize("beyond", [0, 1000])
def test_a_charge_beside_a_step_in_beta_all_flows_out(daemon, beyond):
    betas = np.ones((9, 9))
    betas[5:] = beyond
    result = daemon.solve(*with_betas(betas, boundary={"dirichlet": 0}, report={"integrals": True},
                                      charges=[{"at": [x, 4.5], "charge": 1} for x in (4, 4.9)]))
    assert sum(wall["flux"] for wall in result["integrals"]["walls"].values()) == pytest.approx(-2)


def test_a_charge_in_a_voxel_whose_beta_is_0_is_refused(daemon):
    job, files = with_betas(1 - np.eye(4), boundary={"dirichlet": 0},
                            charges=[{"at": [1.2, 1.5], "charge": 1}])
    assert daemon.post("/v1/solve", job, files).expect(422).json()["pointer"] == "/charges/0"


@pytest.mark.parametrize("value, words", [(-1, "beta is -1 in the voxel at (2.5, 1.5)"),
                                          (np.nan, "(2.5, 1.5)")])
def test_a_bad_beta_is_named_with_its_place(daemon, value, words):
    betas = np.ones((4, 3))
    betas[2, 1] = value
    fault = daemon.post("/v1/solve", *with_betas(betas, report=EVERY_AXIS)).expect(422).json()
    assert words in fault["detail"] and fault["pointer"].startswith("/voxels/beta")
