import sys

import pytest

from hsml.cli.tables import summary_text
from hsml.evaluation.tables import Table


@pytest.mark.parametrize(("on_terminal", "blocks"), [(True, 3), (False, 1)])
def test_a_wide_table_continues_below_on_a_terminal(monkeypatch, on_terminal, blocks):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: on_terminal)
    cells = [f"0.{n}0 (0.1 to 1)" for n in range(5)]
    text = summary_text("Data", [Table("Scores", ["", *"abcde"], [["east", *cells]], "so " * 30)])
    assert text.count("east") == blocks
    assert [text.count(cell) for cell in cells] == [1] * 5
    assert (max(map(len, text.splitlines())) <= 40) == on_terminal
