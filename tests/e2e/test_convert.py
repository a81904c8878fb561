"""`mipforge convert` on files, folders and S3 prefixes."""

import json
import os
import pty
import re
import resource
import signal
import subprocess
import termios

import pytest
from harness import BINARY, environment, image_file, noise, solid
from trees import convert, fates, harvest, plant
from workloads import endless

A, B, C = (noise(8, 8, seed) for seed in range(3))
CONFIG = """[defaults]
mip_levels = 2

[presets.normal]
normal_map = true
format = "bc5"

[[rules]]
match = "**/*_normal.*"
preset = "normal"
"""


def test_one_file_gives_what_the_service_gives(server, tmp_path):
    plant(tmp_path, {"a.png": A})
    said = convert(tmp_path, "a.png", "-o", "new/a.dds", "--format", "BC3", "--flip-green", "--feature-level", "10.0")
    assert harvest(tmp_path / "new") == {"a.dds": server.mips(A, format="bc3", flip_green="true")}
    assert "8x8 BC3_UNORM" in said and "\x1b" not in said
    assert convert(tmp_path, "a.png", "-o", "a.dds", "--quiet") == ""


def test_several_files_make_a_cube_in_the_order_given(server, tmp_path):
    faces = {f"{name}.png": noise(8, 8, seed) for seed, name in enumerate(["px", "nx", "py", "ny", "pz", "nz"])}
    plant(tmp_path, faces)
    convert(tmp_path, *faces, "-o", "sky.dds", "--shape", "cube")
    assert (tmp_path / "sky.dds").read_bytes() == server.mips(list(faces.values()), shape="cube")


def test_a_folder_is_mirrored(server, tmp_path):
    targa = image_file([[[1, 2, 3]] * 4] * 4, "TGA")
    ignored = {"notes.txt": b"words", ".git/x.png": A, "._a.png": b"resource fork"}
    plant(tmp_path / "art", {"a.png": A, "deep/er/b.v2.PNG": B, "c.tga": targa} | ignored)
    plant(tmp_path, {"loose.png": C})
    assert "4 converted" in convert(tmp_path, "art", "loose.png", "-o", "out")
    expected = {"a.dds": A, "deep/er/b.v2.dds": B, "c.dds": targa, "loose.dds": C}
    assert harvest(tmp_path / "out") == {name: server.mips(source) for name, source in expected.items()}


def test_a_bad_file_does_not_stop_the_rest(tmp_path):
    plant(tmp_path / "art", {"a.png": A, "cut.png": A[:100], "words.png": b"no picture at all", "z.png": B})
    said = convert(tmp_path, "art", "gone.png", "-o", "out", "--report", "logs/report.json", status=1)
    assert harvest(tmp_path / "out").keys() == {"a.dds", "z.dds"}
    assert "2 converted" in said and "3 failed" in said and "art/cut.png" in said

    report = json.loads((tmp_path / "logs/report.json").read_text())
    entries = {entry["input"]: entry for entry in report["files"]}
    codes = {name: entry["error"]["code"] for name, entry in entries.items() if entry["status"] == "failed"}
    assert codes == {"art/cut.png": "unreadable_input", "art/words.png": "unknown_file_type", "gone.png": "not_found"}
    assert (entries["art/a.png"]["output"], entries["art/a.png"]["result"]["mip_levels"]) == ("out/a.dds", 4)
    assert [report["summary"][name] for name in ("converted", "skipped", "failed")] == [2, 0, 3]


def test_a_refusal_names_the_file_and_advises_in_flags(tmp_path):
    plant(tmp_path, {"odd.png": noise(6, 4)})
    said = convert(tmp_path, "odd.png", "-o", "odd.dds", "--feature-level", "9_1", status=1)
    assert not (tmp_path / "odd.dds").exists()
    assert "odd.png" in said and "--feature-level" in said


def test_a_folder_without_textures_is_a_failure(tmp_path):
    plant(tmp_path, {"art/notes.txt": b"words"})
    assert "no file" in convert(tmp_path, "art", "-o", "out", status=1)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("art art/a.png --shape array", "-o"),
        ("art -o out --fliter box", "--filter"),
        ("art -o out --filter lancsoz", "lanczos"),
        ("art -o out --preset ui", "--config"),
        ("art -o out --config gone.toml", "gone.toml"),
        ("art -o one.dds", "folder"),
        ("art -o out --shards 3", "JOB_COMPLETION_INDEX"),
        ("art -o out --shards 3 --shard-index 3", "0 to 2"),
        ("art -o out --shard-index 0", "--shards"),
        ("art -o gs://bucket/out", "s3://"),
    ],
)
def test_wrong_usage_writes_nothing(tmp_path, arguments, says):
    plant(tmp_path, {"art/a.png": A})
    assert says in convert(tmp_path, *arguments.split(), status=2, env={"JOB_COMPLETION_INDEX": ""})
    assert harvest(tmp_path) == {"art/a.png": A}


def test_two_sources_for_one_output_both_fail(tmp_path):
    plant(tmp_path, {"art/a.png": A, "art/a.tga": B, "art/b.png": B, "art/c.png": C, "more/c.png": A})
    said = fates(tmp_path, "art", "more", "-o", "out", status=1)
    assert [name for name, fate in said.items() if fate != "failed"] == ["art/b.png"] and len(said) == 5
    assert harvest(tmp_path / "out").keys() == {"b.dds"}


@pytest.mark.parametrize("arguments", ["art/a.dds -o art/../art/a.dds", "art -o art", "art -o link"])
def test_a_source_is_overwritten_only_when_asked(server, tmp_path, arguments):
    flat = server.mips(A, mip_levels=1)
    plant(tmp_path, {"art/a.dds": flat})
    (tmp_path / "link").symlink_to("art")
    assert "--overwrite" in convert(tmp_path, *arguments.split(), status=1)
    assert harvest(tmp_path / "art") == {"a.dds": flat}
    convert(tmp_path, *arguments.split(), "--overwrite")
    assert harvest(tmp_path / "art") == {"a.dds": server.mips(flat)}


def test_forgetting_the_output_before_a_glob_destroys_no_picture(tmp_path):
    """As in `mipforge convert -o *.png`."""
    plant(tmp_path, {"a.png": A, "b.png": B})
    convert(tmp_path, "-o", "a.png", "b.png", status=2)
    assert harvest(tmp_path) == {"a.png": A, "b.png": B}


def test_an_output_that_is_a_link_is_written_through(server, tmp_path):
    plant(tmp_path, {"a.png": A, "game/a.dds": b"old"})
    (tmp_path / "a.dds").symlink_to("game/a.dds")
    convert(tmp_path, "a.png", "-o", "a.dds")
    assert (tmp_path / "a.dds").is_symlink() and harvest(tmp_path / "game") == {"a.dds": server.mips(A)}


def test_a_write_that_fails_half_way_leaves_the_old_output_and_nothing_else(tmp_path):
    def with_small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    plant(tmp_path, {"art/a.png": solid(512, 512), "out/a.dds": b"old"})
    assert "out/a.dds cannot be written" in convert(tmp_path, "art", "-o", "out", status=1, preexec_fn=with_small_files)
    assert harvest(tmp_path / "out") == {"a.dds": b"old"}
    with open(tmp_path / "out/a.dds", "rb") as reader:
        convert(tmp_path, "art", "-o", "out")
        assert reader.read() == b"old" != (tmp_path / "out/a.dds").read_bytes()


def test_files_wait_for_memory_instead_of_failing(tmp_path):
    plant(tmp_path / "art", {f"{index}.png": noise(512, 512) for index in range(12)})
    assert "12 converted" in convert(tmp_path, "art", "-o", "out", "--memory-budget", "5MiB")


# Pinned: a change would move files between the pods of jobs that are under way.
SHARDS = {"ui/icon.png": 1, "ui/Button.png": 1, "wall.png": 2, "стена.png": 2, "props/crate/albedo.png": 3}
SHARDS |= {"props/crate/normal.png": 4, "floor.tga": 4}


def test_shards_split_the_files_by_their_relative_paths(tmp_path):
    plant(tmp_path / "art", dict.fromkeys(SHARDS, A))
    for index in range(5):
        own = [name for name, shard in SHARDS.items() if shard == index]
        by_flag = ["--shards", 5, "--shard-index", index]
        said = fates(tmp_path, "art", "-o", "out", *by_flag, env={"JOB_COMPLETION_INDEX": "0"})
        assert said == {f"art/{name}": "converted" for name in own}
        said = fates(tmp_path, tmp_path / "art", "-o", "out", "--shards", 5, env={"JOB_COMPLETION_INDEX": str(index)})
        assert said == {f"{tmp_path}/art/{name}": "skipped" for name in own}
    assert len(harvest(tmp_path / "out")) == len(SHARDS)


@pytest.mark.parametrize("saved", [CONFIG, "\ufeff" + CONFIG.replace("\n", "\r\n")], ids=["unix", "windows"])
def test_the_config_picks_options_by_path_and_flags_win(server, tmp_path, saved):
    plant(tmp_path, {"art/a.png": A, "art/rock/b_normal.png": B, "rules.toml": saved.encode()})
    normal = {"normal_map": "true", "format": "bc5"}
    for flags, levels in [([], 2), (["--mip-levels", 3], 3)]:
        convert(tmp_path, "art", "-o", "out", "--config", "rules.toml", *flags)
        assert harvest(tmp_path / "out") == {
            "a.dds": server.mips(A, mip_levels=levels),
            "rock/b_normal.dds": server.mips(B, mip_levels=levels, **normal),
        }


def test_a_mistake_in_the_config_names_its_line(tmp_path):
    plant(tmp_path, {"a.png": A, "rules.toml": CONFIG.replace("normal_map", "normal_mpa").encode()})
    said = convert(tmp_path, "a.png", "-o", "a.dds", "--config", "rules.toml", status=2)
    assert "rules.toml: line 5" in said and "'normal_map'" in said


def test_odd_names_are_kept_and_cannot_drive_the_terminal(tmp_path):
    stems = ["a b", "100% #1?", "стена/砖", "-dash", "line\nbreak", "\x1b[31mred", os.fsdecode(b"caf\xe9"), "x" * 251]
    plant(tmp_path / "art", {f"{stem}.png": A for stem in stems})
    said = convert(tmp_path, "art", "-o", "out")
    assert harvest(tmp_path / "out").keys() == {f"{stem}.dds" for stem in stems}
    assert "\x1b" not in said and said.count("\n") == len(stems) + 1
    assert list(fates(tmp_path, "art", "-o", "out").values()) == ["skipped"] * len(stems)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    plant(tmp_path / "art", {f"{index}.png": A for index in range(3)} | {"cut.png": A[:100]})
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command, shown = [BINARY, "convert", "art", "-o", "out", "--backend", "cpu"], b""
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal, env=environment({"TERM": "xterm"})) as process:
        os.close(terminal)
        with open(screen, "rb", buffering=0) as reader:
            try:
                while chunk := reader.read(4096):
                    shown += chunk
            except OSError:  # How Linux says that the other end has closed.
                pass
    assert process.returncode == 1
    assert b"/4 files" in shown and b"error: art/cut.png" in shown and b"3 converted" in shown and b"->" not in shown


def test_one_long_file_moves_the_bar(tmp_path):
    plant(tmp_path, {"a.png": endless()})
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command = [BINARY, "convert", "a.png", "-f", "bc7", "--quality", "best", "--backend", "cpu"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal, env=environment({"TERM": "xterm"})) as process:
        os.close(terminal)
        with open(screen, "rb", buffering=0) as reader:
            shown = b""
            while not re.search(rb" [1-9]\d?%, 0/1 files", shown):
                shown += reader.read(4096)
            assert process.poll() is None
            process.kill()


def objects_under(s3, bucket, prefix):
    keys = [item["Key"] for item in s3.client.list_objects_v2(Bucket=bucket, Prefix=prefix)["Contents"]]
    return {key: s3.client.get_object(Bucket=bucket, Key=key)["Body"].read() for key in keys if ".mipforge" not in key}


def test_s3_prefixes_are_read_and_written(server, s3, tmp_path):
    bucket, stems = s3.new_bucket(), {"a": A, "sub/100% b+#1": B, "стена": C}
    others = {"art/sub/": b"", "art/notes.txt": b"words", "artwork/other.png": A}
    for key, body in ({f"art/{stem}.png": source for stem, source in stems.items()} | others).items():
        s3.client.put_object(Bucket=bucket, Key=key, Body=body)
    expected = {f"{stem}.dds": server.mips(source) for stem, source in stems.items()}
    arguments = [f"s3://{bucket}/art", "-o", f"s3://{bucket}/out/"]

    convert(tmp_path, *arguments, env=s3.env)
    assert objects_under(s3, bucket, "out/") == {f"out/{name}": dds for name, dds in expected.items()}
    assert s3.client.head_object(Bucket=bucket, Key="out/a.dds")["ContentType"] == "image/vnd-ms.dds"
    convert(tmp_path, f"s3://{bucket}/art/", "-o", "local", env=s3.env)
    assert harvest(tmp_path / "local") == expected

    s3.client.put_object(Bucket=bucket, Key="art/a.png", Body=B)
    assert "1 converted, 2 skipped" in convert(tmp_path, *arguments, env=s3.env)
    convert(tmp_path, f"s3://{bucket}/art/a.png", "-o", f"s3://{bucket}/one.dds", env=s3.env)
    assert objects_under(s3, bucket, "one") == {"one.dds": server.mips(B)}


def test_a_key_that_cannot_be_a_path_is_named(s3, tmp_path):
    bucket = s3.new_bucket()
    for key in ("art/a.png", "art/doubled//slash.png", "art/z.png"):
        s3.client.put_object(Bucket=bucket, Key=key, Body=A)
    said = convert(tmp_path, f"s3://{bucket}/art", "-o", "out", status=1, env=s3.env)
    assert any(line.startswith("error:") and "doubled//slash.png" in line for line in said.splitlines()), said


def test_a_missing_bucket_is_named(s3, tmp_path):
    plant(tmp_path, {"a.png": A})
    for arguments in (["s3://missing/art", "-o", "out"], ["a.png", "-o", "s3://missing/out"]):
        said = convert(tmp_path, *arguments, status=1, env=s3.env)
        [error] = [line for line in said.splitlines() if line.startswith("error:")]
        assert "bucket" in error
