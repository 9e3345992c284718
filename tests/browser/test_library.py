"""Runs `checks.rs` in the browser."""

import pytest

RUN = "async (name) => { const it = await import('./checks.js'); await it.default(); return it[name](); }"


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
def test_the_library(new_page, check):
    page = new_page("with WebGPU")
    page.goto("sample.png")
    assert page.evaluate(RUN, check) > 0
