"""Uses the web page as a person would, and looks at what is on the screen."""

import io
import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from harness import BINARY, environment, image_file
from PIL import Image
from playwright.sync_api import expect

# Top left, top right, bottom left and bottom right, in pixels from the middle of the stage and clear of the wipe.
CORNERS = [(-40, -40), (40, -40), (-40, 40), (40, 40)]
COLOURS = [(200, 30, 10), (20, 180, 60), (40, 70, 220), (250, 240, 90)]


def quartered(texels, side=8):
    """Rows of texels, with one of these in each corner's quarter."""
    return np.array(texels).reshape(2, 2, -1).repeat(side // 2, 0).repeat(side // 2, 1)


def quartered_png(texels=COLOURS, side=8):
    return image_file(quartered(texels, side))


def dds_file(dxgi, width, height, texels, levels=1):
    sizes = struct.pack("<4s7I44x", b"DDS ", 124, 0x21007, height, width, 0, 1, levels)
    return sizes + struct.pack("<2I4s20xI16x5I", 32, 4, b"DX10", 0x1000, dxgi, 3, 0, 1, 0) + texels


def srgb(light):
    """The 8-bit number that shows this much light."""
    light = np.clip(light, 0, 1)
    return 255 * np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)


def settle(page):
    """Waits until nothing is pending and the last change is drawn."""
    page.evaluate("""async () => {
        const deadline = Date.now() + 60_000;
        while (document.querySelector("[aria-busy=true]")) {
            if (Date.now() > deadline) throw new Error("the page stays busy");
            await new Promise(resolve => setTimeout(resolve, 20));
        }
        await new Promise(requestAnimationFrame);
    }""")


def choose(page, files):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose files").click()
    chooser.value.set_files([{"name": name, "mimeType": "image/png", "buffer": data} for name, data in files.items()])
    expect(page.locator("#files .name")).to_have_count(len(files))
    settle(page)


def control(page, label):
    return page.get_by_label(label, exact=True).and_(page.locator(":not([type=radio])"))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def pick(page, name, group=None):
    scope = page.get_by_role("radiogroup", name=group, exact=True) if group else page
    scope.get_by_role("radio", name=name, exact=True).check()


def pick_level(page, level):
    page.locator(f"#levels [value='{level}']").check()


def set_option(page, label, value):
    field = control(page, label)
    if not field.is_visible():
        page.get_by_text("More options").click()
    if isinstance(value, bool):
        field.set_checked(value)
    elif field.evaluate("node => node.tagName") == "SELECT":
        field.select_option(value)
    else:
        field.fill(value)
        field.press("Enter")
    settle(page)


def download(page, name="Download DDS"):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path().read_bytes()


def copied(page, form):
    if not page.locator("#copy-panel").is_visible():
        page.locator("#copy-as").click()
    pick(page, form)
    page.locator("#copy").click()
    expect(page.locator("#copy")).to_have_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def run_beside(files, lines, env=None):
    """Runs shell lines in a folder of these files, and returns what they made there, by name."""
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryDirectory() as tools:
        folder = Path(name)
        for file, data in files.items():
            (folder / file).write_bytes(data)
        (Path(tools) / "mipforge").symlink_to(Path(BINARY).resolve())
        variables = environment({"MIPFORGE_BACKEND": "cpu", "MIPFORGE_DATA_DIR": tools} | (env or {}))
        variables["PATH"] = f"{tools}:{variables['PATH']}"
        subprocess.run(["sh", "-ec", lines], cwd=folder, env=variables, check=True, timeout=60)
        assert all((folder / file).read_bytes() == data for file, data in files.items())
        made = [path for path in folder.iterdir() if path.name not in files and not path.name.startswith(".")]
        return {path.name: path.read_bytes() for path in made}


def by_both_commands(page, files, env=None):
    """What the copied command line makes, having checked that curl's line makes the same."""
    made = run_beside(files, copied(page, "Command line"))
    assert made == run_beside(files, copied(page, "curl"), env)
    return made


def screen(page):
    """The stage's pixels as the browser shows them."""
    settle(page)
    shot = page.screenshot(clip=page.locator("#canvas").bounding_box())
    return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")).astype(int)


def assert_shows(page, colours, places=CORNERS, within=1):
    """One colour or grey for each place, or one for all."""
    pixels = screen(page)
    height, width, _ = pixels.shape
    seen = np.array([pixels[height // 2 + y, width // 2 + x] for x, y in places])
    wanted = np.array(colours).reshape(len(colours), -1)
    assert np.abs(seen - wanted).max() <= within, f"{seen.tolist()} is not {wanted.tolist()}"


def point_at(page, place):
    box = page.locator("#canvas").bounding_box()
    page.mouse.move(box["x"] + box["width"] // 2 + place[0], box["y"] + box["height"] // 2 + place[1])


def readout(page):
    return page.get_by_role("group", name="Texel under the cursor").locator("p")
