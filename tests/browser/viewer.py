"""The example page's controls, and the pictures that the tests give it."""

import base64
import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect


def positions(width, height):
    """A picture in which each pixel's colour tells where it is, up to 4,096 a side."""
    y, x = np.indices((height, width), np.uint16)
    return np.dstack([x % 256, y % 256, x // 256 * 16 + y // 256]).astype(np.uint8)


def position_of(pixel):
    red, green, blue, alpha = map(int, pixel)
    assert alpha == 255
    return blue // 16 * 256 + red, blue % 16 * 256 + green


def noise(width, height, channels=3):
    return np.random.default_rng(1).integers(0, 256, (height, width, channels), np.uint8)


def write(path, pixels):
    Image.fromarray(pixels).save(path, "PNG", compress_level=1)
    return path


class Viewer:
    def __init__(self, page, backend):
        self.page, self.backend = page, backend
        self.status, self.notice = page.get_by_role("status"), page.locator("#notice")
        self.scale, self.canvas = page.get_by_label("Scale"), page.locator("canvas")
        self.save_button = page.locator("section > button").first

    def visit(self, methods=("nearest", "nearest")):
        """Starts without the sample, which would take a software adapter long."""
        self.page.route("**/sample.png", lambda route: route.abort())
        self.page.goto("?software-gpu")
        for select, method in zip(self.page.get_by_label("Method").all(), methods, strict=True):
            select.select_option(method)
        return self

    def choose(self, path):
        self.page.locator("#file").set_input_files(path)

    def open(self, path):
        self.choose(path)
        self.shows(f"{path.name[-20:]}: ")
        return self

    def shows(self, text):
        expect(self.status).to_contain_text(text)
        self.settle()
        expect(self.status).to_contain_text(self.backend)

    def settle(self):
        """Waits until both panes have all of their tiles."""
        self.page.evaluate("new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)))")
        self.page.wait_for_function("document.querySelectorAll('[aria-busy=false]').length === 2")

    def type_scale(self, scale):
        self.scale.fill(str(scale))
        self.scale.press("Enter")

    def panes(self):
        self.settle()
        addresses = self.canvas.evaluate_all("(all) => all.map((canvas) => canvas.toDataURL())")
        return [np.asarray(Image.open(io.BytesIO(base64.b64decode(it.split(",")[1])))) for it in addresses]

    def same_pane(self):
        first, second = self.panes()
        assert np.array_equal(first, second)
        return first

    def middle(self):
        """The pixel of `positions` in the middle of both panes."""
        pane = self.same_pane()
        return position_of(pane[pane.shape[0] // 2, pane.shape[1] // 2])

    def download(self, action):
        with self.page.expect_download() as saving:
            action()
        return saving.value.suggested_filename, np.asarray(Image.open(saving.value.path()))
