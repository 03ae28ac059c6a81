import pandas as pd
import pytest

from cryocycle.cases.files import atomic_write, check_writable, csv_cell, csv_text, write_table
from cryocycle.core.errors import InputError


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write("half of the new")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("kept.txt", "old")]


def test_a_link_stays_a_link_and_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with atomic_write(link) as file:
        file.write("new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600


def test_an_unwritable_path_is_refused_without_leaving_anything(tmp_path):
    check_writable(tmp_path / "fine.csv")
    for path, message in [(tmp_path, "folder"), (tmp_path / "no" / "a.csv", "no such file")]:
        with pytest.raises(InputError, match=message):
            check_writable(path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "'quoted"])
def test_text_is_never_a_formula_and_reads_back(text):
    assert csv_cell(text) == csv_cell(f"\t{text}") == f"'{text}"
    assert csv_text(csv_cell(text)) == text


def test_a_table_carries_its_format_and_keeps_numbers_as_numbers(tmp_path):
    write_table(tmp_path / "t.csv", pd.DataFrame({"mode": ["=1+1"], "work": [-1.5]}))
    assert (tmp_path / "t.csv").read_text() == "mode,work,format\n'=1+1,-1.5,1\n"
