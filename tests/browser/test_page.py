"""The example page as a visitor uses it, with WebGPU and without."""

import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from viewer import Viewer, noise, position_of, positions, write

DROP = """([bytes, name]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    return !document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
# Records the calls to the worker. While `held` is an array, they wait in it until `release()`.
WATCH_CALLS = """{
    const post = Worker.prototype.postMessage;
    window.calls = [];
    Worker.prototype.postMessage = function (call) {
        calls.push(call);
        if (window.held) held.push(() => post.call(this, call));
        else post.call(this, call);
    };
    window.release = () => {
        for (const send of held) send();
        window.held = undefined;
    };
}"""


@pytest.fixture(scope="session")
def photo(tmp_path_factory):
    return write(tmp_path_factory.mktemp("photo") / "photo.png", positions(4032, 3024))


@pytest.fixture
def chart(tmp_path):
    return write(tmp_path / "chart.png", positions(601, 401))


@pytest.fixture
def viewer(new_page, backend):
    page = new_page(backend)
    page.add_init_script(WATCH_CALLS)
    return Viewer(page, backend)


def by_nearest(pixels, width, height):
    rows, columns = ((2 * np.arange(m) + 1) * n // (2 * m) for n, m in zip(pixels.shape, (height, width), strict=False))
    return pixels[rows][:, columns]


def test_it_opens_with_lanczos3_beside_neural_and_passes_over_a_software_adapter(viewer):
    viewer.backend = "on the CPU"
    viewer.page.goto("")
    viewer.shows("sample.png: 384×256 to 1536×1024")
    assert [select.input_value() for select in viewer.page.get_by_label("Method").all()] == ["lanczos3", "neural"]
    assert 0.2 < np.abs(np.subtract(*viewer.panes(), dtype=int)).mean() < 10


def test_both_backends_give_the_same_bytes(new_page, tmp_path):
    path, seen = write(tmp_path / "noise.png", noise(23, 17)), []
    for backend in ["with WebGPU", "on the CPU"]:
        viewer = Viewer(new_page(backend), backend).visit(["bicubic", "neural"]).open(path)
        upscales = viewer.panes()
        viewer.type_scale(0.7)
        viewer.shows("to 16×12")
        seen.append(upscales + viewer.panes())
    assert np.array_equal(*seen) and len({pane.tobytes() for pane in seen[0]}) == 4


def test_only_what_the_panes_show_is_computed_and_not_by_the_page_itself(viewer, photo):
    viewer.visit(["nearest", "lanczos3"]).open(photo)
    for scale, size in [(16, "64512×48384"), (1000, "4032000×3024000"), (1, "4032×3024")]:
        viewer.page.evaluate("calls.length = 0")
        viewer.type_scale(scale)
        viewer.shows(size)
        nearest, _ = viewer.panes()
        height, width, _ = nearest.shape
        assert position_of(nearest[height // 2 + 1, width // 2 + 1]) in [(2016, 1512), (2017, 1513)]
        computed = viewer.page.evaluate("calls.reduce((sum, { args }) => sum + args[2][2] * args[2][3], 0)")
        assert 2 * width * height <= computed <= 2 * (width + 512) * (height + 512) < 2_000_000
    loaded = viewer.page.evaluate("performance.getEntriesByType('resource').map(({ name }) => name)")
    assert any("page.js" in name for name in loaded) and not any(".wasm" in name for name in loaded)


def test_drag_wheel_and_keys_move_both_panes(viewer, chart):
    page = viewer.visit().open(chart).page
    assert viewer.middle() == (300, 200)
    box = viewer.canvas.last.bounding_box()
    x, y = box["x"] + 100, box["y"] + 100
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 200, y + 40, steps=4)
    page.mouse.up()
    assert viewer.middle() == (350, 190)
    page.mouse.wheel(-80, 120)
    assert viewer.middle() == (330, 220)
    for key, middle in [("ArrowRight", (342, 220)), ("ArrowUp", (342, 208)), ("ArrowLeft", (330, 208))]:
        page.keyboard.press(key)
        assert viewer.middle() == middle
    page.keyboard.press("End")
    assert position_of(viewer.same_pane()[-1, -1]) == (600, 400)
    page.keyboard.press("PageDown")
    assert position_of(viewer.same_pane()[-1, -1]) == (600, 400)
    viewer.canvas.first.press("Home")
    assert position_of(viewer.same_pane()[0, 0]) == (0, 0)


def test_a_change_of_scale_keeps_the_middle(viewer, chart):
    viewer.visit().open(chart).canvas.first.press("End")
    middle = viewer.middle()
    for scale in [37.5, 1, 0.1, 4]:
        viewer.type_scale(scale)
        assert viewer.middle() == pytest.approx(middle, abs=1 + 1 / scale)
    for key, scale in [("+", "5.66"), ("+", "8"), ("-", "5.66")]:
        viewer.canvas.first.press(key)
        expect(viewer.scale).to_have_value(scale)
        assert viewer.middle() == pytest.approx(middle, abs=1)
    viewer.page.get_by_role("button", name="Fit").click()
    pane = viewer.same_pane()
    assert (
        pane[..., 3].any(axis=0).sum() in [pane.shape[1] - 1, pane.shape[1]] and float(viewer.scale.input_value()) < 1
    )


def test_a_pinch_keeps_the_point_between_the_fingers(new_page, backend, chart):
    page = new_page(backend, has_touch=True, device_scale_factor=2)
    viewer = Viewer(page, backend).visit().open(chart)
    box, session = viewer.canvas.first.bounding_box(), page.context.new_cdp_session(page)
    x, y = box["x"] + 100, box["y"] + 60

    def under_the_fingers():
        return position_of(viewer.same_pane()[120, 200])

    before = under_the_fingers()
    for kind, gap in [("touchStart", 20), ("touchMove", 40), ("touchMove", 60)]:
        fingers = [{"x": x - gap, "y": y, "id": 0}, {"x": x + gap, "y": y, "id": 1}]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(viewer.scale).to_have_value("12")
    assert under_the_fingers() == pytest.approx(before, abs=1)

    # A touchpad's pinch is the wheel with Ctrl.
    page.mouse.move(x, y)
    page.keyboard.down("Control")
    page.mouse.wheel(0, 200)
    expect(viewer.scale).to_have_value("8.49")
    assert under_the_fingers() == pytest.approx(before, abs=1)


def test_the_saved_file_is_the_whole_of_what_a_pane_shows(viewer, chart, tmp_path):
    viewer.visit().open(chart)
    # At 1.5, every third position is a tie.
    viewer.page.evaluate(DROP, [list(write(tmp_path / "ties", positions(600, 400)).read_bytes()), "ties.png"])
    viewer.type_scale(1.5)
    viewer.shows("ties.png: 600×400 to 900×600")
    name, saved = viewer.download(viewer.save_button.click)
    assert name == "ties-nearest-1.5x.png" and np.array_equal(saved, by_nearest(positions(600, 400), 900, 600))

    viewer.page.get_by_label("Method").first.select_option("lanczos3")
    viewer.canvas.first.press("Home")
    pane, (name, saved) = viewer.panes()[0], viewer.download(viewer.save_button.click)
    assert name == "ties-lanczos3-1.5x.png" and np.array_equal(pane[..., :3], saved[: len(pane), : pane.shape[1]])


def test_alpha_is_kept_and_hidden_colour_does_not_bleed(viewer, tmp_path):
    pixels = np.zeros((10, 10, 4), np.uint8)
    pixels[:, :5] = [250, 200, 100, 255]
    viewer.visit(["bilinear", "nearest"]).open(write(tmp_path / "logo.png", pixels))
    _, saved = viewer.download(viewer.save_button.click)
    assert saved[0, 17:23, 3].tolist() == [255, 223, 159, 96, 32, 0] and (saved[0, :22, :3] == [250, 200, 100]).all()


def test_a_saved_file_matches_its_name_whatever_happens_around_it(viewer, chart, tmp_path):
    page = viewer.visit().open(chart).page
    viewer.type_scale(2)
    expected = ("chart-nearest-2x.png", by_nearest(positions(601, 401), 1202, 802))

    viewer.type_scale(-3)
    page.evaluate(DROP, [[1, 2, 3], "notes.txt"])
    expect(viewer.notice).to_contain_text("notes.txt")
    np.testing.assert_equal(viewer.download(viewer.save_button.click), expected)

    page.evaluate("window.held = []")
    viewer.save_button.click()
    viewer.type_scale(3)
    page.get_by_label("Method").first.select_option("bicubic")
    viewer.choose(write(tmp_path / "other.png", noise(30, 20)))
    expect(page.locator("section > button").last).to_be_disabled()
    np.testing.assert_equal(viewer.download(lambda: page.evaluate("release()")), expected)

    # The pane has no tile of this yet.
    viewer.shows("other.png")
    page.evaluate("window.held = []")
    page.get_by_label("Method").first.select_option("nearest")
    viewer.type_scale(5)
    viewer.save_button.click()
    saved = viewer.download(lambda: page.evaluate("release()"))
    np.testing.assert_equal(saved, ("other-nearest-5x.png", by_nearest(noise(30, 20), 150, 100)))


def test_too_large_a_result_gets_the_largest_scale_that_fits(viewer, photo):
    page, downloads = viewer.visit().open(photo).page, []
    page.on("download", lambda download: downloads.append(download))
    viewer.save_button.click()
    expect(viewer.notice).to_contain_text("too large to save")
    viewer.type_scale(2.87)
    viewer.save_button.click()
    page.evaluate("window.held = []")
    page.get_by_role("button", name="Save at scale 2.86").click()
    assert ["nearest", [11532, 8649]] in [call["args"][1:] for call in page.evaluate("calls")]

    page.get_by_role("button", name="Cancel").click()
    page.evaluate("release()")
    viewer.shows("to 11532×8649")
    expect(viewer.save_button).to_have_text("Save as PNG")
    assert page.evaluate("calls.some(({ name }) => name === 'dropFile')") and not downloads


@pytest.mark.parametrize("slow_file", ["page.js", "resample_web_bg.wasm", "sample.png"])
def test_a_photo_that_is_chosen_while_the_page_loads_is_shown(viewer, tmp_path, slow_file):
    page, path, routes = viewer.page, write(tmp_path / "mine.png", noise(3, 2)), []
    viewer.backend = "on the CPU"
    page.context.route(f"**/{slow_file}", lambda route: routes.append(route))
    page.goto("", wait_until="domcontentloaded")
    while not routes:
        page.wait_for_timeout(10)
    if slow_file == "page.js":
        assert page.evaluate(DROP, [list(path.read_bytes()), path.name]), "the browser would leave the page"
    else:
        viewer.choose(path)
    routes[0].continue_()
    page.wait_for_load_state("networkidle")
    viewer.shows("mine.png: 3×2")
    assert page.evaluate("calls.filter(({ name }) => name === 'open').length") == 1


@pytest.mark.parametrize("backend", ["on the CPU"])
@pytest.mark.parametrize("lost_file", ["view.js", "worker.js", "resample_web.js", "resample_web_bg.wasm"])
def test_a_module_that_fails_to_load_is_reported(viewer, lost_file):
    viewer.page.context.route(f"**/{lost_file}", lambda route: route.fulfill(status=404))
    viewer.page.goto("")
    expect(viewer.page.get_by_role("alert")).to_contain_text("could not load")
    expect(viewer.notice).to_have_class("error")
    expect(viewer.status).not_to_contain_text("Loading")


@pytest.mark.parametrize("backend", ["on the CPU"])
def test_a_worker_that_crashes_is_reported(viewer, chart):
    page = viewer.visit().open(chart).page
    page.workers[0].evaluate("void (self.onmessage = () => { throw new Error('unreachable'); })")
    viewer.type_scale(2)
    expect(viewer.notice).to_contain_text("Reload the page")
    viewer.save_button.click()
    expect(viewer.notice).to_contain_text("was not saved")


def test_an_error_looks_different_and_says_what_would_work(viewer, chart, tmp_path):
    viewer.visit().open(chart).download(viewer.save_button.click)
    expect(viewer.notice).to_contain_text("Saved chart-nearest-4x.png")
    success = viewer.notice.evaluate("(notice) => getComputedStyle(notice).backgroundColor")

    def assert_error(advice):
        expect(viewer.notice).to_contain_text(advice)
        expect(viewer.notice).to_be_visible()
        expect(viewer.notice).not_to_have_css("background-color", success)
        assert not re.search("NaN|backend|undefined|Error", viewer.notice.inner_text())
        viewer.shows("chart.png: 601×401 to 2404×1604")

    for scale in ["", 0, -2, 1e9]:
        viewer.type_scale(scale)
        assert_error("Type a scale from 0.001 to 1000")
        expect(viewer.scale).to_have_value("4")
    viewer.page.evaluate(DROP, [[1, 2, 3], "notes.txt"])
    assert_error("notes.txt is not a picture that this browser can read. Choose a JPEG, PNG or WebP file.")
    viewer.choose(write(tmp_path / "long.png", noise(40000, 1)))
    assert_error("at most 32,767 pixels a side")
    viewer.type_scale(2)
    expect(viewer.notice).to_be_hidden()


def test_the_cpu_takes_over_from_a_device_that_fails(new_page, chart):
    viewer = Viewer(new_page("with WebGPU"), "with WebGPU").visit().open(chart)
    viewer.page.workers[0].evaluate("void (GPUBuffer.prototype.mapAsync = () => Promise.reject(new Error('lost')))")
    viewer.backend = "on the CPU"
    viewer.type_scale(8)
    viewer.shows("to 4808×3208")
    assert viewer.middle() == (300, 200)


def test_a_photo_stands_as_its_camera_was_held(viewer, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(noise(30, 20)).save(tmp_path / "turned.jpg", exif=exif)
    viewer.visit().open(tmp_path / "turned.jpg")
    assert viewer.download(viewer.save_button.click)[1].shape == (120, 80, 3)


def test_it_fits_a_phone_both_ways_with_a_long_name(new_page, backend, tmp_path):
    page = new_page(backend, is_mobile=True, has_touch=True)
    viewer = Viewer(page, backend).visit().open(write(tmp_path / f"{'W' * 200}.png", noise(30, 20)))
    viewer.download(viewer.save_button.click)
    page.evaluate(DROP, [[1, 2, 3], "W" * 200])
    expect(viewer.notice).to_contain_text("not a picture")
    for width, height in [(320, 568), (568, 320), (480, 320), (390, 844)]:
        page.set_viewport_size({"width": width, "height": height})
        viewer.settle()
        assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [width, height]
        for element in page.locator("input, select, button, canvas, p").filter(visible=True).all():
            box = element.bounding_box()
            assert 0 <= box["x"] <= width - box["width"] and 0 <= box["y"] <= height - box["height"], element
        first, second = (canvas.bounding_box() for canvas in viewer.canvas.all())
        assert first["width"] * first["height"] > width * height / 5
        assert first["x"] == second["x"] if width < height else first["y"] == second["y"]
