"""A second run of `mipforge convert` does only what has changed."""

import os
import shutil

import pytest
from harness import noise, solid
from trees import convert, fates, harvest, plant

A, B, C = (noise(8, 8, seed) for seed in range(3))


@pytest.fixture
def again(tmp_path):
    """Converts a folder, and gives a function that does so again and returns what was not skipped."""

    def run(*flags):
        said = fates(tmp_path, "art", "-o", "out", *flags)
        return sorted(name.removeprefix("art/") for name, fate in said.items() if fate != "skipped")

    plant(tmp_path / "art", {"a.png": A, "sub/b.png": B})
    assert run() == ["a.png", "sub/b.png"]
    return run


def test_what_is_unchanged_or_only_touched_is_not_written(again, tmp_path):
    written = (tmp_path / "out/a.dds").stat().st_mtime_ns
    assert again() == []
    os.utime(tmp_path / "art/a.png", (1, 1))
    assert again() == []
    assert (tmp_path / "out/a.dds").stat().st_mtime_ns == written
    assert again("--force") == ["a.png", "sub/b.png"]


def test_new_content_is_noticed_even_with_the_old_size_and_time(again, server, tmp_path):
    source = tmp_path / "art/a.png"
    before = source.stat()
    source.write_bytes(solid(8, 8).ljust(len(A), b"\0"))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    plant(tmp_path, {"art/c.png": C})
    assert again() == ["a.png", "c.png"]
    assert (tmp_path / "out/a.dds").read_bytes() == server.mips(solid(8, 8))


def test_new_options_convert_the_files_that_they_reach(again, tmp_path):
    plant(tmp_path, {"rules.toml": b"[[rules]]\nmatch = 'sub/**'\nformat = 'bc1'\n"})
    assert again("--config", "rules.toml") == ["sub/b.png"]
    assert again("--format", "bc1") == ["a.png"]
    assert again() == ["a.png", "sub/b.png"]


def test_a_deleted_or_altered_output_is_made_again(again, tmp_path):
    expected = harvest(tmp_path / "out")
    (tmp_path / "out/a.dds").unlink()
    (tmp_path / "out/sub/b.dds").write_bytes(b"damaged")
    assert again() == ["a.png", "sub/b.png"]
    assert harvest(tmp_path / "out") == expected


def test_damaged_stamps_only_cost_a_conversion(again, tmp_path):
    for stamp in (tmp_path / "out/.mipforge").iterdir():
        stamp.write_bytes(b"{")
    assert again() == ["a.png", "sub/b.png"]
    assert again() == []


def test_a_file_that_failed_is_tried_again(tmp_path):
    plant(tmp_path / "art", {"a.png": A, "cut.png": A[:100]})
    convert(tmp_path, "art", "-o", "out", status=1)
    assert fates(tmp_path, "art", "-o", "out", status=1) == {"art/a.png": "skipped", "art/cut.png": "failed"}


@pytest.mark.parametrize("output", ["art", "art/built"])
def test_results_among_the_sources_are_not_taken_for_sources(server, tmp_path, output):
    plant(tmp_path / "art", {"a.png": A, "sub/b.png": B})
    convert(tmp_path, "art", "-o", output)
    plant(tmp_path / "art", {"a.png": C})
    assert fates(tmp_path, "art", "-o", output) == {"art/a.png": "converted", "art/sub/b.png": "skipped"}
    assert (tmp_path / output / "a.dds").read_bytes() == server.mips(C)
    assert len(harvest(tmp_path / "art")) == 4


def test_a_folder_converted_in_place_can_be_copied_or_checked_out(tmp_path):
    plant(tmp_path / "art", {"a.png": A})
    convert(tmp_path, "art", "-o", "art")
    shutil.copytree(tmp_path / "art", tmp_path / "copy", copy_function=shutil.copyfile)
    convert(tmp_path, "copy", "-o", "copy")
    assert harvest(tmp_path / "copy") == harvest(tmp_path / "art")


def test_a_source_that_was_overwritten_is_not_converted_twice(server, tmp_path):
    plant(tmp_path, {"art/a.dds": server.mips(A, mip_levels=1)})
    arguments = ["art", "-o", "art", "--overwrite", "--flip-green"]
    assert [fates(tmp_path, *arguments)["art/a.dds"] for _ in range(2)] == ["converted", "skipped"]
