"""Multipart forms as clients really write them, and ones that are broken."""

import json
import socket
import subprocess
import time

import pytest
from harness import environment, noise, problem, serve, solid, tool
from workloads import reply_on, sending, wait_until_idle

PNG = noise(8, 8)
BOUNDARY = "frontier"
FORM = {"Content-Type": f"multipart/form-data; boundary={BOUNDARY}"}
RULES = """
[[rules]]
match = "art/rock/*"
format = "bc1"

[[rules]]
match = "стена*"
format = "bc3"

[[rules]]
match = "*_normal.png"
format = "bc5"
"""


def part(content, parameters='name="file"; filename="a.png"'):
    return f"Content-Disposition: form-data; {parameters}\r\n\r\n".encode() + content


def form(*parts, boundary=BOUNDARY):
    line = f"--{boundary}".encode()
    return b"".join(line + b"\r\n" + each + b"\r\n" for each in parts) + line + b"--\r\n"


def converted(server, body, headers=FORM):
    reply = server.post(body, headers=headers)
    assert reply.status_code == 200, reply.text
    return reply.content


def file_bytes(server, body):
    reply = server.post(body, "/v1/inspect", FORM)
    assert reply.status_code == 200, reply.text
    return reply.json()["file_bytes"]


@pytest.fixture(scope="module")
def ruled(tmp_path_factory):
    config = tmp_path_factory.mktemp("forms") / "rules.toml"
    config.write_text(RULES)
    with serve("--config", config) as running:
        yield running


@pytest.mark.parametrize("flags", [[], ["-H", "Transfer-Encoding: chunked"], ["--http2-prior-knowledge"]], ids=str)
def test_a_form_from_curl(server, tmp_path, flags):
    layers = [noise(600, 500, seed) for seed in range(2)]
    for name, layer in zip(["a.png", "b's 100%.png"], layers, strict=True):
        (tmp_path / name).write_bytes(layer)
    fields = ["-F", "shape=array", "-F", "file=@a.png", "-F", "file=@b's 100%.png", "-F", "mip_levels=2"]
    command = [tool("curl"), "-sS", "--fail-with-body", *flags, *fields, f"{server.url}/v1/mips"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    same = done.stdout == server.mips(layers, shape="array", mip_levels=2)
    assert same


ORDINARY = form(part(b"bc1", 'name="format"'), part(PNG))
SPELLINGS = {
    "preamble": b"This is a message in MIME format.\r\n-- \r\n" + ORDINARY,
    "blank first line": b"\r\n" + ORDINARY,
    "epilogue": ORDINARY + b"Sent from a script.\r\n" + form(part(b"bc3", 'name="format"')),
    "no last line end": ORDINARY.removesuffix(b"\r\n"),
    "padding after boundaries": ORDINARY.replace(b"--frontier\r\n", b"--frontier \t\r\n"),
    "unquoted names": form(part(b"bc1", "name=format"), part(PNG, "name=file; filename=a.png")),
    "no spaces": ORDINARY.replace(b": form-data; ", b":form-data;"),
    "lower case": ORDINARY.replace(b"Content-Disposition", b"content-disposition"),
    "file name first": form(part(b"bc1", 'name="format"'), part(PNG, 'filename="a.png"; name="file"')),
    "a name in the file name": form(part(b"bc1", 'name="format"'), part(PNG, 'filename="; name=x"; name="file"')),
    "no file name": form(part(b"bc1", 'name="format"'), part(PNG, 'name="file"')),
    "as .NET writes it": form(
        b"Content-Type: text/plain; charset=utf-8\r\n" + part(b"bc1", "name=format"),
        b"Content-Type: image/png\r\n" + part(PNG, "name=file; filename=a.png; filename*=utf-8''a.png"),
    ),
    "a Latin-1 file name": ORDINARY.replace(b"a.png", b"m\xfcr.png"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_form(server, spelling):
    assert converted(server, SPELLINGS[spelling]) == server.mips(PNG, format="bc1")


@pytest.mark.parametrize(
    ("kind", "boundary"),
    [
        ('multipart/form-data; boundary="a b:c=(d),e?"', "a b:c=(d),e?"),
        ("Multipart/Form-Data;charset=utf-8;BOUNDARY=MixedCase", "MixedCase"),
        ("multipart/form-data; boundary=b; charset=utf-8", "b"),
        ("multipart/form-data; boundary=--", "--"),
        (f"multipart/form-data; boundary={'7' * 70}", "7" * 70),
    ],
    ids=["quoted", "capitals", "short", "dashes", "longest"],
)
def test_spellings_of_the_boundary(server, kind, boundary):
    assert converted(server, form(part(PNG), boundary=boundary), {"Content-Type": kind}) == server.mips(PNG)


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("art/rock/a.png", "bc1"),
        (r"art\rock\a.png", "bc1"),
        ("стена.png", "bc3"),
        ("a; b=c_normal.png", "bc5"),
        (r"a \"b\"; c_normal.png", "bc5"),
        ("a.png", "auto"),
    ],
)
def test_the_file_name_reaches_the_path_rules(server, ruled, name, format):
    assert converted(ruled, form(part(PNG, f'name="file"; filename="{name}"'))) == server.mips(PNG, format=format)


def test_content_that_nearly_matches_the_boundary_is_kept(server):
    delimiter = f"\r\n--{BOUNDARY}".encode()
    beginnings = [delimiter[:length] for length in range(1, len(delimiter))]
    for tail in [*beginnings, b"\n--frontier\r\n", b"x--frontier--\r\n", b"\r\n--Frontier\r\n", b"\r\n\r\n"]:
        assert file_bytes(server, form(part(PNG + tail))) == len(PNG + tail), tail
    # Long enough to straddle many reads.
    source = PNG + b"".join(beginnings) * 30_000
    assert file_bytes(server, form(part(source))) == len(source)


def test_hundreds_of_tiny_parts_keep_their_order(server):
    layers = [solid(1, 1, (index % 256, index // 256, 0, 255)) for index in range(600)]
    dds = converted(server, form(*map(part, layers), part(b"array", 'name="shape"')))
    assert dds[-4 * 600 :] == b"".join(bytes([index % 256, index // 256, 0, 255]) for index in range(600))


@pytest.mark.parametrize("size", [1, 2, 7, 13])
def test_a_form_that_arrives_in_tiny_pieces(server, size):
    body = b"preamble\r\n" + form(part(PNG + b"\r\n--frontie"), part(b"bc1", 'name="format"'))
    with sending(server, b"", len(body), FORM) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for at in range(0, len(body), size):
            connection.sendall(body[at : at + size])
            time.sleep(0.001)
        assert reply_on(connection) == (200, server.mips(PNG, format="bc1"))


def test_an_empty_file_part_is_an_empty_file(server):
    """As a browser sends when no file was chosen."""
    empty, expected = part(b"", 'name="file"; filename=""'), server.post(b"")
    for body in (form(empty), form(part(PNG), empty)):
        problem(server.post(body, headers=FORM, shape="array"), expected.status_code, expected.json()["code"])


def test_a_form_cut_short_anywhere_is_refused(server):
    whole = form(part(solid(4, 4)), part(b"bc1", 'name="format"')).removesuffix(b"\r\n")
    assert converted(server, whole)
    for length in range(len(whole)):
        problem(server.post(whole[:length], headers=FORM), 400, "invalid_option")
    wait_until_idle(server)


MALFORMED = {
    "no parts": form(),
    "another boundary": form(part(PNG), boundary="border"),
    "no headers": form(b"\r\n" + PNG),
    "no name": form(part(PNG, 'filename="a.png"')),
    "bare line feeds": ORDINARY.replace(b"\r\n", b"\n"),
    "a long option": form(part(PNG), part(b"b" * 2000, 'name="format"')),
    "an option that is no text": form(part(PNG), part(b"\xff\xfe", 'name="format"')),
    "hundreds of options": form(part(PNG), *[part(b"bc1", 'name="format"')] * 300),
}


@pytest.mark.parametrize("fault", MALFORMED)
def test_a_malformed_form_is_refused(server, fault):
    problem(server.post(MALFORMED[fault], headers=FORM), 400, "invalid_option")


ENDLESS = {
    "preamble": (b"", b"x"),
    "preamble of near misses": (b"", b"\r\n--frontie"),
    "padding": (b"--frontier", b" "),
    "header": (b"--frontier\r\nContent-Disposition: form-data; name=", b"x"),
    "headers": (b"--frontier\r\n", b"X-Note: more\r\n"),
    "second part's headers": (b"--frontier\r\n" + part(PNG) + b"\r\n--frontier\r\n", b"X-Note: more\r\n"),
    "option": (b"--frontier\r\n" + part(b"", 'name="format"'), b"x"),
}


@pytest.mark.parametrize("endless", ENDLESS)
def test_a_form_that_never_gets_to_a_file_is_refused_before_its_end(server, endless):
    start, filler = ENDLESS[endless]
    with sending(server, start + filler * ((1 << 20) // len(filler)), 64 << 20, FORM) as connection:
        connection.settimeout(10)
        status, body = reply_on(connection)
        assert (status, json.loads(body)["code"]) == (400, "invalid_option")
        wait_until_idle(server)
