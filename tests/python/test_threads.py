"""Signals, arrays that threads share, and the threads of a forked worker."""

import multiprocessing
import os
import signal

import numpy as np
import pytest

import wgpu_resample as wr

SLOW = dict(method="lanczos4", backend="cpu", threads=1)


class Done(Exception):
    pass


def during_a_long_call(out, visit):
    """Runs `visit` in a signal's handler while `out` is being written, and then ends that call."""

    def handler(*_):
        if out[0].all():
            signal.setitimer(signal.ITIMER_REAL, 0)
            visit()
            raise Done

    before = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        with pytest.raises(Done):
            wr.warp(np.ones(out.shape, "float32"), [[1, 0, 0.5], [0, 1, 0.5]], edge="clamp", out=out, **SLOW)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_a_signal_ends_a_long_call_midway():
    out = np.zeros((4000, 3000, 3), "float32")
    during_a_long_call(out, lambda: None)
    assert out[0].all() and not out[-1].any()
    assert wr.resize(np.uint8([[7]]), (2, 1), **SLOW).tolist() == [[7, 7]]


def test_a_strided_view_that_is_in_use_is_refused_and_its_neighbour_is_not():
    canvas, small = np.zeros((4000, 3100, 3), "float32"), np.ones((2, 2, 3), "float32")

    def visit():
        for view in canvas[5:9, 2999:3003], canvas[7:8]:
            with pytest.raises(ValueError, match="out is in use"):
                wr.resize(small, view.shape[1::-1], out=view)
            with pytest.raises(ValueError, match="being written"):
                wr.resize(view, (2, 2))
        wr.resize(small, (100, 4), out=canvas[5:9, 3000:])

    during_a_long_call(canvas[:, :3000], visit)
    assert canvas[5:9, 3000:].all() and wr.resize(canvas[7:8], (2, 2)).any()


def new_threads(count):
    before = len(os.listdir("/proc/self/task"))
    wr.resize(np.zeros((900, 900, 3), "uint8"), (1000, 1000), threads=count)
    return len(os.listdir("/proc/self/task")) - before


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_worker_starts_only_the_threads_that_it_asks_for():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(new_threads, [1, 3, 3]).get(timeout=60) == [0, 2, 0]
