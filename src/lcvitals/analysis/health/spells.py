"""Stretches of runs that each show a fault by themselves, with no need of a reference."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from lcvitals.model.summary import PastRun


class SpellRule(NamedTuple):
    shown: int
    """So many runs make a spell…"""
    of: int
    """…among so many. As many sound ones in a row end it."""


@dataclass(eq=False)
class Spell:
    before: PastRun | None
    runs: list[PastRun]
    """Those that show it."""
    found: PastRun
    is_over: bool = False


@dataclass
class Spells:
    rule: SpellRule
    found: list[Spell] = field(default_factory=list)
    _latest: deque[tuple[PastRun, bool, PastRun | None]] = field(default_factory=deque)

    def add(self, run: PastRun, *, shows_it: bool) -> None:
        self._latest.append((run, shows_it, self._latest[-1][0] if self._latest else None))
        if len(self._latest) > self.rule.of:
            self._latest.popleft()
        showing = [each for each in self._latest if each[1]]
        if self.found and not (spell := self.found[-1]).is_over:
            spell.runs += [run] * shows_it
            spell.is_over = not showing
        elif len(showing) >= self.rule.shown:
            self.found.append(Spell(showing[0][2], [each[0] for each in showing], run))
