import click

from gmrfselect.cli.tables import print_table
from gmrfselect.cli.terminal import console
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
