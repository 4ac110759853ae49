from pathlib import Path

from tests import lab


def test_one_injection_exported_at_two_precisions_is_no_pair_of_replicates(cli):
    first, second = lab.export(1), lab.export(2)
    for name, source, decimals in (("fine.csv", first, 3), ("coarse.csv", first, 2), ("other.csv", second, 2)):
        Path(name).write_text(lab.as_csv(source, decimals=decimals))
    outcome = cli("precision", "fine.csv", "coarse.csv", "--max-area-rsd", "2.0")
    assert (outcome.status, "coarse.csv holds the same injection as fine.csv" in outcome.err) == (2, True)
    assert cli("precision", "fine.csv", "other.csv", "--max-area-rsd", "2.0").status == 0
