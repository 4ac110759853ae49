"""A laboratory as real ones are: varied samples in batches weeks apart, two methods, and swapped columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lcvitals.model import Array
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.gradient import GradientInjection
from lcvitals.simulators.hplc import TEST_MIX, Compound, Hplc, Injection
from lcvitals.simulators.laboratory import ORDINARY_ROOM, Sequencer

ASSAY, SCREEN = "test-mix", "screen"
_BATCH_RUNS, _PAUSE_DAYS = (10, 24), (2, 21)
_STANDARD_EVERY = 9
# Each compound's amount differs by batch, and less from sample to sample, as standard deviations of its logarithm.
_BATCH_SPREAD, _SAMPLE_SPREAD = 0.6, 0.25
_ABSENT_SHARE = 0.12
_IMPURITIES, _IMPURITY_K, _IMPURITY_AREA = 3, (0.3, 3.6), (3, 120)


class LabRun(NamedTuple):
    injection: Injection
    sample: str
    method: str
    column: str
    number: int
    """In that column's life, from 1."""
    acquired: datetime


@dataclass(frozen=True)
class WorkingLaboratory:
    """One instrument. The columns take turns by batch, and each has its own faults."""

    faults: Mapping[str, Sequence[Fault]] = field(default_factory=lambda: {"A": ()})
    gradient_share: float = 0.0
    """Of the batches."""
    hplc: Hplc = Hplc()  # noqa: RUF009  (frozen)
    seed: int = 0

    def runs(self, start: datetime) -> Iterator[LabRun]:
        random, time = np.random.default_rng((self.seed, 7)), start
        made = dict.fromkeys(self.faults, 0)
        for batch in range(10**9):
            column = list(self.faults)[batch % len(self.faults)]
            method = SCREEN if random.random() < self.gradient_share else ASSAY
            amounts, impurities = np.exp(random.normal(0, _BATCH_SPREAD, len(TEST_MIX))), _impurities(random)
            for place in range(int(random.integers(*_BATCH_RUNS))):
                made[column] += 1
                compounds: Sequence[Compound]
                if place == 0:
                    sample, compounds = "Blank", ()
                elif place % _STANDARD_EVERY == 1:
                    sample, compounds = f"SST-{made[column]}", TEST_MIX
                else:
                    sample, compounds = f"Lot {batch + 1}-{place}", _sample(random, amounts, impurities)
                injection = self._injection(column, made[column], compounds, (time - start).total_seconds(), method)
                yield LabRun(injection, sample, method, column, made[column], time)
                time += timedelta(minutes=self.hplc.run_min + 2)
            time += timedelta(days=float(random.uniform(*_PAUSE_DAYS)))

    def _injection(
        self, column: str, number: int, compounds: Sequence[Compound], elapsed_s: float, method: str
    ) -> Injection:
        # No two columns are packed quite alike.
        order = list(self.faults).index(column)
        hplc = replace(
            self.hplc, compounds=tuple(compounds), flow_resistance=self.hplc.flow_resistance * (1 + 0.12 * order)
        )
        sequencer = Sequencer(hplc, self.faults[column], ORDINARY_ROOM, 100 * self.seed + order)
        state, seed, dose = sequencer.conditions(number, elapsed_s / 86_400)
        return (GradientInjection if method == SCREEN else Injection)(hplc, state, seed, dose)


def _impurities(random: np.random.Generator) -> list[Compound]:
    areas = np.exp(random.uniform(math.log(_IMPURITY_AREA[0]), math.log(_IMPURITY_AREA[1]), _IMPURITIES))
    return [
        replace(TEST_MIX[1], name="impurity", k=float(random.uniform(*_IMPURITY_K)), area_mau_s=float(each))
        for each in areas
    ]


def _sample(random: np.random.Generator, amounts: Array, impurities: Sequence[Compound]) -> tuple[Compound, ...]:
    usual = [replace(each, area_mau_s=each.area_mau_s * amount) for each, amount in zip(TEST_MIX, amounts, strict=True)]
    present = (each for each in (*usual, *impurities) if random.random() > _ABSENT_SHARE)
    return tuple(
        replace(each, area_mau_s=each.area_mau_s * math.exp(random.normal(0, _SAMPLE_SPREAD))) for each in present
    )


def write_export(run: LabRun, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{run.acquired:%Y%m%d-%H%M%S}_{run.sample}.txt"
    text = labsolutions_text(run.injection, run.sample, run.acquired, method=run.method)
    path.write_text(text, encoding="ascii", newline="\r\n")
    return path
