import pytest
from pytest import approx

MONOGRAPH = ("calc", "adjust", "--column", "150x4.6x5", "--flow-ml-min", 2)


def test_a_gradient_keeps_its_column_volumes(cli):
    flags = ("--to-column", "100x2.1x3", "--gradient-min", "0,3,13", "--injection-volume-ul", 20)
    (answer,) = cli(*MONOGRAPH, *flags, "--json").records
    assert answer["scaled_flow_ml_min"] == approx(2 * 2.1**2 * 5 / (4.6**2 * 3))
    assert answer["scaled_injection_volume_ul"] == approx(20 * 100 * 2.1**2 / (150 * 4.6**2))
    assert (answer["scaled_gradient_min"], answer["allowed"]) == (approx([0, 1.2, 5.2]), True)
    assert "become 0.00, 1.20, 5.20 min" in cli(*MONOGRAPH, *flags).out


@pytest.mark.parametrize(
    ("flags", "allowed"),
    [
        ("112.5x4.6x5", True),
        ("112x4.6x5", False),
        ("225x4.6x5", True),
        ("226x4.6x5", False),
        ("150x4.6x5 --to-flow-ml-min 3", True),
        ("150x4.6x5 --to-flow-ml-min 0.99", False),
        ("150x4.6x5 --to-flow-ml-min 3 --gradient-min 10", False),
        ("150x4.6x5 --temperature-c 30 40", True),
        ("150x4.6x5 --temperature-c 30 36 --gradient-min 10", False),
        ("50x4.6x2.7", False),
        ("50x4.6x2.7 --core-shell-plates 11000 10000", True),
    ],
)
def test_the_edges_of_what_is_allowed(cli, flags, allowed):
    assert cli(*MONOGRAPH, "--to-column", *flags.split(), "--json").records[0]["allowed"] == allowed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("100x3", "particle size"),
        ("long", "--to-column long"),
        ("100x3x3 --to-flow-ml-min 0", "to_flow_ml_min"),
        ("100x3x3 --gradient-min 5,2", "rising order"),
        ("100x3x3 --gradient-min nan", "gradient_min"),
        ("100x3x3 --temperature-c 298 303", "temperature_c"),
    ],
)
def test_impossible_input_is_refused(cli, flags, cause):
    outcome = cli(*MONOGRAPH, "--to-column", *flags.split())
    assert (outcome.status, cause in outcome.err) == (2, True)
