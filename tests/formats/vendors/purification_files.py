"""UNICORN's and Bio-Rad's exports, and the other texts that hold several signals, with the run of `samples`."""

from itertools import zip_longest

import numpy as np
import xlwt

from tests.formats.samples import BAR, MAU, NM, SPECTRA, TIME, rows, written

FLOW = 2.5


def unicorn_rows(axis="ml", prefix="", flow=True):
    at = TIME * (FLOW if axis == "ml" else 1)
    curves = [
        ("Run Log", "Logbook", [0] * 60, [f"Step {number}; valve, 1" for number in range(60)]),
        ("Cond", "mS/cm", at[::4], 15 + BAR[::4] / 100),
        ("UV 1_280", "mAU", at, MAU),
        ("Sample pressure", "MPa", at[::2], BAR[::2] / 100),
        ("PreC pressure", "MPa", at, BAR / 10),
        ("Fraction", "(Fractions)", [1, 2, 3], ["1", "2", "Waste"]),
        *([("System flow", "ml/min", at[::8], [0.5, *[FLOW] * 30])] if flow else []),
        ("pH", "", at[::8], 7 + 0 * at[::8]),
    ]
    columns = []
    for name, unit, places, values in curves:
        columns.append(["Chrom.1", prefix + name, axis, *np.asarray(places).tolist()])
        columns.append([None, None, unit, *np.asarray(values).tolist()])
    return [list(row) for row in zip_longest(*columns)]


def as_text(table, separator="\t", mark="."):
    def cell(value, row):
        text = "" if value is None else f"{value:.6f}".replace(".", mark) if not isinstance(value, str) else value
        return f'"{text}"' if separator in text or (row > 2 and isinstance(value, str)) else text

    return "".join(separator.join(cell(value, at) for value in row) + "\r\n" for at, row in enumerate(table))


def unicorn(folder):
    return written(folder / "unicorn.csv", as_text(unicorn_rows()).encode("utf-16"))


def old_workbook(folder, table):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Curves")
    for number, row in enumerate(table):
        for column, value in enumerate(row):
            if value is not None:
                sheet.write(number, column, value)
    book.save(folder / "run.xls")
    return folder / "run.xls"


def unicorn_xls(folder):
    return old_workbook(folder, unicorn_rows("min", "Pulse 3:10_"))


def ngc(folder):
    head = [["run"] * 4, ["UV (280 nm)_volume", "UV (280 nm)_mAU", "System Pressure_volume", "System Pressure_psi"]]
    volumes = TIME[::5] * FLOW
    volumes[20] = volumes[19] - 0.01
    body = zip_longest(TIME * FLOW, MAU, volumes, BAR[::5] / 0.0689476)
    return written(folder / "ngc.csv", as_text([*head, *body], ","))


def biologic(folder):
    head = "Run Name,SST\nRun Date,02:10:17 PM   08-21-22\nPoints/Second, 2.00\nNumber of Records,   241\nTime,Second\n"
    head += "UV,AU\nQuadTec 1, (280.0 nm), AU\nGradient Pump,%B\nGP Pressure,PSI\nVolume,ml\n"
    head += "Time,UV,QuadTec 1,Gradient Pump,GP Pressure,Volume\n"
    columns = (TIME * 60, 0 * TIME, MAU / 1000, TIME * 20, BAR / 0.0689476, (TIME * FLOW).round(1))
    return written(folder / "biologic.txt", head + rows(*columns, separator=",", form="{:10.6f}"))


def chromtab(folder, repeat=True):
    head = '"Path","File","Date Acquired","Sample","Misc"\n"C:\\DATA\\","A.D","12 Mar 2019  10:31","SST",""\n'
    first = '"TIC: A.D\\data.ms"\n' + rows(TIME[::2], BAR[::2], separator=",")
    second = '"Signal: A.D\\DAD1A.ch"\n' + rows(TIME, MAU, separator=",")
    return written(folder / "CHROMTAB.CSV", head + first + head * repeat + second)


def pda_matrix(folder):
    head = "DATA_TYPE\tPDAChromatogram\nTIME_INTERVAL\t500msec\nWL_INTERVAL\t2.00nm\nSTART_TIME\t0.0000min\n"
    head += f"END_TIME\t2.0000min\nSTART_WL\t{NM[0]}.00nm\nEND_WL\t{NM[-1]}.00nm\nTIME_NPOINTS\t241\nWL_NPOINTS\t6\n"
    body = rows(*SPECTRA.T * 1000, form="{:.0f}").replace("\n", "\t\n")
    return written(folder / "matrix.txt", head + "INTENSITY_UNIT\tmicroAU\nINTENSITY\n" + body)


ALL = [unicorn, unicorn_xls, ngc, biologic, chromtab, pda_matrix]
