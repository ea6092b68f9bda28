"""The viewer's page, as a user handles it."""
import base64
import io
import json
import re

import numpy as np
from daemons import wait_until
from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.by import By


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, daemon, fragment=""):
        self.browser.get("about:blank")
        self.browser.get(f"{daemon.url}/{fragment}")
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
        names = self.all(f"{section} dt:not(.heading)")
        return {name.text: value.text for name, value in zip(names, self.all(f"{section} dd"))}

    def point(self, element, right=0, down=0):
        """The readout with the pointer this far from an element's centre."""
        actions = webdriver.ActionChains(self.browser, duration=0)
        actions.move_to_element(element).move_by_offset(right, down).perform()
        return {name: float(value) for name, value in re.findall(r"(.+) = (.+)",
                                                                 self.text("#readout"))}

    def drag(self, start, offset):
        """Over the picture, from a place counted from its centre."""
        actions = webdriver.ActionChains(self.browser, duration=0)
        actions.move_to_element(self.find("#canvas")).move_by_offset(*start)
        actions.click_and_hold().move_by_offset(*offset).release().perform()

    def pixels(self, selector):
        address = self.browser.execute_script("return arguments[0].toDataURL()",
                                              self.find(selector))
        return np.array(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))

    def field_pixels(self):
        """The canvas within its axes, which is its first wide block of opaque pixels."""
        pixels = self.pixels("#canvas")
        opaque = pixels[..., 3] == 255
        rows = np.flatnonzero(opaque.sum(axis=1) > 100)
        columns = np.flatnonzero(opaque[rows].all(axis=0))
        columns = columns[columns - np.arange(len(columns)) == columns[0]]
        return pixels[np.ix_(rows, columns)][..., :3].astype(int)
