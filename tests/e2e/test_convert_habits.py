"""`mipforge convert` and `inspect` as people type them."""

import json
import subprocess

import pytest
from harness import BINARY, environment, noise, run
from trees import plant

A, B = noise(8, 8, 0), noise(8, 8, 1)
RULE = '[[rules]]\nmatch = "rocks/*_n.*"\nformat = "bc5"\n'


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("[!.]*.*"))


def test_without_an_output_each_goes_beside_its_source(server, tmp_path):
    plant(tmp_path, {"a.png": A, "more/b.png": B})
    done = run("convert", "a.png", "more/b.png", "-f", "dxt5", "-m", 2, "--srgb", cwd=tmp_path)
    assert done.returncode == 0 and "2d, colour space srgb, alpha opacity" in done.stderr, done.stderr
    for name, source in [("a.dds", A), ("more/b.dds", B)]:
        assert (tmp_path / name).read_bytes() == server.mips(source, format="bc3", mip_levels=2, color_space="srgb")
    assert run("convert", "a.png", cwd=tmp_path).returncode == 0
    assert (tmp_path / "a.dds").read_bytes() == server.mips(A)


def test_an_output_that_nobody_named_replaces_nobodys_file(server, tmp_path):
    by_hand = server.mips(B)
    plant(tmp_path, {"a.png": A, "a.dds": by_hand})
    for source in ["a.png", "a.dds"]:
        done = run("convert", source, cwd=tmp_path)
        assert done.returncode == 1 and "--overwrite" in done.stderr
        assert (tmp_path / "a.dds").read_bytes() == by_hand
    assert run("convert", "a.png", "--overwrite", cwd=tmp_path).returncode == 0
    assert (tmp_path / "a.dds").read_bytes() == server.mips(A)


def test_an_unnamed_output_replaces_only_the_result_of_the_same_source(server, tmp_path):
    plant(tmp_path, {"art/deep/a.png": A})
    for words in ["art/deep/a.png", "art", "art/deep/a.dds -f bc1 --overwrite"]:
        done = run("convert", *words.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    edited = (tmp_path / "art/deep/a.dds").read_bytes()
    assert edited == server.mips(server.mips(A), format="bc1")
    assert run("convert", "art/deep/a.png", cwd=tmp_path).returncode == 1
    assert (tmp_path / "art/deep/a.dds").read_bytes() == edited


def test_standard_input_and_output(server, tmp_path):
    for words in [["-"], ["-", "-o", "-"]]:
        command = [BINARY, "convert", *words]
        done = subprocess.run(command, input=A, capture_output=True, env=environment(), cwd=tmp_path, timeout=60)
        assert done.stdout == server.mips(A), done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_dry_run_says_what_would_be_and_writes_nothing(tmp_path):
    plant(tmp_path, {"art/a.png": A, "art/bad.png": b"no picture"})
    done = run("convert", "art", "-o", "out", "-f", "bc1", "--dry-run", cwd=tmp_path)
    assert done.returncode == 1 and "out/a.dds: 8x8 BC1_UNORM" in done.stderr and "1 would be" in done.stderr
    assert run("convert", "art/a.png", "-o", "a.dds", "--dry-run", cwd=tmp_path).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["art"]


def test_patterns_that_the_shell_left(tmp_path):
    plant(tmp_path, {"art/a.png": A, "art/b.tga": B, "art/deep/c.png": B, "art/.d.png": B, "e[1].png": B})
    for pattern, made in [("art/*.png", ["a.dds"]), ("art/**/*.png", ["a.dds", "c.dds"]), ("e[1].png", ["e[1].dds"])]:
        out = tmp_path / f"out{len(pattern)}"
        assert run("convert", pattern, "-o", out, cwd=tmp_path).returncode == 0
        assert files_in(out) == made
    assert run("convert", "*.jpg", "-o", "none", cwd=tmp_path).returncode == 1


def test_a_picture_as_output_makes_no_folder(tmp_path):
    plant(tmp_path, {"a.png": A})
    done = run("convert", "a.png", "-o", "back.jpg", cwd=tmp_path)
    assert (
        done.returncode == 2 and "convert writes dds, ktx2, png" in done.stderr and not (tmp_path / "back.jpg").exists()
    )


def test_an_upper_case_dds_is_replaced_in_place(server, tmp_path):
    plant(tmp_path, {"WALL.DDS": server.mips(A, mip_levels=1)})
    assert run("convert", ".", "-o", ".", "--overwrite", cwd=tmp_path).returncode == 0
    assert files_in(tmp_path) == ["WALL.DDS"] and (tmp_path / "WALL.DDS").read_bytes() == server.mips(A)


@pytest.mark.parametrize("named", ["art", "art/rocks", "art/rocks/a_n.png"])
def test_rules_start_from_the_root_or_say_that_they_missed(tmp_path, named):
    plant(
        tmp_path,
        {"art/rocks/a_n.png": A, "tools/with.toml": f'root = "../art"\n{RULE}'.encode(), "without.toml": RULE.encode()},
    )
    assert "BC5_UNORM" in run("convert", named, "-o", "a", "--config", "tools/with.toml", cwd=tmp_path).stderr
    said = run("convert", named, "-o", "b", "--config", "without.toml", cwd=tmp_path).stderr
    assert ("BC5_UNORM" in said, "[rule_missed]" in said) == (named == "art", named != "art")


@pytest.mark.parametrize("level", ["10", "10.0", "'10'"])
def test_a_feature_level_as_a_plain_number(tmp_path, level):
    plant(tmp_path, {"a.png": A, "c.toml": f"[defaults]\nfeature_level = {level}\n".encode()})
    for flags in [["--config", "c.toml"], ["--feature-level", level.strip("'")]]:
        assert "passes at feature level 10_0" in run("inspect", "a.png", *flags, cwd=tmp_path).stdout


def test_inspect_takes_a_folder(tmp_path):
    plant(tmp_path, {"art/a.png": A, "art/bad.png": b"no picture", "art/deep/b.png": noise(6, 6), "art/notes.txt": b""})
    done = run("inspect", "art", "-f", "bc1", cwd=tmp_path)
    first, second = done.stdout.splitlines()
    assert done.returncode == 1 and "bad.png" in done.stderr
    assert first.startswith("art/a.png") and "passes" in first and "--resize" in second
    listed = json.loads(run("inspect", "art", "--json", cwd=tmp_path).stdout)
    assert [(entry["file"], entry["width"]) for entry in listed] == [("art/a.png", 8), ("art/deep/b.png", 6)]
