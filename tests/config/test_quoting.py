from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from lcvitals.config.mistakes import read_toml
from lcvitals.config.quoting import one_line, string
from lcvitals.model import InputError


@given(st.text())
@example("C:\\temp\\new\\")
@example("D:\\Bob's runs\\today")
@example('a"\n[history]\nurl = "b')
@example("（１）＂\xa0\x7f\t")
def test_any_text_reads_back_as_it_was(text):
    Path("a.toml").write_text(f"# {one_line(text)}\nkey = {string(text).as_string()}\n", encoding="utf-8")
    assert read_toml(Path("a.toml")) == {"key": text}


def test_a_name_in_no_known_encoding_is_refused():
    with pytest.raises(InputError, match="rename it"):
        string("caf\udce9")
