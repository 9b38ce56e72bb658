import click
import pytest

from gmrfselect.cli.tables import print_table
from gmrfselect.cli.terminal import Terminal, console
from gmrfselect.report.tables import Entry, TextTable


def test_a_wide_table_is_split_and_its_text_stays_text(monkeypatch):
    header = ["", *(f"[bold]method-{k}" for k in range(6))]
    entries = [Entry(f"0.{k}234 ± 0.0011") for k in range(6)]
    table = TextTable(
        name="t", caption="", header=header, rows=[("θ :smile:", entries)], footnotes={}
    )
    monkeypatch.setenv("FORCE_COLOR", "1")
    screen = console(stderr=False)
    screen.width = 50
    with screen.capture() as captured:
        print_table(table, screen)
    lines = click.unstyle(captured.get()).splitlines()
    assert max(map(len, lines)) <= 50 and sum("θ :smile:" in line for line in lines) == 3
    for text in (*header, *(entry.text for entry in entries)):
        assert any(text in line for line in lines)


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_job_with_no_message_is_named_unless_ctrl_c_ended_it(tmp_path, capsys, is_interrupted):
    terminal = Terminal(None, {}, is_command=True, is_brief=True, is_silent=False)
    terminal.show_failed_job(tmp_path / "mine.log")
    terminal.is_interrupted = is_interrupted
    terminal.close()
    assert ("The job mine failed" in capsys.readouterr().err) != is_interrupted
