"""Real headless Chromium, on the gateway's page."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from support import program, wait_for

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
DESKTOP = {"viewport": {"width": 1440, "height": 900}}
PATIENCE_MS = 120_000

_EAR = """
window.loudest = 0;
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    const context = this.context;
    if (!context.ear) {
      context.ear = new AnalyserNode(context, { fftSize: 32768 });
      const heard = new Float32Array(32768);
      setInterval(() => {
        if (context.state !== "running") return;
        context.ear.getFloatTimeDomainData(heard);
        window.loudest = heard.reduce((most, value) => Math.max(most, Math.abs(value)), window.loudest);
      }, 200);
    }
    connect.call(this, context.ear);
  }
  return connect.apply(this, arguments);
};
"""


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)
        yield browser
        browser.close()


@contextmanager
def visit(browser, url, screen, **options):
    """A page in a browser of its own. It must raise no error, break no policy, and ask no other host.

    Unless told otherwise it asks for little motion, so that it draws once a second and spares the processor.
    """
    options = {"ignore_https_errors": True, "reduced_motion": "reduce"} | screen | options
    with browser.new_context(**options) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(_EAR)
        page, faults, origin = context.new_page(), [], "/".join(url.split("/")[:3])
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(origin) or faults.append(request.url))
        page.goto(url)
        try:
            yield page
        finally:
            assert faults == []


def hear(page, button):
    """Press a button, and wait until sound reaches the page's loudspeaker."""
    page.evaluate("window.loudest = 0")
    button.click()
    wait_for(lambda: page.evaluate("window.loudest") > 0.01, "sound in the browser")


def inked(canvas, colour):
    """The share of a canvas's columns that hold one of the page's colours, such as "trace"."""
    return canvas.evaluate(
        """(canvas, name) => {
          canvas.style.color = `var(--${name})`;
          const wanted = getComputedStyle(canvas).color.match(/\\d+/g).map(Number);
          const [width, height] = [canvas.width || 1, canvas.height || 1];
          const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
          const columns = new Set();
          for (let i = 0; i < data.length; i += 4) {
            const near = wanted.every((value, channel) => Math.abs(data[i + channel] - value) < 40);
            if (near && data[i + 3] > 128) columns.add((i / 4) % width);
          }
          return columns.size / width;
        }""",
        colour,
    )


def fits(page):
    """Whether nothing makes the page scroll sideways."""
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
