"""Debian's Chromium, and a web server on loopback for it to visit."""

import socket
import threading
from contextlib import contextmanager

import uvicorn
from playwright.sync_api import sync_playwright

from support.peers import program

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# The viewer needs WebGL, and a test machine has no GPU. Software composes pages faster by itself.
_SOFTWARE_WEBGL = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",
]
_GREY_LEVELS = """async (image) => {
    await image.decode();
    const { naturalWidth: width, naturalHeight: height } = image;
    const context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(image, 0, 0);
    return [...context.getImageData(0, 0, width, height).data.filter((_, at) => at % 4 === 0)];
}"""


@contextmanager
def serving(app):
    """Yields the address. The socket listens at once, so early requests simply wait."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=5))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"), args=[*_OFFLINE, *_SOFTWARE_WEBGL]
        )
        try:
            yield browser
        finally:
            browser.close()


def console_errors(page):
    """A list that fills with script errors, failed loads and breaches of the security policy."""
    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    return errors


def grey_levels(image):
    """The pixels that the browser decoded for an <img> locator, row after row."""
    return image.evaluate(_GREY_LEVELS)
