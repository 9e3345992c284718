"""The example page as a visitor uses it, and `checks.rs` inside it."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

SITE = Path(os.environ["SITE"])
WEBGPU = ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader"]
DIGESTS = """Promise.all([...document.querySelectorAll("canvas")].map(async (canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return [new Set(data).size, ...new Uint32Array(await crypto.subtle.digest("SHA-256", data))];
}))"""
DROP = """async ([address, name]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([await (await fetch(address)).blob()], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@contextmanager
def visit(flags):
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=SITE))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page, complaints = browser.new_page(), []
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("console", lambda message: print(message.text))
        page.goto(f"http://127.0.0.1:{server.server_port}/")
        wait_for(page, "sample.png: 384×256 to 1536×1024")
        yield page
        assert not complaints
        server.shutdown()


def wait_for(page, status):
    expect(page.get_by_role("status")).to_contain_text(status, timeout=120_000)


def use(page, backend):
    """Digests of both results, for an upscale and a downscale."""
    wait_for(page, backend)
    digests = page.evaluate(DIGESTS)
    page.get_by_label("Method").first.select_option("bicubic")
    page.get_by_label("Scale").fill("0.3")
    page.get_by_label("Scale").blur()
    wait_for(page, f"to 115×77, {backend}")
    return digests + page.evaluate(DIGESTS)


def test_the_page_gives_the_same_bytes_with_webgpu_and_without():
    with visit(WEBGPU) as page:
        page.screenshot(path=SITE / "screenshot.png")
        with_webgpu = use(page, "with WebGPU")
    with visit(["--disable-gpu"]) as page:
        assert use(page, "on the CPU") == with_webgpu
    assert len(set(map(tuple, with_webgpu))) == 4 and all(levels > 100 for levels, *_ in with_webgpu)


def test_a_picture_is_dropped_and_saved():
    with visit(WEBGPU) as page:
        page.evaluate(DROP, ["page.js", "notes.txt"])
        wait_for(page, "notes.txt is not a picture")
        page.evaluate(DROP, ["sample.png", "mine.png"])
        wait_for(page, "mine.png: 384×256")
        with page.expect_download() as saving:
            page.get_by_role("button", name="Save").last.click()
        assert saving.value.suggested_filename == "mine-lanczos3.png"
        page.locator("#file").set_input_files(saving.value.path())
        wait_for(page, "1536×1024 to 6144×4096")


@pytest.mark.parametrize(
    "check",
    [
        "resizes",
        "warps",
        "mipmaps",
        "video_and_crops",
        "late_errors",
        "blocking_calls",
        "vectors_agree_with_portable_code",
        "streams_on_one_thread",
    ],
)
def test_the_library(check):
    with visit(WEBGPU) as page:
        run = "async (name) => { const it = await import('./checks.js'); await it.default(); return it[name](); }"
        assert page.evaluate(run, check) > 0
