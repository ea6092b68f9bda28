"""The viewer in headless Chromium. A message in the browser's console fails the test."""
import base64
import io
import json
import os
import re
import shutil

import numpy as np
import pytest
from daemons import ROOT, npy_bytes, wait_until
from PIL import Image
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

pytestmark = pytest.mark.xdist_group("viewer")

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


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, daemon):
        self.browser.get("about:blank")
        self.browser.get(daemon.url)
        wait_until(lambda: self.find("#text").get_property("value"))
        return self

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.find(selector).text

    def press(self, group, label):
        next(each for each in self.all(f"{group} button") if each.text == label).click()

    def choose(self, group, label):
        self.press(group, label)
        wait_until(lambda: self.text(f"{group} [aria-pressed=true]") == label)

    def write(self, job):
        self.browser.execute_script(
            "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))",
            self.find("#text"), job if isinstance(job, str) else json.dumps(job, indent=1))

    def outcome(self):
        wait_until(self.find("#solve").is_enabled, 120)
        return self.text("#status")

    def attempt(self, job=None):
        if job:
            self.write(job)
        self.find("#solve").click()
        return self.outcome()

    def solve(self, job=None):
        assert self.attempt(job).startswith("Solved"), self.text("#problem")

    def figures(self, section):
        return {name.text: value.text
                for name, value in zip(self.all(f"{section} dt"), self.all(f"{section} dd"))}

    def point(self, element, right=0, down=0):
        """The readout with the pointer this far from an element's centre."""
        actions = webdriver.ActionChains(self.browser, duration=0)
        actions.move_to_element(element).move_by_offset(right, down).perform()
        return {name: float(value) for name, value in re.findall(r"(.+) = (.+)",
                                                                 self.text("#readout"))}

    def field_pixels(self):
        """The canvas within its axes, which is its first wide block of opaque pixels."""
        address = self.browser.execute_script("return arguments[0].toDataURL()",
                                              self.find("#canvas"))
        pixels = np.array(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))
        opaque = pixels[..., 3] == 255
        rows = np.flatnonzero(opaque.sum(axis=1) > 100)
        columns = np.flatnonzero(opaque[rows].all(axis=0))
        columns = columns[columns - np.arange(len(columns)) == columns[0]]
        return pixels[np.ix_(rows, columns)][..., :3].astype(int)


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


def test_the_outline_follows_the_interface_within_half_a_cell(page):
    page.solve(disc())
    pixels = page.field_pixels()
    height, width, _ = pixels.shape
    assert width / height == pytest.approx(1.5, rel=0.01)
    rows, columns = np.nonzero(pixels.min(axis=2) > 235)
    x, y = -1 + 3 * (columns + 0.5) / width - 0.5, 1 - 2 * (rows + 0.5) / height - 0.2
    cells_off = abs(np.hypot(x, y) - 0.45) / 0.05
    assert cells_off.max() < 0.5 and cells_off.mean() < 0.15
    assert np.histogram(np.arctan2(y, x), bins=12)[0].min() > 0
    page.find("#show-interfaces").click()
    assert page.field_pixels().min(axis=2).max() < 235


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
    job["interfaces"][0]["name"] = MARKUP
    warning = daemon.solve(job)["warnings"][0]
    page.solve(job)
    assert page.text("#warnings li").endswith(f"{warning['code']}\n{warning['message']}")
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
                        ("result.vti", b"<"), ("result.json", b"{")]:
        page.press("#downloads", name[name.index("."):])
        wait_until(lambda: (tmp_path / name).exists() and (tmp_path / name).stat().st_size)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert np.array_equal(np.load(tmp_path / "solution.npy"), daemon.field(job, {"phi.npy": phi}))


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
