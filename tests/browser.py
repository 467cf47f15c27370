"""Runs an exported page in Chromium, with a script of the test's own."""

import html
import json
import os
import re
import subprocess

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --virtual-time-budget=60000 --dump-dom"
)
# The page is left as it is, policy and all, and is driven from a frame around it.
FRAME = """<!doctype html><pre id="answer"></pre><iframe src="%s"></iframe><script>
onload = async () => {
  const page = frames[0].document, get = (query) => page.querySelector(query);
  const texts = (query) => [...page.querySelectorAll(query)].map((each) => each.textContent);
  const type = (query, value) => {
    get(query).value = value;
    get(query).dispatchEvent(new Event("input"));
  };
  // Fetching holds the virtual clock still while the page unpacks its data.
  while (!get("#now").textContent) await (await fetch("data:,")).text();
  answer.textContent = JSON.stringify((() => { %s })());
};
</script>"""


def drive(page, steps):
    """`steps` is the body of a function, and what it returns comes back."""
    frame = page.with_name("frame.html")
    frame.write_text(FRAME % (page.name, steps), "utf-8")
    command = ["chromium", *FLAGS.split(), "--allow-file-access-from-files"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command += [f"--user-data-dir={page.parent / 'profile'}", frame.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout.decode()
    return json.loads(html.unescape(re.search('<pre id="answer">(.*?)</pre>', dom, re.S)[1]))
