"""The viewer in headless Chromium. A message in the browser's console fails the test."""
import io
import json
import os
import re
import shutil

import numpy as np
import pytest
from browsing import Page
from daemons import ROOT, npy_bytes, wait_until
from PIL import Image
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys

pytestmark = [pytest.mark.xdist_group("viewer"),
              pytest.mark.unsanitized("it tests the page, whose routes have tests of their own")]

CHROMIUM_FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                  "--disable-background-networking", "--disable-component-update",
                  "--disable-sync", "--disable-dev-shm-usage", "--window-size=1360,900",
                  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
MARKUP = "<img src=x id=injected>"


def disc(level_set="hypot(x - 0.5, y - 0.2) - 0.45", **more):
    """u is x + 2y, and 3 more inside."""
    return {"grid": {"min": [-1, -1], "max": [2, 1], "shape": [61, 41]}, "exact": "x + 2*y",
            "interfaces": [{"level_set": level_set, "jump": -3,
                            "inside": {"exact": "x + 2*y + 3"}}],
            "boundary": {"dirichlet": "x + 2*y"}, **more}


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in CHROMIUM_FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(service=Service(driver), options=options) as running:
        yield running


@pytest.fixture
def blank_page(browser):
    yield Page(browser)
    browser.execute_script("sessionStorage.clear()")
    browser.get("about:blank")
    assert [entry["message"] for entry in browser.get_log("browser")
            if entry["source"] != "network" or "/v1/" not in entry["message"]] == []


@pytest.fixture
def page(blank_page, daemon):
    return blank_page.open(daemon)


def test_an_example_is_solved_with_no_outside_request(page, daemon):
    names = [option.get_property("value") for option in page.all("#examples option")][1:]
    assert sorted(names) == sorted(path.stem for path in (ROOT / "api/examples").glob("*.json"))
    page.find("#examples option[value=ring]").click()
    wait_until(lambda: page.text("#status").startswith("Solved"))
    expected = daemon.solve((ROOT / "api/examples/ring.json").read_bytes())["errors"]["linf"]
    assert float(page.figures("#errors")["maximum"]) == pytest.approx(expected, rel=0.01)
    loaded = page.browser.execute_script(
        "return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert loaded and all(address.startswith(daemon.url + "/") for address in loaded)


@pytest.mark.parametrize("axes", ["xy", "yx"])
def test_the_pointer_reads_the_node_under_it(page, axes):
    page.solve(disc(array_axes=axes, probes=[[0.6, 0.3], [-0.5, -0.7]]))
    inside, outside = page.all("#markers .probe")
    assert page.point(inside, 6) == pytest.approx(
        {"u": 4.25, "x": 0.65, "y": 0.3, "region": 1}, abs=0.06)
    seen = page.point(outside, 40, -40)
    assert seen["x"] > -0.5 and seen["y"] > -0.7 and seen["region"] == 0
    assert seen["u"] == pytest.approx(seen["x"] + 2 * seen["y"], abs=1e-6)
    assert page.figures("#probes")["u(0.6, 0.3)"] == "4.2"
    page.choose("#quantities", "∂u/∂y")
    assert page.point(page.find("#canvas"))["∂u/∂y"] == pytest.approx(2)


def test_the_outline_follows_the_interface_within_its_own_width(page):
    page.solve(disc())
    pixels = page.field_pixels()
    height, width, _ = pixels.shape
    assert width / height == pytest.approx(1.5, rel=0.01)
    rows, columns = np.nonzero(pixels.min(axis=2) > 235)
    x, y = -1 + 3 * (columns + 0.5) / width - 0.5, 1 - 2 * (rows + 0.5) / height - 0.2
    cells_off = abs(np.hypot(x, y) - 0.45) / 0.05
    assert cells_off.max() < 0.2 and cells_off.mean() < 0.06
    assert np.histogram(np.arctan2(y, x), bins=12)[0].min() > 0
    page.find("#show-interfaces").click()
    assert page.field_pixels().min(axis=2).max() < 235


@pytest.mark.parametrize("half_side", [0.5, 0.43], ids=["on nodes", "between nodes"])
def test_a_square_has_straight_sides_and_a_sharp_jump(page, half_side):
    page.solve({"grid": {"min": [-1, -1], "max": [1, 1], "shape": [21, 21]},
                "interfaces": [{"level_set": f"max(abs(x), abs(y)) - {half_side}", "jump": -1}],
                "boundary": {"dirichlet": 0}, "solver": {"order": 2}})
    pixels = page.field_pixels()
    y, x = np.meshgrid(*((np.arange(n) + 0.5) / n * 2 - 1 for n in pixels.shape[:2]), indexing="ij")
    cells_outside = (np.maximum(abs(x), abs(y)) - half_side) / 0.1
    sides = np.minimum(abs(x), abs(y)) < half_side - 0.1
    assert abs(cells_outside[sides & (pixels.min(axis=2) > 150)]).max() < 0.06
    for side in (cells_outside > 0.15, cells_outside < -0.15):
        assert np.ptp(pixels[sides & side], axis=0).max() <= 3


def test_a_body_is_grey_and_voxels_are_blocks(page):
    page.solve({**disc(), "interfaces": [{"level_set": "hypot(x - 0.5, y) - 0.4", "neumann": 0}]})
    grey = (page.field_pixels() == 150).all(axis=2)
    y, x = np.meshgrid(*map(np.linspace, (-1, -1.5), (1, 1.5), grey.shape), indexing="ij")
    assert grey[np.hypot(x, y) < 0.37].all() and not grey[np.hypot(x, y) > 0.43].any()
    page.point(page.find("#canvas"))
    assert page.text("#readout").startswith("not solved")
    page.solve({"grid": {"spacing": 2}, "report": {"conductivity": ["x"]},
                "voxels": {"labels": [[7, 7, 9]] * 4,
                           "materials": {"7": {"beta": 3}, "9": {"beta": 0}}}})
    pixels = page.field_pixels()
    assert len(np.unique(pixels.reshape(-1, 3), axis=0)) == 5
    assert page.point(page.find("#canvas"), 20, 0) == {"u": 0.625, "x": 5, "y": 3, "label": 7}
    assert page.figures("#reports") == {"xx": "2", "porosity": "0.6666667", "tortuosity x": "1"}


def test_reports_come_with_their_units_and_estimates(page, daemon):
    job = {"grid": {"min": [-1, -1], "max": [1, 1], "shape": [33, 33]},
           "interfaces": [{"name": MARKUP, "level_set": "hypot(x, y) - 0.4", "dirichlet": 1}],
           "boundary": {"dirichlet": 0}, "report": {"capacitance": True, "integrals": True},
           "solver": {"estimate_error": True}, "units": {"capacitance": MARKUP}}
    result = daemon.solve(job)
    page.solve(job)
    value, error = map(float, page.figures("#reports")[MARKUP].split("±"))
    assert error == pytest.approx(result["estimated_errors"]["capacitance"]["matrix"][0][0], 0.05)
    assert value == pytest.approx(result["capacitance"]["matrix"][0][0], abs=error + 1e-6)
    assert page.text("#reports .heading") == f"Capacitance ({MARKUP})"
    assert float(page.figures("#integrals")["area"].split("±")[0]) == pytest.approx(2.513, 1e-3)
    assert page.all("#injected") == []


def test_a_dragged_line_is_plotted_with_its_jumps(page):
    page.solve(disc())
    assert not page.find("#profile").is_displayed()
    page.drag((-180, -30), (360, 3))
    red, _, blue, alpha = page.pixels("#profile").astype(int).transpose(2, 0, 1)
    curve = (blue - red > 100) & (alpha > 100)
    rows = np.array([np.flatnonzero(column).mean() for column in curve.T if column.any()])
    up, down = np.diff(rows).argmin(), np.diff(rows).argmax()
    assert up < down and rows[up - 3] - rows[up + 4] == pytest.approx(
        rows[down + 4] - rows[down - 3], abs=3)
    slope = (rows[5] - rows[up - 5]) / (up - 10)
    assert slope > 0 and (rows[up + 5] - rows[down - 5]) / (down - up - 10) == pytest.approx(
        slope, rel=0.15)


def test_a_typed_colour_range_holds_unless_it_is_no_range(page):
    page.solve({"grid": disc()["grid"], "boundary": {"dirichlet": "x"}})
    page.find("#show-contours").click()

    def share_of_top_colour():
        row = page.field_pixels()[20]
        return (row == row[-1]).all(axis=1).mean()
    page.find("#range-high").send_keys("0.5")
    assert share_of_top_colour() == pytest.approx(0.5, abs=0.01)
    page.find("#range-low").send_keys("1")
    assert share_of_top_colour() < 0.02
    assert page.find("#range-low").get_attribute("aria-invalid") == "true"


def test_the_help_names_every_key_and_its_job_solves(page, daemon):
    page.press("#tabs", "Job format")
    keys = {key for term in wait_until(lambda: page.all("#help dt"))
            for key in term.get_property("textContent").split(", ")}
    schemas = daemon.get("/openapi.json").json()["components"]["schemas"]
    for name in ("Job", "Interface", "Boundary"):
        assert set(schemas[name]["properties"]) <= keys
    page.solve(page.text("#help pre"))
    assert page.find("#canvas").is_displayed()


def test_a_phone_needs_no_sideways_scrolling(page):
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False})
    try:
        page.solve(disc(outputs=["solution", "gradient", "flux"], report={"integrals": True}))
        assert page.field_pixels().shape[1] > 180
        for tab in ("Result", "Stored jobs", "Job format"):
            page.browser.execute_script("arguments[0].click()", next(
                each for each in page.all("#tabs button") if each.text == tab))
            assert page.browser.execute_script("""return [...document.querySelectorAll("body *")]
                .filter((each) => each.getBoundingClientRect().right > innerWidth).length""") == 0
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_colours_match_the_png_format(page, daemon):
    page.write(disc())
    page.find("#text").send_keys(Keys.CONTROL, Keys.ENTER)
    assert page.outcome().startswith("Solved")
    page.find("#show-contours").click()
    drawn = Image.fromarray(page.field_pixels().astype(np.uint8))
    served = Image.open(io.BytesIO(daemon.post("/v1/solve?format=png", disc()).expect(200).body))
    small = [np.array(image.convert("RGB").resize((30, 20)), int) for image in (drawn, served)]
    assert np.median(abs(small[0] - small[1]).max(axis=2)) <= 3


def test_slices_of_a_3d_result(page):
    page.solve({"grid": {"min": [0, 0, 0], "max": [1, 2, 3], "shape": [9, 11, 13]},
                "boundary": {"dirichlet": "x + 10*y + 100*z"}, "array_axes": "zxy"})
    page.find("#slice").send_keys(Keys.RIGHT)
    assert page.text("#slice-place") == "z = 1.75 (node 7)"
    for axis, place in [(None, ("z", 1.75)), ("x", ("x", 0.5)), ("y", ("y", 1))]:
        if axis:
            page.choose("#axes", axis)
        seen = page.point(page.find("#canvas"), 30, -90)
        assert seen[place[0]] == place[1]
        assert seen["u"] == pytest.approx(seen["x"] + 10 * seen["y"] + 100 * seen["z"])


def test_a_slow_download_does_not_replace_a_later_result(page):
    page.browser.execute_script("""
        const usual = window.fetch;
        window.fetch = (path, options) => !path.includes("format=npy") ? usual(path, options)
          : new Promise((resume) => {
            window.fetch = usual;
            window.release = () => resume(usual(path, options));
          });""")
    page.write(disc())
    page.find("#solve").click()
    wait_until(lambda: page.browser.execute_script("return Boolean(window.release)"))
    page.find("#examples option[value=ring]").click()
    wait_until(lambda: page.text("#status").startswith("Solved"))
    later = page.figures("#solver")
    page.browser.execute_async_script("""
        const usual = window.fetch;
        window.fetch = (path, options) => usual(path, options)
          .finally(() => options.method === "DELETE" && arguments[0]());
        window.release();""")
    page.choose("#quantities", "|∇u|")
    assert page.figures("#solver") == later


def test_a_warning_is_marked_at_its_place(page, daemon):
    job = disc("hypot(x - 1.2, y + 0.4) - 0.06")
    job["interfaces"][0].update(name=MARKUP, inside={"beta": 80})
    warning = daemon.solve(job)["warnings"][0]
    page.solve(job)
    assert [page.text(f"#warnings {part}") for part in ("b", ".severity", "p")] == [
        warning[key] for key in ("code", "severity", "message")]
    seen = page.point(page.find("#markers .badge"), 0, -15)
    assert [seen["x"], seen["y"]] == pytest.approx(warning["at"], abs=0.15)
    assert page.all("#injected") == []


@pytest.mark.parametrize("old, new, marked", [
    ('"jump": -3,', '"jump": -3', '"inside"'),
    ('"jump": -3', '"jmup": -3', '"jmup": -3'),
    ('"jump": -3', f'"{MARKUP}/~": -3', f'"{MARKUP}/~": -3'),
    ('"jump": -3', '"jump": "2*sine(x) + 1"', "sine"),
    ('"x + 2*y + 3"', '"x + 2*y + 3", "beta": -1', '"beta": -1'),
    ('"boundary"', '"outputs": ["solution", "heat"], "boundary"', '"heat"'),
])
def test_an_error_is_marked_in_the_text(page, old, new, marked):
    text = json.dumps(disc(), indent=1).replace(old, new)
    assert page.attempt(text) == "Not solved"
    assert "".join(mark.get_property("textContent") for mark in page.all("#painted mark")) == marked
    line = text[:text.index(marked)].count("\n") + 1
    assert re.match(rf"line {line}\b", page.text("#problem-place"))
    assert page.text("#problem-detail") and page.all("#injected") == []


def test_typed_text_outlasts_an_example_and_a_reload(page):
    page.find("#text").send_keys(Keys.CONTROL, "a", Keys.NULL, '{"mine": 1}')
    page.find("#examples option[value=ring]").click()
    wait_until(lambda: page.text("#status").startswith("Solved"))
    page.find("#examples option[value='']").click()
    page.browser.refresh()
    assert wait_until(lambda: page.find("#text").get_property("value")) == '{"mine": 1}'


def test_files_go_in_and_come_out(page, daemon, tmp_path):
    x, y = np.meshgrid(np.linspace(-1, 2, 61), np.linspace(-1, 1, 41), indexing="ij")
    job, phi = disc({"file": "phi.npy"}), np.hypot(x, y) - 0.52
    (tmp_path / "job.json").write_text(json.dumps(job), encoding="utf-16")
    for name in ["phi.npy", f"{MARKUP}.npy"]:
        (tmp_path / name).write_bytes(npy_bytes(phi))
    page.find("#files").send_keys("\n".join(str(path) for path in sorted(tmp_path.iterdir())))
    wait_until(lambda: len(page.all("#attachments li")) == 2)
    assert "61 × 41" in page.text("#attachments") and MARKUP in page.text("#attachments")
    page.solve()
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior",
                                 {"behavior": "allow", "downloadPath": str(tmp_path)})
    for name, start in [("solution.npy", b"\x93NUMPY"), ("solution.png", b"\x89PNG"),
                        ("result.vti", b"<"), ("result.json", b"{"), ("result.csv", b"x,y"),
                        ("result.vtp", b"<"), ("result.dx", b"#")]:
        page.press("#downloads", name[name.index("."):])
        wait_until(lambda: (tmp_path / name).exists() and (tmp_path / name).stat().st_size)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert np.array_equal(np.load(tmp_path / "solution.npy"), daemon.field(job, {"phi.npy": phi}))


def test_a_dropped_image_gets_a_job_but_never_in_place_of_typed_text(page):
    def drop(name, rows):
        file = io.BytesIO()
        Image.fromarray(np.array(rows, np.uint8)).save(file, "png")
        page.browser.execute_script("""
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(arguments[0])], arguments[1]));
            document.dispatchEvent(new DragEvent("drop", {dataTransfer}));""",
                                    list(file.getvalue()), name)
        wait_until(lambda: name in page.text("#attachments"))

    drop("a & b.png", [[255] * 4] * 3 + [[0] * 4])
    wait_until(lambda: "a & b.png" in page.find("#text").get_property("value"))
    page.solve()
    assert page.figures("#reports")["porosity"] == "0.75"
    drop("half.png", [[255] * 4] * 2 + [[0] * 4] * 2)
    assert "half.png" not in page.find("#text").get_property("value")
    page.press("#attachments li:last-child", "Write a job")
    wait_until(lambda: "half.png" in page.find("#text").get_property("value"))
    page.solve()
    assert page.figures("#reports")["xx"] == "0.5"


def test_a_summary_alone_and_a_constant_field(page):
    page.solve(disc(outputs=[]))
    assert "outputs" in page.text("#plot-note") and page.text("#downloads") == ".json"
    page.solve({"grid": disc()["grid"], "boundary": {"dirichlet": 7}, "outputs": None})
    assert "region" in page.text("#quantities")
    assert len(np.unique(page.field_pixels().reshape(-1, 3), axis=0)) <= 2


def statuses(daemon):
    return [job["status"] for job in daemon.get("/v1/jobs").expect(200).json()["jobs"]]


def test_cancel_reaches_the_daemon(blank_page, start_daemon):
    daemon = start_daemon("--workers", "0")
    page = blank_page.open(daemon)
    page.find("#solve").click()
    wait_until(lambda: page.text("#status") == "Queued")
    assert page.find("#progress").is_displayed()
    page.find("#cancel").click()
    assert page.outcome() == "Cancelled"
    wait_until(lambda: statuses(daemon) == ["cancelled"])


def test_stored_jobs_are_opened_kept_and_removed_only_on_request(blank_page, start_daemon):
    daemon = start_daemon()
    stored = daemon.submit(disc(outputs=["solution", "region"]))
    page = blank_page.open(daemon, f"#job={stored}")
    wait_until(lambda: page.text("#status").startswith("Stored job"))
    assert page.point(page.find("#canvas"))["region"] == 1
    page.solve(disc())
    page.find("#keep").click()
    page.solve(disc())
    page.press("#tabs", "Stored jobs")
    wait_until(lambda: len(page.all("#stored-list li")) == 3)
    page.press("#stored-list li:last-child", "Open")
    wait_until(lambda: page.text("#kept") == stored and len(statuses(daemon)) == 2)
    page.press("#tabs", "Stored jobs")
    wait_until(lambda: len(page.all("#stored-list li")) == 2)
    for label in ("Remove", "Really remove"):
        assert daemon.get(f"/v1/jobs/{stored}").status == 200
        page.press("#stored-list li:last-child", label)
    wait_until(lambda: daemon.get(f"/v1/jobs/{stored}").status == 404)


def test_a_token_is_asked_for_once_and_no_job_is_left(blank_page, start_daemon):
    daemon = start_daemon(env={"CFM_TOKEN": "a-long-enough-test-token"})
    page = blank_page.open(daemon)
    assert page.attempt() == "Not solved"
    for token, outcome in [("wrong", "Not solved"), (daemon.token, "Solved")]:
        page.find("#token").send_keys(token, Keys.ENTER)
        assert page.outcome().startswith(outcome)
    page.browser.refresh()
    wait_until(lambda: statuses(daemon) == [])
    page.solve(disc())
    page.solve(disc())
    wait_until(lambda: statuses(daemon) == ["succeeded"])
    assert daemon.token not in daemon.log()
