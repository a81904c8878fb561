"""What any installed copy of the command must do, away from the checkout."""

import subprocess

from harness import Server, environment, noise, running


def assert_converts_and_serves(binary, folder):
    (folder / "wall.png").write_bytes(noise(16, 16))
    env = environment({"MIPFORGE_DATA_DIR": str(folder / "data")})
    subprocess.run([binary, "convert", "wall.png", "--preset", "albedo"], cwd=folder, env=env, check=True)
    made = (folder / "wall.dds").read_bytes()
    assert len(made) == 148 + 16 * (16 + 4 + 1 + 1 + 1)

    command = [binary, "serve", "--listen", "127.0.0.1:0"]
    with (folder / "log").open("w") as log, running(command, log, cwd=folder, env=env) as process:
        server = Server(process, folder / "log")
        assert server.mips(noise(16, 16), preset="albedo") == made
        assert "<title>Mipforge" in server.get("/").text
