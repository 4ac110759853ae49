"""A result as a chromatographer reads it: the verdict, the figures, then what is wrong or missing."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from lcvitals.analysis.comparing.vendor_table import Pair
from lcvitals.cli.views.output import STYLES, plain_table, printable
from lcvitals.model import Check, Peak, Result
from lcvitals.model.metrics import METRICS

_VERDICTS = {"pass": "PASS", "warn": "WARN", "fail": "FAIL", "not_evaluated": "NO VERDICT"}
_MARKS = {"warn": "!", "fail": "!!"}
_NONE = "–"
_HEADINGS = {
    "retention_min": "tR min",
    "k": "k",
    "plates": "N",
    "reduced_plate_height": "h",
    "tailing": "Tailing",
    "resolution": "Rs",
    "amount": "Amount",
    "purity": "Purity",
    "k_corrected": "k corr.",
    "plates_corrected": "N corr.",
    "reduced_plate_height_corrected": "h corr.",
    "area": "Area",
    "height": "Height",
    "signal_to_noise": "S/N",
    "alpha": "α",
    "area_percent": "Area %",
    "relative_retention": "RRT",
    "asymmetry": "b/a",
    "plate_height_um": "H µm",
    "width_half_min": "w½ min",
    "width_tangent_min": "W min",
    "plates_tangent": "N tangent",
    "plates_area": "N area",
    "plates_foley_dorsey": "N F–D",
    "resolution_tangent": "Rs tangent",
    "peak_to_valley": "p/v",
}
_USUAL = list(_HEADINGS)[:20]
_RUN_FIGURES = {
    "t0_min": "t0",
    "pressure_bar": "pressure",
    "column_pressure_bar": "Δp",
    "viscosity_mpa_s": "η",
    "reduced_velocity": "ν",
    "flow_resistance": "φ",
}
_PEAK_FIGURES = {"k": "k", "plates": "N", "reduced_plate_height": "h", "tailing": "tailing"}
_NOISE_SOURCES = {
    "blank": "the blank",
    "baseline": "the free baseline nearest each peak",
    "estimate": "an estimate where no baseline is free (give --blank to measure it)",
}
_SHOWN_SHARE = 0.001
_MOST_SHOWN = 25


def figure_text(key: str, value: float | None) -> str:
    return _NONE if value is None else METRICS[key].number(value)


def verdict_text(verdict: str) -> Text:
    return Text(_VERDICTS[verdict], STYLES[verdict])


def check_lines(checks: Iterable[Check]) -> list[Text]:
    troubled = sorted((check for check in checks if check.status != "pass"), key=lambda check: check.status)
    return [
        Text.assemble((check.status.upper(), STYLES[check.status]), " ", printable(check.message)) for check in troubled
    ]


def result_view(result: Result, width: int, *, everything: bool = False) -> RenderableType:
    shown = list(result.peaks) if everything else _worth_showing(result.peaks)
    parts: list[RenderableType] = [*_heading(result), _run_figures(result, everything)]
    if shown:
        parts += ["", *_peak_tables(result, shown, width, everything)]
    if hidden := len(result.peaks) - len(shown):
        parts.append(Text(f"Smaller peaks not shown: {hidden} (--all lists them).", "dim"))
    gaps = (f"Gap in {gap.channel} from {gap.start_min:.2f} to {gap.end_min:.2f} min." for gap in result.gaps[:5])
    missing = _missing_lines(result, shown)
    notes = (note for note in result.notes if not any(note.casefold() in line.casefold() for line in missing))
    remarks = [
        Text(printable(line), "dim")
        for line in (*gaps, *missing, *_resolution_lines(shown), *_noise_lines(shown), *notes)
    ]
    return Group(*parts, "", *check_lines(result.checks), _tally(result), *remarks)


def _heading(result: Result) -> list[Text]:
    when = f"{result.acquired:%Y-%m-%d %H:%M}" if result.acquired else None
    title = printable("  ".join(filter(None, (result.sample, when, result.source))))
    labels = {
        "instrument": result.instrument,
        "column": result.column,
        "method": result.method,
        "channel": result.channel,
    }
    about = ", ".join(f"{label} {name}" for label, name in labels.items() if name) + (
        f" ({result.unit})" if result.unit else ""
    )
    return [
        Text.assemble(verdict_text(result.verdict), "  ", (title, "bold")),
        Text(printable(about or "pressure only"), "dim"),
    ]


def _marked(text: str, result: Result, key: str, peak: Peak | None = None) -> Text:
    """With a mark as well as a colour, for a screen or a printer that has none."""
    checks = (
        c for c in result.checks if c.metric == key and c.peak == (peak and peak.name) and (peak is None or peak.name)
    )
    status = min((check.status for check in checks if check.status != "pass"), default=None)
    return Text(f"{_MARKS[status]}{text}", STYLES[status]) if status else Text(text)


def _run_figures(result: Result, everything: bool) -> Text:
    limited = {check.metric for check in result.checks}
    more = {key: m.label for key, m in METRICS.items() if m.scope == "run" and (everything or key in limited)}
    if result.missing.get("t0_corrected_min") is None:
        more["t0_corrected_min"] = "corrected t0"
    if result.elution == "gradient" and result.peaks:
        more["peak_capacity"] = "peak capacity"
    cells = []
    for key, label in (_RUN_FIGURES | more | _RUN_FIGURES).items():
        value = getattr(result, key)
        if value is not None or key in _RUN_FIGURES:
            text = _NONE if value is None else METRICS[key].text(value)
            source = f" ({result.t0_source})" if key == "t0_min" and result.t0_source else ""
            cells.append(Text.assemble((f"{label} ", "bold"), _marked(text, result, key), source))
    return Text("   ").join(cells)


def _worth_showing(peaks: Sequence[Peak]) -> list[Peak]:
    heights = sorted((peak.height or 0.0 for peak in peaks), reverse=True)
    least = max(_SHOWN_SHARE * heights[0], heights[:_MOST_SHOWN][-1] * (len(heights) > _MOST_SHOWN)) if heights else 0.0
    return [peak for peak in peaks if peak.name or peak.height is None or peak.height >= least]


def _peak_tables(result: Result, peaks: Sequence[Peak], width: int, everything: bool) -> list[Table]:
    """As many figures as fit, those with a limit first; with `everything`, the rest in further tables."""
    limited = [check.metric for check in result.checks if check.peak and check.metric in _HEADINGS]
    keys = dict.fromkeys(("retention_min", *limited, *(_HEADINGS if everything else _USUAL)))
    columns = {
        key: [_marked(figure_text(key, getattr(peak, key)), result, key, peak) for peak in peaks]
        for key in keys
        if key in limited or any(getattr(peak, key) is not None for peak in peaks)
    }
    names = [printable(peak.name or str(result.peaks.index(peak) + 1)) for peak in peaks]
    flags = [", ".join(peak.flags) for peak in peaks]
    unit = next((peak.amount_unit for peak in peaks if peak.amount_unit), "")
    headings = _HEADINGS | {"amount": printable(f"Amount {unit}".strip())}
    pages: list[list[str]] = [[]]
    room = free = (
        width - max(map(len, [*names, "Peak"])) - 2 - (min(max(map(len, [*flags, "Flags"])), 14) + 2) * any(flags)
    )
    for key, cells in columns.items():
        needed = max(len(headings[key]), *map(len, cells)) + 2
        if needed > free and pages[-1]:
            pages.append([])
            free = room
        pages[-1].append(key)
        free -= needed
    tables: list[Table] = []
    for page in pages if everything else pages[:1]:
        page.sort(key=list(_HEADINGS).index)
        last = ["Flags"] if any(flags) and not tables else []
        table = plain_table("Peak", *(headings[key] for key in page), *last, left=(0, len(page) + 1))
        for row, name in enumerate(names):
            table.add_row(Text(name), *(columns[key][row] for key in page), *(flags[row : row + 1] if last else ()))
        tables.append(table)
    return tables


def _tally(result: Result) -> Text:
    counts = {status: sum(check.status == status for check in result.checks) for status in ("pass", "warn", "fail")}
    if result.verdict == "not_evaluated":
        lacks_limits = "No verdict: no limit applies. Add limits to the method to get one."
        return Text(lacks_limits if result.limits_apply else "No verdict.")
    words = "{pass} checks passed, {warn} warned, {fail} failed.".format_map(counts)
    return Text.assemble(verdict_text(result.verdict), ": ", words)


def _missing_lines(result: Result, peaks: Sequence[Peak]) -> list[str]:
    """Each reason once, with the figures that it holds back."""
    held_back: dict[str, dict[str, None]] = {}

    def note(label: str, reasons: str) -> None:
        for reason in filter(None, reasons.split("; ")):
            held_back.setdefault(reason, {})[label] = None

    for key, label in _RUN_FIGURES.items():
        note(label, result.missing.get(key, ""))
    for key, label in _PEAK_FIGURES.items():
        lacking = [peak for peak in peaks if key in peak.missing]
        for peak in lacking:
            for reason in peak.missing[key].split("; "):
                if all(reason in other.missing.get(key, "") for other in peaks):
                    note(label, reason)
                elif peak.name:
                    note(f"{label} of {peak.name}", reason)
    return [f"No {', '.join(labels)}: {reason}." for reason, labels in held_back.items()]


def _resolution_lines(peaks: Sequence[Peak]) -> list[str]:
    """What each resolution is measured to. For unnamed peaks in a row, once will do."""
    above = dict(zip((peak.retention_min for peak in peaks[1:]), (peak.retention_min for peak in peaks), strict=False))
    measured = [peak for peak in peaks if peak.resolution_to and (peak.resolution or peak.resolution_tangent)]
    plain = [peak for peak in measured if not peak.name and peak.peak_before_min == above.get(peak.retention_min)]
    pairs = [f"of {peak.label} to {peak.resolution_to}" for peak in measured if peak not in plain]
    pairs += [f"of each {'other ' * bool(pairs)}peak to the one above it"] * bool(plain)
    return [f"Rs is {'; '.join(pairs)}."] if pairs else []


def _noise_lines(peaks: Sequence[Peak]) -> list[str]:
    sources = {peak.noise_source for peak in peaks}
    words = [words for source, words in _NOISE_SOURCES.items() if source in sources]
    return [f"S/N takes its noise from {', or '.join(words)}."] if words else []


def comparison_view(pairs: Sequence[Pair]) -> RenderableType:
    if not pairs:
        return "\nThe file has no peak table of the vendor's for this channel."
    keys = ("height", "area", "plates", "tailing")
    table = plain_table(
        "tR min", *(h for key in keys for h in (_HEADINGS[key], "vendor", "diff. %")), "N tangent", left=()
    )
    for vendor, ours in pairs:
        cells = []
        for key in keys:
            own, theirs = getattr(ours, key, None), getattr(vendor, key)
            cells += [
                figure_text(key, own),
                figure_text(key, theirs),
                f"{100 * (own / theirs - 1):+.1f}" if own and theirs else "",
            ]
        table.add_row(
            f"{vendor.retention_min:.3f}", *cells, figure_text("plates", ours.plates_tangent if ours else None)
        )
    remark = "Our N is at half height. Data systems often use tangents, whatever their heading says."
    return Group("", Text("Beside the vendor's peak table", "bold"), table, Text(remark, "dim"))
