import pytest


@pytest.fixture(autouse=True)
def _quick_and_in_colour(monkeypatch):
    async def at_once(*args, **kwargs):
        pass

    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("COLORTERM", "truecolor")
    # Pilot sleeps after each key until the process looks idle. The driver waits on facts instead.
    monkeypatch.setattr("textual.app.wait_for_idle", at_once)
    # No terminal takes the updates. The driver renders the screen when a test looks at it.
    monkeypatch.setattr("textual._compositor.Compositor.render_partial_update", lambda _: None)


@pytest.fixture
def script(tmp_path):
    def write(text, name="capture.bus"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
