"""The commands other than `convert`, and how `serve` starts."""

import json
import re
import subprocess

import pytest
from harness import free_port, noise, run, serve, tool, wait_for

PNG = noise(16, 8)
COMMANDS = "serve convert inspect preview formats devices bench worker sign health completions".split()


def output_of(*arguments, **keywords):
    done = run(*arguments, **keywords)
    assert done.returncode == 0, done.stderr
    return done.stdout


def complaint_of(*arguments, status, **keywords):
    done = run(*arguments, **keywords)
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    return done.stderr


@pytest.fixture
def picture(tmp_path):
    (tmp_path / "a.png").write_bytes(PNG)
    return tmp_path / "a.png"


def test_every_command_has_help():
    listed = output_of("--help")
    for command in COMMANDS:
        assert f"\n  {command} " in listed
        assert f"Usage: mipforge {command}" in output_of(command, "--help")
    assert re.fullmatch(r"mipforge \d+\.\d+\.\d+\n", output_of("--version"))
    assert "convert" in complaint_of("covnert", status=2)


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_every_server_flag_is_also_an_environment_variable(command):
    text = output_of(command, "--help")
    flags = re.findall(r"^ {6}--([a-z-]+)", text, re.MULTILINE)
    assert "data-dir" in flags
    assert [flag for flag in flags if f"MIPFORGE_{flag.upper().replace('-', '_')}" not in text] == []


def test_inspect_says_what_the_service_says(server, picture):
    found = json.loads(output_of("inspect", picture, "--json", "--format", "bc1"))
    assert found == server.post(PNG, "/v1/inspect", format="bc1").json()
    text = output_of("inspect", picture)
    assert "16x8" in text and "passes at feature level 11_0" in text
    assert "refused at feature level 9_1" in output_of("inspect", picture, "--format", "bc7", "--feature-level", "9.1")


def test_preview_draws_what_the_service_draws(server, tmp_path):
    dds = server.mips(PNG, format="bc3")
    (tmp_path / "a.dds").write_bytes(dds)
    for flags, options in [([], {}), (["--level", 1, "--channel", "a"], {"level": 1, "channel": "a"})]:
        output_of("preview", "a.dds", "-o", "shown.png", *flags, cwd=tmp_path)
        assert (tmp_path / "shown.png").read_bytes() == server.post(dds, "/v1/preview", **options).content


def test_preview_spares_its_source(picture):
    assert "-o" in complaint_of("preview", picture, "-o", picture, status=2)
    assert picture.read_bytes() == PNG


@pytest.mark.parametrize("command", [["inspect"], ["preview", "-o", "shown.png"]], ids=lambda words: words[0])
def test_a_missing_or_bad_file_is_named(tmp_path, command):
    (tmp_path / "words.png").write_text("no picture at all")
    assert re.search(r"words\.png.*unknown_file_type", complaint_of(*command, "words.png", status=1, cwd=tmp_path))
    assert re.search(r"gone\.png.*not_found", complaint_of(*command, "gone.png", status=1, cwd=tmp_path))


def test_formats_shows_the_table_of_the_service(server):
    table, text = server.get("/v1/formats").json(), output_of("formats")
    assert json.loads(output_of("formats", "--json")) == table
    assert all(f"\n{row['name']} " in text for row in table["formats"] + table["feature_levels"])


def test_devices_says_what_each_back_end_would_use(tmp_path):
    assert "--backend gpu uses" in output_of("devices")
    no_driver = dict.fromkeys(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"], str(tmp_path / "none.json"))
    text = output_of("devices", env=no_driver)
    assert "--backend auto uses the CPU" in text and "--backend gpu would fail" in text


def test_looking_for_gpus_without_a_desktop_prints_no_error(picture, monkeypatch):
    monkeypatch.delenv("XDG_RUNTIME_DIR", raising=False)
    done = run("convert", picture, "-o", picture.with_suffix(".dds"), "--quiet")
    assert (done.returncode, done.stderr) == (0, "")


def test_bench_measures_both_back_ends_and_compares_their_bytes():
    cpu, gpu = output_of("bench", "--size", 64, "--runs", 1).split("\nGPU: ")
    for row in ("sRGB box", "BC7", "BC6H"):
        assert all(re.search(rf"{row}.* +[\d.]+ +\d+", table) for table in (cpu, gpu)), row
    assert "gave the same bytes" in gpu


def test_completions_know_commands_and_options():
    for shell in ("bash", "zsh", "fish", "powershell"):
        script = output_of("completions", shell)
        assert "convert" in script and "feature-level" in script
    subprocess.run([tool("bash"), "-n"], input=output_of("completions", "bash"), text=True, check=True)


def test_health_follows_readiness():
    assert "does not answer" in complaint_of("health", "--listen", f"127.0.0.1:{free_port()}", status=1)
    with serve("--admin-listen", "127.0.0.1:0", "--api-key", "key", "--drain-delay", "60s") as server:
        env = {"MIPFORGE_LISTEN": server.address, "MIPFORGE_ADMIN_LISTEN": server.admin_url.removeprefix("http://")}
        assert output_of("health", env=env) == "ready\n"
        server.process.terminate()
        wait_for(lambda: server.metric("ready") == 0, "the server to turn unready")
        assert "not ready" in complaint_of("health", status=1, env=env)


@pytest.mark.parametrize(
    ("arguments", "status", "says"),
    [
        ("serve --listen 8080", 2, "HOST:PORT"),
        ("serve --max-upload lots", 2, "512MiB"),
        ("serve --workers 0", 2, "--workers"),
        ("serve --api-key=", 2, "empty"),
        ("serve --queue nats://127.0.0.1:1", 2, "--store"),
        ("serve --queue redis://127.0.0.1:1 --store store", 2, "nats://"),
        ("serve --config gone.toml", 2, "gone.toml"),
        ("serve --data-dir a.png", 1, "a.png"),
        ("serve --listen {taken}", 1, "--listen"),
        ("serve --admin-listen {taken}", 1, "--admin-listen"),
        ("worker", 2, "--queue"),
    ],
)
def test_a_server_that_cannot_start_says_why(server, picture, arguments, status, says):
    env = {"MIPFORGE_LISTEN": "127.0.0.1:0", "MIPFORGE_DATA_DIR": "data", "MIPFORGE_BACKEND": "cpu"}
    words = arguments.format(taken=server.address).split()
    assert says in complaint_of(*words, status=status, env=env, cwd=picture.parent)
