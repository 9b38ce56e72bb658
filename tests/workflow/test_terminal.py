import io

import click
import plain
from rich.console import Console

from gmrfselect.cli.progress import Bar
from gmrfselect.cli.tables import print_table
from gmrfselect.cli.terminal import console
from gmrfselect.report.tables import Entry, TextTable
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.workflow.plan import Plan


def test_the_time_left_follows_the_fits_that_are_done(folder):
    run = Plan(load_study(plain.small_study(chunk_size=6))).next_run()
    bar = Bar(run, Console(file=io.StringIO()))
    assert bar.status() == "0 of 24 fits"
    bar.began -= 600
    bar.job_finished("one/cls/0-6")
    assert bar.status() == "6 of 24 fits, about 30 min left"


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
