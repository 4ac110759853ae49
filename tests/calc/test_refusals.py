"""Impossible input gets one line that names the cause."""

import pytest

GOOD = (
    "resolution --retention 16.4 17.6 --width 1.1 1.2 --t0 1.3 --length-mm 300 --target 1.5",
    "peak --retention 5 --width 0.2 --t0 1 --length-mm 150 --height 10 --area 75 --front 0.1 --back 0.1",
    "column --length-mm 150 --diameter-mm 4.6 --particle-um 5 --porosity 0.6 --flow-ml-min 1 --viscosity-mpa-s 1 "
    "--diffusion-m2-s 1e-9 --t0-min 1.5 --plates 9000 --pressure-bar 60",
    "eluent --eluent water=30,acn=70 --k 20 --k-first 4 --target-k 5",
    "capacity --plates 9000 --k-max 9 --retention 2 9 --width 0.1 0.3 --t0 1 --last-retention 9 --mean-width 0.2",
    "distribution --k 3 --mobile-ml 1.5 --stationary-ml 0.3",
)


def refusal(outcome):
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1), outcome
    return outcome.err


@pytest.mark.parametrize("command", GOOD, ids=lambda command: command.split()[0])
@pytest.mark.parametrize("bad", ["0", "-1", "nan", "inf", "1e300"])
def test_every_number_is_checked(cli, command, bad):
    words = command.split()
    assert cli("calc", *words).status == 0
    for place, word in enumerate(words):
        if word.startswith("--"):
            name = word[2:].replace("-", "_")
        elif word[0].isdigit():
            assert name in refusal(cli("calc", *words[:place], bad, *words[place + 1 :]))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("resolution --retention 9 8 --width 1 1", "reverse order"),
        ("resolution --retention 8 8 --width 1 1", "must come later"),
        ("resolution --retention 8 9 --width 13 16", "same unit"),
        ("resolution --retention 8 9 --width 1 1 --t0 8", "not before"),
        ("peak --retention 8", "add width"),
        ("column --length-mm 15 --particle-um 5", "looks like cm"),
        ("viscosity --eluent water=50,methanol=40", "adds up to 90"),
        ("viscosity --eluent water=50,methanl=50", "did you mean 'methanol'"),
        ("viscosity --eluent water=nan,methanol=50", "% by volume"),
        ("viscosity --eluent water", "% by volume"),
        ("viscosity --eluent water=50,water=50", "twice"),
        ("viscosity --eluent water=50,methanol=25,thf=25", "no viscosity is known"),
        ("viscosity --eluent water=100 --temperature-c 298", "298 K is written 25"),
        ("viscosity --eluent water=100 --pressure-bar nan", "finite"),
        ("eluent --eluent hexane=100 --k 3", "one of acetonitrile"),
        ("eluent --eluent water=50,thf=50 --k 3 --k-first 4", "last peak"),
        ("eluent --eluent water=50,thf=50 --k 3 --to-percent 120", "0 to 100"),
        ("eluent --eluent water=50,thf=50 --to-percent 60", "needs k"),
        ("capacity --plates 9000", "k_max"),
        ("capacity --retention 2 9", "two numbers"),
        ("distribution --mobile-ml 1 --stationary-ml 1", "either k or"),
        ("van-deemter absent.csv", "cannot be opened"),
        ("van-deemter a.txt b.txt c.txt", "--length-mm"),
    ],
)
def test_the_cause_is_named(cli, command, cause):
    assert cause in refusal(cli("calc", *command.split()))
