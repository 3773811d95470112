"""A real JupyterLab, Notebook or Voila on loopback, with one notebook, driven through headless Chromium."""

import json
import os
import re
import secrets
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
from playwright.sync_api import expect, sync_playwright

PATIENCE = 180_000  # milliseconds: a first detection compiles its kernels, perhaps on a busy machine
LAPTOP = {"width": 1280, "height": 1400}

_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
_JUPYTER = ["--allow-root", "--expose-app-in-browser", "--ip=127.0.0.1", "--ServerApp.port_retries=0"]
_FRONT_ENDS = {
    "jupyterlab": ["lab/tree/a.ipynb", *_JUPYTER, "--LabApp.extension_manager=readonly"],
    "notebook": ["notebooks/a.ipynb", *_JUPYTER],
    "voila": ["", "a.ipynb", "--Voila.ip=127.0.0.1", "--token"],
}
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


class Lab:
    def __init__(self, page, folder):
        self.page, self.folder = page, folder
        self.output = page.locator(".jp-OutputArea").first
        self.script_errors = []
        page.on("pageerror", lambda error: self.script_errors.append(str(error)))

    def run(self, source):
        """Run this in the notebook's only cell, and wait for the panel that it ends with."""
        self.page.evaluate(
            """async (source) => {
                const notebook = jupyterapp.shell.currentWidget.content;
                notebook.activeCellIndex = 0;
                notebook.activeCell.model.sharedModel.setSource(source);
                await jupyterapp.commands.execute("notebook:run-cell");
            }""",
            source,
        )
        expect(
            self.shown(".um-root, .jp-RenderedText[data-mime-type$=stderr] :text('Traceback')")
        ).not_to_have_count(0)
        assert self.shown(".um-root").count() == 1, self.output.inner_text()

    def evaluate(self, expression, after=""):
        """Return the value of an expression in the kernel, by way of JSON."""
        reply = self.page.evaluate(
            """async ([code, value]) => {
                const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
                const request = { code, user_expressions: { value }, store_history: false };
                return (await kernel.requestExecute(request).done).content;
            }""",
            [after, f"__import__('json').dumps({expression}).encode().hex()"],
        )
        answer = reply["user_expressions"]["value"] if reply["status"] == "ok" else reply
        assert answer["status"] == "ok", "\n".join(answer["traceback"])
        return json.loads(bytes.fromhex(answer["data"]["text/plain"].strip("'")))

    def command(self, name):
        self.page.evaluate("async (name) => { await jupyterapp.commands.execute(name); }", name)

    def theme(self, name):
        self.page.evaluate("(theme) => jupyterapp.commands.execute('apputils:change-theme', { theme })", name)
        expect(self.page.locator("body")).to_have_attribute("data-jp-theme-name", name)
        expect(self.page.locator("#jupyterlab-splash")).to_have_count(0)

    def shown(self, selector):
        return self.output.locator(selector).filter(visible=True)

    def button(self, name):
        return self.output.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.output.get_by_label(label, exact=True).filter(visible=True)

    def tab(self, title):
        self.output.get_by_role("tab", name=title, exact=True).click()

    def sees(self, text):
        expect(self.output).to_contain_text(text, use_inner_text=True)

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def rows(self, number=0):
        rows = self.shown(".um-table").nth(number).locator("tbody tr")
        return rows.evaluate_all(
            "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
        )

    def point(self, x, y=None, canvas=0, frame=0):
        """Return the place on the page of a point in a picture's data, by default halfway up."""
        picture = self.shown(".um-canvas").nth(canvas)
        picture.scroll_into_view_if_needed()
        self.page.wait_for_function(
            """(canvas) => {
                const image = canvas.querySelector("img");
                return Math.abs(image.naturalWidth / devicePixelRatio - image.clientWidth) < 2;
            }""",
            arg=picture.element_handle(),
        )
        axes, box = self._frames(picture)[frame], picture.bounding_box()
        left, bottom, right, top = axes["box"]
        across = (x - axes["x"][0]) / (axes["x"][1] - axes["x"][0])
        up = 0.5 if y is None else (y - axes["y"][0]) / (axes["y"][1] - axes["y"][0])
        return (
            box["x"] + box["width"] * (left + across * (right - left)),
            box["y"] + box["height"] * (1 - bottom - up * (top - bottom)),
        )

    def view(self, canvas=0):
        """Return the limits along x of the picture that the kernel last drew."""
        return self._frames(self.shown(".um-canvas").nth(canvas))[0]["x"]

    @staticmethod
    def _frames(picture):
        """Return the picture's axes, which it has only once its image has loaded."""
        expect(picture).to_have_attribute("data-frames", re.compile("box"))
        return json.loads(picture.get_attribute("data-frames"))

    def tip(self):
        """Return the texts of the box beside the pointer."""
        return self.shown(".um-tip > *").all_text_contents()

    def upload(self, name, content, button="Upload a file"):
        with self.page.expect_file_chooser() as chooser:
            self.button(button).click()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})

    def until(self, look, expected):
        """Wait for what `look` sees of the page to be as expected."""
        deadline = time.monotonic() + PATIENCE / 1000
        while (seen := look()) != expected and time.monotonic() < deadline:
            self.page.evaluate("() => new Promise((resume) => setTimeout(resume, 100))")
        assert seen == expected, f"expected {expected!r}, but saw {seen!r}"

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def download(self, label):
        with self.page.expect_download() as caught:
            self.button(label).click()
        return caught.value.suggested_filename, Path(caught.value.path()).read_bytes()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def _server(folder, front_end, source):
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    homes += ("JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    places = {name: folder / "home" / name.lower() for name in homes}
    for plugin, settings in _SETTINGS.items():
        path = places["JUPYTERLAB_SETTINGS_DIR"] / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(settings))
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)], metadata=kernel),
        folder / "a.ipynb",
    )
    token, log = secrets.token_hex(16), folder / "home" / "server.log"
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    page, *flags = _FRONT_ENDS[front_end]
    command = [sys.executable, "-m", front_end, "--no-browser", f"--port={port}", *flags]
    environment = os.environ | {name: str(path) for name, path in places.items()} | {"JUPYTER_TOKEN": token}
    with log.open("w") as sink:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=sink, stderr=sink)
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not _is_listening(port):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/{page}?token={token}"
    finally:
        server.terminate()
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            server.kill()


@contextmanager
def open_browser(chromium):
    with sync_playwright() as playwright:
        expect.set_options(timeout=PATIENCE)
        with playwright.chromium.launch(
            executable_path=chromium, args=[*_OFFLINE, "--disable-gpu"]
        ) as browser:
            yield browser


@contextmanager
def open_lab(browser, folder, front_end="jupyterlab", source="", pixel_ratio=1):
    """The source is that of the notebook's cell, which only Voila runs unasked."""
    permissions = ["clipboard-read", "clipboard-write"]
    with (
        _server(folder, front_end, source) as address,
        browser.new_context(
            viewport=LAPTOP, device_scale_factor=pixel_ratio, permissions=permissions
        ) as context,
    ):
        context.set_default_timeout(PATIENCE)
        lab = Lab(context.new_page(), folder)
        lab.page.goto(address)
        if front_end != "voila":
            lab.page.wait_for_function(
                "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
            )
            expect(lab.page.locator("#jupyterlab-splash")).to_have_count(0)
        yield lab
