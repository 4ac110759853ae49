import zipfile

import pytest

import lcvitals
from lcvitals.formats.tables.plate_heights import read_plate_heights
from tests.formats.samples import MAU, TIME, assert_is_the_sample, workbook, written

HEIGHTS = [["Velocity (mm/s)", "Plate height (µm)"], [0.5, 16.25], [1, 12.5], [2, 12.75]]


def test_full_width_brackets_still_give_the_unit(tmp_path):
    sheet = [["Time （s）", "UV （AU）"], *zip(TIME * 60, MAU / 1000, strict=True)]
    assert_is_the_sample(lcvitals.read(workbook(tmp_path, Data=sheet)))


def test_decimal_points_that_excel_took_for_thousands_marks(tmp_path):
    # With German settings, 0.250 stays text and 1500.250 becomes 1500250.
    values = [f"{value:.3f}" if value < 1 else round(value * 1000) for value in MAU]
    with pytest.raises(lcvitals.ReadError, match=r"column 2 .* thousands mark"):
        lcvitals.read(workbook(tmp_path, Data=[["Time (min)", "UV (mAU)"], *zip(TIME, values, strict=True)]))


def test_numbers_stored_as_text(tmp_path):
    values = [f"{value:.3f}" if index % 2 else value for index, value in enumerate(MAU)]
    assert_is_the_sample(lcvitals.read(workbook(tmp_path, Data=list(zip(TIME, values, strict=True)))))


def test_a_workbook_that_breaks_the_standard_gets_advice(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path, Data=HEIGHTS)) as good, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(b"<workbookView ", b'<workbookView WindowWidth="1" '))
    for read in (lcvitals.read, read_plate_heights):
        with pytest.raises(lcvitals.ReadError, match="save it again"):
            read(tmp_path / "a.xlsx")


def test_plate_heights_from_a_workbook(tmp_path, cli):
    path = workbook(tmp_path, Notes=[["Column 42"]], Curve=[["Monday"], [], *HEIGHTS, [4, 16.5]])
    assert read_plate_heights(path) == ([0.5, 1, 2, 4], [16.25, 12.5, 12.75, 16.5])
    assert cli("calc", "van-deemter", path).status == 0


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda folder: workbook(folder, Curve=[*HEIGHTS, [4, "high"]]), "sheet 'Curve': line 5: 'high'"),
        (lambda folder: workbook(folder, Curve=HEIGHTS[1:]), "headings velocity_mm_s and plate_height_um"),
        (lambda folder: written(folder / "a.xls", b"\xd0\xcf\x11\xe0" + bytes(600)), "save it as plain .xlsx"),
        (lambda folder: written(folder / "a.csv", "velocity_mm_s,plate_height_um\n1.5,9\ninf,2\n"), "point 2"),
    ],
)
def test_plate_heights_that_cannot_be_used(write, cause, tmp_path):
    with pytest.raises(lcvitals.ReadError, match=cause):
        read_plate_heights(write(tmp_path))
