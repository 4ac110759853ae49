"""How old the newest sample on the live page is, in real Chromium. Takes half a minute."""

import tempfile
import time
from contextlib import chdir

from benchmarks.measuring import report
from lcvitals.model.clock import SystemClock
from lcvitals.simulators.laboratory import Bench, Sequencer
from lcvitals.simulators.rig import serve_rig
from tests import lab
from tests.live import SHORT
from tests.serving import chromium, served

NEWEST_MIN = "document.getElementById('chromatogram').data?.[0].x.at(-1)"


def main():
    with serve_rig(Bench(Sequencer(SHORT), SystemClock()), "ssi", "ecom") as rig, chromium() as browser:
        lab.set_up(keys=rig.device_lines())
        with served() as (client, serving):
            (page := browser.new_page()).goto(f"{client.base_url}/live")
            lab.wait_for(lambda: page.evaluate(NEWEST_MIN))
            time.sleep(2)  # until the chart has been drawn once
            ages_s = []
            for _ in range(300):
                newest_s = 60 * page.evaluate(NEWEST_MIN)
                ages_s.append(serving.stations["lc1"].recorder.elapsed_s - newest_s)
                time.sleep(0.05)
    report("from a sample to the screen, worst of 300 looks", max(ages_s), at_most=1, unit=" s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main()
