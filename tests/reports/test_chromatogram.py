from itertools import combinations

import pytest

import lcvitals
from lcvitals.reports import fonts
from lcvitals.reports.chromatogram import chromatogram_figure, save_figure
from tests.synthetic import TruePeak, run_of


def figure_of(peaks, names, sample=None):
    run = run_of(peaks, pressure_bar=80, sample=sample)
    expected = [{"name": name, "retention_min": p.retention_min} for name, p in zip(names, peaks, strict=False)]
    return chromatogram_figure(run, lcvitals.analyze(run, method={"peaks": expected, "t0_min": 1}))


@pytest.mark.parametrize("count", [3, 100])
def test_labels_neither_collide_nor_leave_the_axes(count):
    peaks = [TruePeak(1 + 0.07 * index, 0.008, 100 - index / 2) for index in range(count)]
    figure = figure_of(peaks, ["2-(4-isobutylphenyl)propanoic acid, " * 3, "second", "third"])
    figure.draw_without_rendering()
    axes = figure.axes[0]
    texts = [text for text in axes.texts if text.get_text()]
    boxes = [text.get_window_extent() for text in texts]
    assert all(any(name in text.get_text() for text in texts) for name in ("isobutyl", "second", "third"))
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(axes.bbox.contains(*box.p0) and axes.bbox.contains(*box.p1) for box in boxes)


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_names_in_any_script_give_no_warning(kind, tmp_path):
    figure = figure_of([TruePeak(3, 0.03), TruePeak(5, 0.03)], ["咖啡因 $1", "カフェイン α"], sample="標準品\t1")
    save_figure(figure, tmp_path / f"run.{kind}")
    assert any("$1" in text.get_text() for text in figure.axes[0].texts)


def test_letters_go_to_a_font_that_has_them_or_are_left_out(monkeypatch):
    known = {"DejaVu Sans": "peak 1", "Yu Gothic": "カフェイン"}
    monkeypatch.setattr(fonts, "_letters", lambda family: frozenset(map(ord, known.get(family, ""))))
    text, font = fonts.writable("peak カフェイン 咖啡因 1")
    assert (text, font["family"]) == ("peak カフェイン … 1", ["DejaVu Sans", "Yu Gothic"])
