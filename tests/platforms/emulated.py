"""A build for another platform, and what runs it here."""

import contextlib
import subprocess
import tempfile
from dataclasses import dataclass

from harness import Server, environment, running


@dataclass
class Platform:
    emulator: list
    binary: str
    env: dict

    def run_program(self, program, *arguments, cwd, status=0):
        command = [*self.emulator, program, *map(str, arguments)]
        # A pipe would stay open for as long as the helpers that Wine starts.
        with tempfile.TemporaryFile("w+") as log:
            done = subprocess.run(command, stdout=log, stderr=log, cwd=cwd, env=environment(self.env), timeout=240)
            log.seek(0)
            said = log.read()
        assert done.returncode == status, said
        return said

    def run(self, *arguments, cwd, status=0):
        return self.run_program(self.binary, *arguments, cwd=cwd, status=status)

    @contextlib.contextmanager
    def serve(self, folder, *flags):
        command = [*self.emulator, self.binary, "serve", "--listen", "127.0.0.1:0", "--data-dir", "data", *flags]
        with (folder / "log").open("w") as log, running(command, log, cwd=folder, env=environment(self.env)) as process:
            yield Server(process, folder / "log")
