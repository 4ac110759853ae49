"""Writes a survey's page."""

from collections.abc import Sequence
from pathlib import Path

from lcvitals.config.section import resolved
from lcvitals.model import InputError
from lcvitals.reports.survey import render
from lcvitals.service.survey.surveying import Survey


def write(survey: Survey, surveyed: Sequence[Path], folder: Path) -> Path:
    first = resolved(surveyed[0])
    name = (first if len(surveyed) == 1 else first.parent).name or "runs"
    page, text = folder / f"survey-{name}.html", render(name, survey.review, survey.problems, survey.load)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        page.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{page}: cannot be written: {error.strerror}; name another folder with --out") from error
    return page
