from hypothesis import given
from hypothesis import strategies as st

from lcvitals.formats.parsing import lines


@given(st.text("aµ1\n", max_size=30), st.slices(12), st.lists(st.just("x"), max_size=3))
def test_a_long_text_acts_as_its_list_of_lines(tail, part, first):
    text = "0" * 200_001 + "\n" + tail
    ours, plain = lines.lines_of(text), text.split("\n")
    assert (list(ours[part]), ours[-1], "a" in ours[1:]) == (plain[part], plain[-1], "a" in plain[1:])
    assert list(lines.with_first(ours, first)) == first + plain[len(first) :]
