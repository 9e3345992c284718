"""A server for the built page, and two browsers: one with WebGPU, and one without."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

FLAGS = {"with WebGPU": ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader"], "on the CPU": ["--disable-gpu"]}
# CI runs these at the lowest priority, beside compilers.
TIMEOUT = 180_000
expect.set_options(timeout=TIMEOUT)


@pytest.fixture(scope="session")
def address():
    handler = partial(SimpleHTTPRequestHandler, directory=os.environ["SITE"])
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="session")
def browsers():
    with sync_playwright() as playwright:
        launch = partial(playwright.chromium.launch, executable_path=shutil.which("chromium"))
        yield {backend: launch(args=flags) for backend, flags in FLAGS.items()}


@pytest.fixture(params=FLAGS)
def backend(request):
    """The words by which the page names it."""
    return request.param


@pytest.fixture
def new_page(browsers, address):
    """Opens blank pages, and fails the test if one of them leaves an exception uncaught."""
    pages, uncaught = [], []

    def open_page(backend, **options):
        page = browsers[backend].new_page(base_url=address, **{"viewport": {"width": 700, "height": 500}, **options})
        page.set_default_timeout(TIMEOUT)
        page.on("pageerror", lambda error: uncaught.append(error))
        page.on("console", lambda message: print(message.text))
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not uncaught
