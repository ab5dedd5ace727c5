"""The progress bar."""

import io
import sys
import threading

import pytest

from narrows.control import bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "quiet_seconds", "is_shown"), [(Terminal, 0, True), (Terminal, 1e9, False), (io.StringIO, 0, False)]
)
def test_a_bar_shows_only_on_a_terminal_and_after_a_while(monkeypatch, stream, quiet_seconds, is_shown):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(bar, "QUIET_SECONDS", quiet_seconds)
    threads = threading.active_count()
    with bar.progress_bar("counting", 8, "sheep") as advance:
        advance(2)
        advance(100)
    shown = sys.stderr.getvalue()
    assert ("counting:  25%" in shown and "2/8" in shown) if is_shown else shown == ""
    assert threading.active_count() == threads


def test_a_program_without_a_console_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    monkeypatch.setattr(bar, "QUIET_SECONDS", 0)
    with bar.progress_bar("counting", 1) as advance:
        advance(1)
