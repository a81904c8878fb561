"""Which of a machine's cards are used."""

import re

import pytest
from cards import Card, plugged_in
from harness import noise, run, serve


def chosen(cards, *flags, env=None):
    """The names in a server's start-up line."""
    with serve("--backend", "gpu", *flags, env=plugged_in(*cards) | (env or {})) as server:
        (line,) = [line for line in server.logs() if "gpus" in line]
        return sorted(line["gpus"].split(", "))


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cards")
    return [
        Card(folder / "wren", "Wren Graphics", 1, kind="integrated"),
        Card(folder / "heron", "Heron Pro", 2),
        Card(folder / "osprey", "Osprey Pro", 3),
    ]


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        pytest.param({"bus": 3}, {"bus": 3}, 1, id="one bus"),
        pytest.param({"bus": 3, "device_id": 7}, {"bus": 4, "device_id": 7}, 2, id="one model on two buses"),
        pytest.param({"device_id": 7}, {"device_id": 7}, 1, id="one model and no bus"),
        pytest.param({"bus": 3, "device_id": 7}, {"device_id": 7}, 1, id="one driver names the bus"),
        pytest.param({"device_id": 7}, {"device_id": 8}, 2, id="two models and no bus"),
    ],
)
def test_a_card_that_two_drivers_list_counts_once(new_card, first, second, count):
    cards = [new_card("Heron (open)", driver="Open", **first), new_card("Heron (vendor)", driver="Vendor", **second)]
    assert len(chosen(cards)) == count
    assert sum(card.count("opened") for card in cards) == count


def test_discrete_cards_are_preferred_to_integrated_ones(machine):
    assert chosen(machine) == ["Heron Pro", "Osprey Pro"]
    assert chosen(machine[:1]) == ["Wren Graphics"]


@pytest.mark.parametrize(
    ("flags", "env", "names"),
    [
        ("--device wren", {}, ["Wren Graphics"]),
        ("--device Pro", {}, ["Heron Pro", "Osprey Pro"]),
        ("--device Wren --device Osprey", {}, ["Osprey Pro", "Wren Graphics"]),
        ("--device Wren,Heron,Heron", {}, ["Heron Pro", "Wren Graphics"]),
        ("", {"MIPFORGE_DEVICE": "Osprey,Wren"}, ["Osprey Pro", "Wren Graphics"]),
    ],
)
def test_device_chooses_by_part_of_the_name(machine, flags, env, names):
    assert chosen(machine, *flags.split(), env=env) == names


def test_device_chooses_by_the_index_that_devices_prints(machine):
    listed = run("devices", env=plugged_in(*machine)).stdout
    for card in machine:
        (index,) = re.findall(rf"^\D*(\d+)\W+{card.name}", listed, re.MULTILINE)
        assert chosen(machine, "--device", index) == [card.name]


def test_convert_works_on_the_chosen_card_alone(machine, tmp_path):
    (tmp_path / "a.png").write_bytes(noise(16, 16))
    before = [card.count("dispatched") for card in machine]
    words = "convert a.png -o a.dds --backend gpu --device Osprey".split()
    done = run(*words, env=plugged_in(*machine), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    worked = [card.name for card, count in zip(machine, before, strict=True) if card.count("dispatched") > count]
    assert worked == ["Osprey Pro"]


@pytest.mark.parametrize("backend", ["gpu", "auto"])
@pytest.mark.parametrize("command", ["serve --listen 127.0.0.1:0 --data-dir data", "convert a.png -o a.dds"])
def test_a_device_that_matches_nothing_is_wrong_usage(machine, tmp_path, command, backend):
    (tmp_path / "a.png").write_bytes(noise(16, 16))
    done = run(*command.split(), "--backend", backend, "--device", "Heron,Dodo", env=plugged_in(*machine), cwd=tmp_path)
    assert done.returncode == 2 and "Dodo" in done.stderr, done.stderr
