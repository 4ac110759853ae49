"""Two live instruments and a data system that exports a run every ten minutes."""

import shutil
import threading
from contextlib import ExitStack
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

from benchmarks.soak.week import CYCLE_S, HPLC, REAL_S_AN_HOUR
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.laboratory import Bench, Sequencer
from lcvitals.simulators.rig import config_text, serve_rig

FILES_AN_HOUR = 6
# By instrument: its pump, its digitiser, and the digitiser's input for the start signal.
LIVE = {"live-1": ("ssi", "keysight-34970a", 103), "live-2": ("knauer-azura", "dataq-di2108", 2)}


class Laboratory(ExitStack):
    def __init__(self, folder, clock, database_url):
        super().__init__()
        self._clock, self._share_lock = clock, threading.Lock()
        self._share = self._exports = folder / "exports"
        self._exports.mkdir()
        self.links, self.messages = {}, 0
        tables = [config_text(HPLC, 'export_folder = "exports"\nalarms = { delay_s = 2 }\n', "files", "files")]
        tables += [self._connect(name, seed) for seed, name in enumerate(LIVE, start=1)]
        tables.append(f'[history]\nurl = "{database_url}"\n[report]\nat = "02:00"')
        tables.append(f'[notifications.hook]\nurl = "json://127.0.0.1:{self._receive_messages()}/"')
        (folder / "lcvitals.toml").write_text("\n".join(tables), encoding="utf-8")

    def _connect(self, name, seed):
        """Each injects on the hour, from hour 1."""
        pump, digitiser, start_input = LIVE[name]
        bench = Bench(Sequencer(HPLC, seed=seed, cycle_min=CYCLE_S / 60), self._clock)
        bench.first_injection_s = (self._clock.origin_s / REAL_S_AN_HOUR + 1) * CYCLE_S
        rig = self.enter_context(serve_rig(bench, pump, digitiser))
        self.links |= {(name, role): server for role, server in rig.servers.items()}
        devices = rig.device_lines(pump="rate_hz = 1", detector=f"poll_s = 1, start = {{ channel = {start_input} }}")
        return (
            f"[columns.{name}]\nlength_mm = {HPLC.length_mm}\ndiameter_mm = 4.6\nparticle_um = 5\n"
            f'[instruments.{name}]\ncolumn = "{name}"\nmethod = "test-mix"\ntrigger = "edge"\n'
            f"system_pressure_bar = {HPLC.system_pressure_bar}\nalarms = {{ silent_s = 60 }}\n{devices}"
        )

    def _receive_messages(self):
        laboratory = self

        class Hook(BaseHTTPRequestHandler):
            def do_POST(self):
                self.rfile.read(int(self.headers["Content-Length"]))
                laboratory.messages += 1
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        server = self.enter_context(HTTPServer(("127.0.0.1", 0), Hook))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.callback(server.shutdown)
        return server.server_port

    def set_share(self, *, reachable):
        """The data system goes on writing while its folder cannot be reached."""
        with self._share_lock:
            self._share = self._share.rename(self._exports if reachable else self._exports.with_name("away"))

    def export(self, number):
        """Every tenth file is saved twice, and every seventh is written in two halves."""
        acquired = (self._clock.start + timedelta(hours=number / FILES_AN_HOUR)).astimezone().replace(tzinfo=None)
        text = labsolutions_text(Sequencer(HPLC).injection(number), f"SST-{number}", acquired, rate_hz=10)
        cut = len(text) // 2 if number % 7 == 0 else 0
        for part, due_h in ((text[:cut], number / FILES_AN_HOUR), (text[cut:], (number + 0.9) / FILES_AN_HOUR)):
            self._clock.wait_until(due_h)
            with self._share_lock, (self._share / f"{number}.txt").open("a", encoding="ascii") as file:
                file.write(part)
        if number % 10 == 0:
            with self._share_lock:
                shutil.copy(self._share / f"{number}.txt", self._share / f"Copy of {number}.txt")
