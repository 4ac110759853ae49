"""The manual's examples run, and it names every setting and figure."""

import re
import tomllib
from pathlib import Path

import pytest

import lcvitals
from lcvitals import config
from lcvitals.config.mistakes import validated
from lcvitals.drivers import build_driver
from lcvitals.model.clock import SystemClock
from lcvitals.model.metrics import METRICS

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
MANUAL = "\n".join(PAGES.values())


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code.split("\n")[0])
def test_python_examples_run(code):
    names = {}
    exec(code, names)
    assert len(names) > 1


@pytest.mark.parametrize("text", blocks("toml"), ids=lambda text: text.split("\n")[0])
def test_config_examples_are_valid(text):
    settings = validated(config.Config, tomllib.loads(text), "")
    devices = [device for instrument in settings.instruments.values() for device in instrument.devices.values()]
    assert all(build_driver(device, SystemClock()).kinds for device in devices)


def test_the_example_config_passes_a_healthy_run(cli):
    cli("simulate", "--export", "exports", "--runs", 1)
    run = lcvitals.read("exports")
    assert lcvitals.analyze(run, config=ROOT / "config" / "lcvitals.toml").verdict == "pass"


def test_every_setting_and_figure_is_documented():
    sections = (
        config.Column,
        config.Method,
        config.ExpectedPeak,
        config.Instrument,
        config.FileSettings,
        config.AlarmSettings,
    )
    names = {*METRICS, *(key for section in sections for key in section.model_fields)}
    assert {name for name in names if f"`{name}" not in MANUAL} == set()


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (page.parent / target).exists(), (page.name, target)
