from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from lcvitals.analysis.sequences import judge
from lcvitals.config import Method
from lcvitals.model.sequence import InjectedPeak, Injection, Judgement, Trouble

RSD, BRACKET = {"area_rsd_percent": {"max": "2.0"}}, {"bracket_difference_percent": {"max": "2.0"}}
CARRYOVER = {"carryover_percent": {"max": "0.1"}}
SST = "SST1=100 SST2=100.2 SST3=99.8"


def judged(plan, limits=RSD | BRACKET, **keys):
    """A word is `name[:type][=area[@minutes]]`; a `!` before it fails its own limits."""
    table = {"name": "m", "replicates": 3, "suitability_samples": ["SST*"], "limits": limits}
    table |= {"peaks": [{"name": "A", "retention_min": 5}]} | keys
    method = Method(**{key: value for key, value in table.items() if value is not None})
    injections = []
    for number, word in enumerate(plan.split(), 1):
        about, _, size = word.lstrip("!").partition("=")
        (name, _, kind), (area, _, at) = about.partition(":"), size.partition("@")
        peak = InjectedPeak("A" if method.peaks else None, float(at or 5), float(area or 100), 10, 0.1)
        is_bad = word.startswith("!")
        injections.append(
            Injection(
                run_id=number,
                time=datetime(2030, 1, 1, tzinfo=UTC) + timedelta(minutes=number),
                sample=name,
                sample_type=kind or None,
                method="m",
                peaks=(peak,) if peak.area else (),
                verdict="fail" if is_bad else "not_evaluated",
                troubles=(Trouble("plates", "A", 1, "fail", "too few plates"),) * is_bad,
            )
        )
    judgement = judge(injections, {"m": method}, lambda _: None)
    assert Judgement.from_json(judgement.to_json()) == judgement
    return judgement


BRK = {"bracket_samples": ["BRK*"]}


@pytest.mark.parametrize(
    ("plan", "keys", "verdict", "affected", "alarms"),
    [
        (f"{SST} a SST4", {}, "pass", "", False),
        (f"{SST} a SST4 b SST5=90", {}, "fail", "b", True),
        (f"{SST} a SST4 b SST5=90", {"bracket_samples": ["SST*"]}, "fail", "b", True),
        (f"{SST} a SST4=90 SST5=90 SST6=90 b SST7=90", {}, "fail", "a", True),
        (f"{SST} a BRK=103 b BRK", BRK, "fail", "a", True),
        (f"{SST} a BRK=103 b BRK=103", BRK, "fail", "a b", True),
        (f"{SST} a BRK=0", BRK, "fail", "a", True),
        (f"{SST} a BRK b !BRK", BRK, "fail", "b", False),
        (f"{SST} a BRK b", BRK, "incomplete", "b", False),
        (f"{SST} a BRK=100@5.2", BRK, "warn", "", False),
        (f"{SST} a BRK=100@5.1", BRK | {"limits": {"retention_drift_percent": {"max": 1}}}, "fail", "a", True),
        (f"{SST} a", {"limits": RSD}, "pass", "", False),
        (f"a {SST} b", {"limits": RSD}, "incomplete", "a", True),
        (f"SST1 SST2 a {SST} b", {"limits": RSD}, "incomplete", "a", True),
        (f"Wash Blank=0 {SST} Shutdown=0", {}, "pass", "", False),
        ("SST1 Blank=0 SST2 SST3", {}, "pass", "", False),
        ("SSTa SSTb SSTc", {}, "pass", "", False),
        (f"SST-resolution=7 {SST}", {}, "pass", "", False),
        (f"!SST-resolution=7 {SST} a", {"limits": RSD}, "fail", "a", False),
        (f"SST0=80 {SST} a", {"limits": RSD}, "warn", "", False),
        (f"SST1=80 SST2 SST3 Blank=0 {SST} a", {"limits": RSD}, "warn", "", False),
        (f"SST1=80 SST2 SST3 a {SST} b", {"limits": RSD}, "fail", "a", True),
        ("SST1 SST2=0 SST3 a", {"limits": RSD}, "fail", "a", True),
        ("SST1=0 SST2 SST3 a", {"limits": RSD, "peaks": None}, "fail", "a", True),
        (f"{SST} a SST4=90", {"peaks": None}, "fail", "a", True),
        (f"{SST} Blank=0.2 a", {"limits": CARRYOVER}, "fail", "a", True),
        (f"{SST} Blank=0.09 a", {"limits": CARRYOVER}, "pass", "", False),
        (f"{SST} Blank=5@5.2 a", {"limits": CARRYOVER}, "pass", "", False),
        (f"Blank=5 {SST} a", {"limits": RSD | CARRYOVER}, "warn", "", False),
        (f"Blank=5 Blank=0 {SST} a", {"limits": RSD | CARRYOVER}, "pass", "", False),
        (f"Blank=5 {SST} a", {"limits": {"interference_percent": {"max": 1}}}, "fail", "a", True),
        ("SST a SST SST b SST=90", {"limits": BRACKET, "replicates": None}, "fail", "b", True),
        (
            "w:blank=0 R1:standard R2:standard R3:standard a:sample R4:standard=90",
            {"suitability_samples": None},
            "fail",
            "a",
            True,
        ),
        ("a b=50 c=10", {"suitability_samples": None}, "incomplete", "", False),
        ("a b=50 c=10", {"suitability_samples": []}, "not_evaluated", "", False),
    ],
)
def test_verdicts(plan, keys, verdict, affected, alarms):
    found = judged(plan, **keys)
    is_alarming = any(check.alarms and check.status != "pass" for check in found.checks)
    assert (found.verdict, list(found.affected_samples), is_alarming) == (verdict, affected.split(), alarms)


@pytest.mark.parametrize(
    ("areas", "odd", "words"),
    [
        ((100, 100.3, 99.7, 115, 100, 100), (4,), "15.0 % high"),
        ((80, 100.3, 99.7, 80, 100, 100), (1, 4), "the odd ones are"),
        ((100, 98, 96, 94, 92, 90), (), "fall from each injection"),
        ((100, 104, 96, 103, 97, 101), (), "no single injection"),
    ],
)
def test_an_injection_is_blamed_only_if_it_stands_out(areas, odd, words):
    (check,) = judged(" ".join(f"SST={area}" for area in areas), replicates=6).checks
    assert (check.odd_runs, words in check.message) == (odd, True)


def test_a_good_bracket_is_not_blamed_for_a_spoiled_mean():
    found = judged("SST1 SST2=85 SST3 a SST4")
    assert [(check.status, check.odd_runs) for check in found.checks] == [("fail", (2,)), ("warn", ())]
    assert found.checks[0].value == approx(100 * 75**0.5 / 95)
