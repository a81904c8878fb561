"""The web page as the binary serves it, in headless Chromium."""

import re
import subprocess

import numpy as np
import pytest
from harness import environment, image_file, noise, serve, solid, tool
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
FACES = ["posx", "negx", "posy", "negy", "posz", "negz"]
KEY = "correct-horse-battery-staple"

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a server's page, and fails the test on any script error, policy violation or outside request."""
    context, faults = browser.new_context(), []
    context.expose_function("reportViolation", faults.append)
    context.add_init_script("addEventListener('securitypolicyviolation', e => reportViolation(e.violatedDirective))")

    def open_page(server, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        own = (f"{server.url}/", f"blob:{server.url}/")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.on("pageerror", faults.append)
        policy = page.goto(server.url).headers["content-security-policy"]
        assert "default-src 'none'" in policy and "require-trusted-types-for" in policy and "unsafe" not in policy
        return page

    yield open_page
    context.close()
    assert not faults


@pytest.fixture
def page(visit, server):
    return visit(server)


def choose(page, files):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose files").click()
    chooser.value.set_files([{"name": name, "mimeType": "image/png", "buffer": data} for name, data in files.items()])


def option(page, label):
    return page.get_by_label(label, exact=True)


def result(page, name="A"):
    return page.get_by_role("article", name=f"Result {name}")


def download(page, name="A"):
    with page.expect_download() as started:
        result(page, name).get_by_role("button", name="Download").click()
    return started.value.path().read_bytes()


def run_curl(page, folder, files, env=None):
    """Runs the line that the page shows beside its files, and returns the one file that this makes."""
    for name, data in files.items():
        (folder / name).write_bytes(data)
    line = result(page).locator(".curl code").text_content()
    subprocess.run(["sh", "-c", line], cwd=folder, env=environment(env), check=True, timeout=60)
    (made,) = [path for path in folder.iterdir() if path.name not in files]
    return made.read_bytes()


def texel(page, level=0):
    """The first texel that is drawn for a level, once nothing is pending."""
    canvas = result(page).get_by_role("img", name=f"Level {level},")
    expect(canvas).to_be_visible()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    return canvas.evaluate("canvas => [...canvas.getContext('2d').getImageData(0, 0, 1, 1).data]")


def test_a_refusal_is_foreseen_explained_and_fixed(page, server, tmp_path):
    files = {"wall.png": noise(48, 20)}
    choose(page, files)
    expect(result(page).get_by_role("img")).to_have_count(6)
    expect(result(page)).to_contain_text(re.compile(r"48×20.*Mip overhead\+32\.9%.*downsample"))
    assert download(page) == server.mips(files["wall.png"])

    expect(page.locator("#level-notes")).to_contain_text(re.compile("9_1 to 9_3.*power-of-two"))
    option(page, "Filter").select_option("lanczos")
    option(page, "9_3").check()
    expect(page.locator("option[value=BC7_UNORM]")).to_contain_text("needs 11_0")
    expect(page.locator("option[value=BC1_UNORM]")).to_contain_text("power-of-two")
    expect(result(page).get_by_role("alert")).to_contain_text("power-of-two sides")
    expect(page.get_by_role("button", name="Download")).to_be_disabled()

    page.get_by_role("button", name="on_unsupported=adapt").click()
    expect(page.get_by_role("list", name="Warnings")).to_contain_text("48x20 became")
    expected = server.mips(files["wall.png"], filter="lanczos", feature_level="9_3", on_unsupported="adapt")
    assert download(page) == expected
    assert run_curl(page, tmp_path, files) == expected


def test_every_option_has_a_labelled_control(page, server):
    page.get_by_text("More options").click()
    for parameter in server.get("/page/setup.json").json()["options"]:
        label = parameter["name"].replace("_", " ").capitalize()
        control = page.get_by_role("group", name=label) if label == "Feature level" else option(page, label)
        expect(control).to_be_visible()


def test_faces_are_ordered_shown_and_sent(page, server, tmp_path):
    files = {f"""a "b", c's;{face}.png""": solid(8, 8, (40 * i, 9, 0, 255)) for i, face in enumerate(FACES)}
    choose(page, dict(sorted(files.items())))
    option(page, "Shape").select_option("cube")
    expect(page.locator("#files .place")).to_have_text(["+X", "−X", "+Y", "−Y", "+Z", "−Z"])
    option(page, "Face").select_option(label="−Y")
    assert texel(page, level=3) == [120, 9, 0, 255]

    page.get_by_role("button", name=re.compile("Move .*negx.png up")).click()
    first, second, *rest = files.values()
    expected = server.mips([second, first, *rest], shape="cube")
    assert download(page) == expected
    assert run_curl(page, tmp_path, files) == expected

    option(page, "Shape").select_option("volume")
    option(page, "Slice").fill("5")
    assert texel(page) == [200, 9, 0, 255]


def test_faces_named_by_words_are_ordered_too(page):
    words = ["right", "left", "top", "bottom", "front", "back"]
    files = {f"{word}_sky.png": solid(8, 8, (40 * index, 9, 0, 255)) for index, word in enumerate(words)}
    choose(page, dict(sorted(files.items())))
    option(page, "Shape").select_option("cube")
    option(page, "Face").select_option(label="−Y")
    assert texel(page, level=3) == [120, 9, 0, 255]


def test_levels_channels_exposure_and_zoom(page):
    choose(page, {"stripes.png": image_file(np.tile([[(255, 0, 0), (0, 0, 0)]], (16, 8, 1)))})
    assert [texel(page, level)[0] for level in range(5)] == [255, 188, 188, 188, 188]
    expect(option(page, "Exposure")).to_be_hidden()
    option(page, "R").check()
    assert texel(page) == [255, 255, 255, 255]

    option(page, "Format").select_option("R16G16B16A16_FLOAT")
    option(page, "Exposure").fill("-1")
    assert texel(page) == [188, 188, 188, 255]

    page.get_by_role("radio", name="2 4×4").check()
    page.get_by_role("button", name="1:1").click()
    page.get_by_role("button", name="Zoom in").click(click_count=3)
    expect(result(page).get_by_role("img")).to_have_css("width", "32px")
    expect(result(page).get_by_role("img")).to_have_css("image-rendering", "pixelated")


def test_two_settings_side_by_side(page, server):
    source = noise(32, 32)
    choose(page, {"wall.png": source})
    option(page, "Compare two").check()
    option(page, "Format").select_option("BC1_UNORM")
    assert download(page, "A") == server.mips(source)
    assert download(page, "B") == server.mips(source, format="bc1")
    left, right = (result(page, name).bounding_box() for name in "AB")
    assert left["y"] == right["y"] and left["x"] + left["width"] <= right["x"]
    option(page, "Edit A").check()
    expect(option(page, "Format")).to_have_value("auto")


def test_a_slow_reply_does_not_replace_a_newer_one(page, server):
    source, held = noise(32, 32), []
    page.route("**/v1/mips", lambda route: held.append(route))
    with page.expect_request("**/v1/mips"):
        choose(page, {"wall.png": source})
    option(page, "Filter").select_option("point")
    texel(page)
    held[0].fulfill(body=server.mips(source))
    page.wait_for_timeout(300)
    assert download(page) == server.mips(source, filter="point")


def test_a_dropped_file_that_is_no_texture_is_explained(page):
    expect(page.get_by_role("button", name="Choose files")).to_be_visible()
    dropped = page.evaluate_handle(
        "() => { const data = new DataTransfer(); data.items.add(new File(['hello'], 'notes.txt')); return data }"
    )
    page.dispatch_event("body", "drop", {"dataTransfer": dropped})
    expect(result(page).get_by_role("alert")).to_contain_text("unknown_file_type")


def test_a_file_name_stays_text_in_the_page_and_in_the_shell(page, server, tmp_path):
    name, source = """-<img src=x onerror=alert(1)><b>'$(touch x)' `touch y` "é\\.png""", noise(8, 8)
    choose(page, {name: source})
    expect(page.locator("#files .name")).to_have_text(name)
    expect(page.locator("#files img, #files b, .curl img, .curl b")).to_have_count(0)
    assert run_curl(page, tmp_path, {name: source}) == server.mips(source)


def test_the_curl_line_does_not_overwrite_a_dds_source(page, server, tmp_path):
    files = {"wall.dds": server.mips(noise(8, 8), mip_levels=1)}
    choose(page, files)
    assert download(page) == run_curl(page, tmp_path, files)


def test_the_key_is_asked_for_and_never_shown(visit, tmp_path):
    files = {"wall.png": noise(256, 256)}
    with serve("--api-key", KEY) as server:
        page = visit(server)
        expect(option(page, "API key")).to_be_focused()
        option(page, "API key").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("did not accept")
        option(page, "API key").fill(KEY)
        page.keyboard.press("Enter")

        expect(page.locator("#throughput")).to_have_text("0 texel/s")
        choose(page, files)
        assert download(page) == run_curl(page, tmp_path, files, {"MIPFORGE_API_KEY": KEY})
        assert KEY not in page.content()
        expect(page.locator("#throughput")).to_contain_text("ktexel/s")
        expect(page.locator("#queue")).to_have_text("0")


def test_a_result_too_large_to_preview_can_still_be_downloaded(visit):
    source = solid(512, 512)
    with serve("--max-upload", "100000") as server:
        page = visit(server)
        choose(page, {"wall.png": source})
        assert download(page) == server.mips(source)
        expect(result(page).get_by_role("alert")).to_contain_text("No preview")


def test_the_keyboard_is_enough(page, server):
    def tab_to(target):
        expect(target).to_be_enabled()
        for _ in range(40):
            page.keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                drawn = "node => getComputedStyle(node.type === 'radio' ? node.nextSibling : node).outlineStyle"
                assert target.evaluate(drawn) == "solid"
                return
        pytest.fail(f"Tab never reached {target}")

    source = noise(16, 16)
    # Listening takes effect a moment later, and a key press does not wait for that.
    page.on("filechooser", lambda _: None)
    tab_to(page.get_by_role("button", name="Choose files"))
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Enter")
    chooser.value.set_files({"name": "wall.png", "mimeType": "image/png", "buffer": source})
    tab_to(option(page, "11_0"))
    page.keyboard.press("ArrowLeft")
    tab_to(option(page, "Filter"))
    page.keyboard.press("ArrowDown")
    tab_to(page.get_by_role("radio", name="Chain"))
    page.keyboard.press("ArrowRight")
    expect(result(page).get_by_role("img")).to_have_count(1)

    tab_to(page.get_by_role("button", name="Download"))
    with page.expect_download() as started:
        page.keyboard.press("Enter")
    assert started.value.path().read_bytes() == server.mips(source, feature_level="10_1", filter="point")

    tab_to(page.get_by_role("group", name="Preview"))
    page.keyboard.press("+")
    expect(result(page).locator(".caption")).to_contain_text(re.compile("(16|32|64)00%"))


def test_nothing_overflows_a_narrow_screen(visit, server):
    page = visit(server, width=360)
    choose(page, {f"{'long' * 30}{i}.png": noise(300, 100) for i in range(2)})
    option(page, "Format").select_option("R16G16B16A16_FLOAT")
    option(page, "Compare two").check()
    option(page, "9_1").check()
    page.get_by_text("More options").click()
    expect(result(page, "B").get_by_role("alert")).to_be_visible()
    texel(page)
    sticking_out = """() => [...document.body.querySelectorAll('*')]
        .filter(node => node.getBoundingClientRect().right > innerWidth).map(node => node.outerHTML.slice(0, 80))"""
    assert page.evaluate(sticking_out) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
