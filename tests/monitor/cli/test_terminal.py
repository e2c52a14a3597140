import io
import sys

from monitor.cli.terminal import progress_bar, say


def test_text_cannot_steer_the_terminal(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii", newline="\n", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    say("[red]\x1b[2J°C\n")
    assert stream.buffer.getvalue() == rb"[red]\x1b[2J\xb0C\n" + b"\n"


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Replaying") as progress:
        progress(0.4)
    assert "40%" in stream.getvalue()
