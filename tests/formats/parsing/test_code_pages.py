from datetime import datetime

import pytest

import lcvitals
from lcvitals.formats.parsing.dates import read_date
from lcvitals.model.text import decode
from tests.formats.samples import labsolutions_text, written


@pytest.mark.parametrize("own", ["UTF-8", "cp1252", "cp932", "cp936", "cp1251"])
@pytest.mark.parametrize(
    ("page", "afternoon", "sample"),
    [
        ("big5", "下午", "咖啡因"),
        ("gbk", "下午", "咖啡因"),
        ("cp932", "午後", "カフェイン表"),
        ("cp949", "오후", "카페인"),
        ("cp1253", "μμ", "καφεΐνη"),
    ],
)
def test_no_code_page_changes_a_time(page, afternoon, sample, own, tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: own)
    text = labsolutions_text().replace("02/08/2023 17", f"2023/8/2 {afternoon} 05").replace("SST µ", sample)
    run = lcvitals.read(written(tmp_path / "run.txt", text.encode(page)))
    assert (run.acquired, run.sample, run.notes) == (datetime(2023, 8, 2, 17, 8, 21), sample, ())


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp932", "カフェインのシステムてきごうせいしけん"),
        ("cp949", "카페인 시스템 적합성 시험"),
        ("cp1251", "Кофеин, раствор сравнения"),
        ("cp1252", "Größe 5 µm, 25 °C, Lösung für Säule, solução padrão, à côté, Ærø, ±0,5 µL, ÄÖÜß"),
    ],
)
def test_a_name_alone_tells_its_script(page, text):
    assert decode(f"Sample Name\t{text}\n".encode(page)) == f"Sample Name\t{text}\n"


@pytest.mark.parametrize(
    ("time", "doubted"),
    [
        ("?? 01:08:45", True),
        ("¤U¤È 01:08:45", True),
        ("01:08:45 du.", True),
        ("?? 13:08:45", False),
        ("01:08:45", False),
        ("01:08:45 AEST", False),
        ("01:08:45 +02:00", False),
        ("01:08:45 Central European Time", False),
    ],
)
def test_a_half_of_the_day_that_cannot_be_told_gets_a_note(time, doubted):
    assert bool(read_date(f"2020/3/17 {time}").notes) == doubted
