"""Splits a page of the manual into its prose and its blocks of code."""
import re
from collections import namedtuple

from daemons import ROOT

FENCE = re.compile(r'^( *)```(\w*)(?: title="([^"]+)")?\n(.*?)^\1```$', re.MULTILINE | re.DOTALL)

Block = namedtuple("Block", "line language title text")


def blocks(page):
    text = (ROOT / page).read_text()
    return [Block(text.count("\n", 0, found.start()) + 1, found[2], found[3],
                  re.sub(f"(?m)^{found[1]}", "", found[4])) for found in FENCE.finditer(text)]


def prose(path):
    return FENCE.sub("", path.read_text())
