"""Graphics cards that a test controls: lavapipe behind card_driver.c."""

import contextlib
import json
import os
import subprocess
from pathlib import Path

from harness import serve, tool, wait_for

SOURCE = Path(__file__).with_name("card_driver.c")


class Card:
    """One card under one driver. card_driver.c lists its events and switches."""

    def __init__(self, folder, name, device_id, kind="discrete", driver="Test driver", bus=0, memory_mib=0):
        self.name, self.folder, self.manifest = name, folder, folder / "manifest.json"
        folder.mkdir()
        (folder / "events").touch()
        texts = {"NAME": name, "DRIVER": driver, "FOLDER": str(folder)}
        macros = {macro: json.dumps(text) for macro, text in texts.items()}
        macros |= {"TYPE": f"VK_PHYSICAL_DEVICE_TYPE_{kind.upper()}_GPU", "DEVICE_ID": device_id}
        macros |= {"BUS": bus, "MEMORY_MIB": memory_mib}
        flags = ["-shared", "-fPIC", "-pthread", "-Wall", "-Wextra", "-Werror"]
        flags += [f"-D{macro}={value}" for macro, value in macros.items()]
        subprocess.run([tool("cc"), *flags, "-o", folder / "driver.so", SOURCE, "-ldl"], check=True)
        described = {"library_path": str(folder / "driver.so"), "api_version": "1.3.0"}
        self.manifest.write_text(json.dumps({"file_format_version": "1.0.0", "ICD": described}))

    def count(self, event):
        return (self.folder / "events").read_text().splitlines().count(event)

    def wait_for(self, event):
        wait_for(lambda: self.count(event), f"{self.name} to note '{event}'")

    def hung(self):
        return self._switched_on("hang")

    def compiler_held(self):
        return self._switched_on("hold_compiler")

    @contextlib.contextmanager
    def _switched_on(self, switch):
        (self.folder / switch).touch()
        try:
            yield
        finally:
            (self.folder / switch).unlink()


def only_drivers(*manifests):
    """The environment in which Vulkan finds these drivers and none of the machine's own."""
    return dict.fromkeys(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"], os.pathsep.join(map(str, manifests)))


def plugged_in(*cards):
    return only_drivers(*(card.manifest for card in cards))


def probe(server, path):
    return server.get(path).status_code


def wait_until_ready(server):
    wait_for(lambda: probe(server, "/readyz") == 200, "the server to turn ready", seconds=180)


@contextlib.contextmanager
def serve_on(cards, *flags, backend="gpu", **keywords):
    """A server that has these cards and is ready."""
    with serve("--backend", backend, *flags, env=plugged_in(*cards), **keywords) as server:
        wait_until_ready(server)
        yield server


def made_by(reply):
    """The back end and the encoder of a reply that succeeded."""
    assert reply.status_code == 200, reply.text
    return reply.headers["mipforge-backend"], reply.headers.get("mipforge-encoder")
