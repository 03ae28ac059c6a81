import io
import sys

import pytest

from cryocycle.cli import terminal

MEANING = "least temperature difference between the two streams, anywhere along the exchanger"


@pytest.mark.parametrize("width", [40, 70, 200])
def test_a_table_fits_the_terminal_and_loses_nothing(width, monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_width", lambda: width)
    terminal.table([("recuperator.pinch", "0.11066 K", MEANING), ("load.duty", "1 W", "")])
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= width
    assert shown.split() == f"recuperator.pinch 0.11066 K {MEANING} load.duty 1 W".split()


def test_text_that_the_terminal_cannot_encode_is_escaped(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    terminal.line("Kühler 冷")
    assert sys.stdout.buffer.getvalue().decode("cp1252").strip() == r"Kühler \u51b7"


def test_a_terminal_gets_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar("points") as progress:
        progress(3, 8)
    shown = capsys.readouterr()
    assert ("3/8" in shown.err, "━" in shown.err, shown.out) == (True, True, "")
