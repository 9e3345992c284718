"""WebAssembly's vector instructions beside the portable code, in headless Chromium."""

import shutil
import statistics
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import sync_playwright

from results import Job, Results, ratio

PIXELS = {"grey": 1, "RGB": 3, "RGBA weighted": 4}
# The source's size, and the scale.
SHAPES = [(480, 270, 4), (1280, 720, 1.3), (1920, 1080, 0.7), (1920, 1080, 0.2)]
# The first turns are dropped, since the engine optimises a function only once it has run for a while.
TIME = """async (job) => {
    const checks = await import("./checks.js");
    await checks.default();
    const [timed, times] = [new checks.Timed(...job), { simd128: [], portable: [] }];
    for (let turn = 0; turn < 12; turn++) {
        for (const set in times) {
            const started = performance.now();
            timed.run(set);
            if (turn >= 3) times[set].push(performance.now() - started);
        }
    }
    timed.free();
    return times;
}"""


def measure(results: Results, _: Path) -> None:
    build = Path(__file__).parents[1] / "web" / "build"
    site = subprocess.check_output([build, "--quiet", "--example", "checks"], text=True).strip()
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with server, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"]).new_page()
        page.goto(f"http://127.0.0.1:{server.server_port}/sample.png")
        for width, height, scale in SHAPES:
            for pixel, channels in PIXELS.items():
                times = page.evaluate(TIME, ["bicubic", channels, width, height, scale])
                results.browser.append(Job("In a browser", f"{width}x{height}, {scale}x, {pixel}", times))
        server.shutdown()
    speeds = [ratio(job.times, ["portable"], "simd128") for job in results.browser]
    results.at_least("In Chromium, speed over the portable code, geometric mean", statistics.geometric_mean(speeds), 3)
