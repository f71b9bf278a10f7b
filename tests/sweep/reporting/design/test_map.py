import re

import pytest

pytestmark = pytest.mark.slow

CENTRE_OF = """(() => {{
  const sheet = document.querySelector(".sheet");
  sheet.scrollIntoView({{block: "center"}});
  const nodes = JSON.parse(document.querySelector(".map script").textContent).nodes;
  const [x, y] = nodes.points[nodes.ids.indexOf({!r})];
  const at = new DOMPoint(x, y).matrixTransform(sheet.getScreenCTM());
  return [at.x, at.y];
}})()"""


def box(tab):
    return list(
        map(float, tab.evaluate("document.querySelector('.sheet').getAttribute('viewBox')").split())
    )


def texts(tab, selector):
    return tab.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")


def card(tab):
    title, *cells = texts(tab, ".card *") or [None]
    return title, dict(zip(cells[::2], cells[1::2], strict=True))


def shown(tab):
    return texts(tab, ".map:not(.paper-only) .key [data-theme]:not(.off) b")


@pytest.mark.parametrize("width", [1280, 375], ids=["laptop", "phone"])
def test_the_page_loads_with_no_error_no_request_and_no_overflow(tab, village, width):
    tab.open(village[0], width)
    tab.settle()
    assert (tab.errors, tab.requests) == ([], [village[0].resolve().as_uri()])
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert "<b>J</b>" in texts(tab, ".labels text")


def test_the_map_works_by_keyboard_alone(tab, village):
    tab.open(village[0], 1280)
    tab.evaluate("document.querySelector('[name=theme]').focus()")
    tab.press("ArrowRight")
    assert shown(tab) == ["Least pressure (psi)"]
    tab.press("Tab", "ArrowDown")
    assert shown(tab) == ["Pressure (psi), peak"]
    tab.press("Tab", *"</scr", "Enter")
    pressure = village[1].pressures.loc["</script>", "peak"] * 0.4333 / 0.3048
    assert (card(tab)[0], card(tab)[1]["Pressure"]) == ("Junction </script>", f"{pressure:.2f} psi")
    tab.press("Tab", "p")
    assert card(tab)[0] == "Junction 007"
    whole = box(tab)
    tab.press("+")
    near = box(tab)
    tab.press("ArrowRight")
    assert near[2] < whole[2]
    assert box(tab)[0] > near[0]
    tab.press("0", "Escape")
    assert (box(tab), card(tab)[0], tab.errors) == (whole, None, [])


def test_the_mouse_reads_pans_and_zooms(tab, village):
    tab.open(village[0], 1280)
    (x0, y0), (x1, y1) = (tab.evaluate(CENTRE_OF.format(name)) for name in ("<b>J</b>", "=A1"))
    tab.mouse("Moved", (x0 + x1) / 2, (y0 + y1) / 2 - 3)
    title, values = card(tab)
    assert (title, values["Option"], values["Length"]) == (
        "Pipe <b>J</b>",
        "duplicate 6 in",
        "1,501 ft",
    )
    assert tab.evaluate("getComputedStyle(document.querySelector('.chosen')).strokeWidth") == "15px"
    whole = box(tab)
    tab.mouse("Wheel", x0, y0, deltaX=0, deltaY=-200)
    assert box(tab)[2] < whole[2]
    assert tab.evaluate(CENTRE_OF.format("<b>J</b>")) == pytest.approx([x0, y0], abs=2)
    for kind, shift in (("Pressed", 0), ("Moved", 50), ("Released", 50)):
        tab.mouse(kind, x0 + shift, y0, button="left", clickCount=1)
    assert tab.evaluate(CENTRE_OF.format("<b>J</b>")) == pytest.approx([x0 + 50, y0], abs=2)


def test_fingers_tap_and_pinch(tab, village):
    tab.open(village[0], 375)
    (x, y), whole = tab.evaluate(CENTRE_OF.format("</script>")), box(tab)
    tab.touch("Start", (x, y))
    tab.touch("End")
    assert card(tab)[0] == "Junction </script>"
    for kind, apart in (("Start", 20), ("Move", 50), ("Move", 80)):
        tab.touch(kind, (x - apart, y), (x + apart, y))
    tab.touch("End")
    assert box(tab)[2] == pytest.approx(whole[2] / 4, rel=0.05)


def test_the_page_prints_on_a4(tab, village):
    tab.open(village[0], 375)
    pages = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", tab.pdf())
    assert 3 <= len(pages) <= 5
    assert {(round(float(w) / 72 * 25.4), round(float(h) / 72 * 25.4)) for w, h in pages} == {
        (210, 297)
    }
