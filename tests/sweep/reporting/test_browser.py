import pytest

pytestmark = pytest.mark.slow

# The labels that leave their picture, or that lie on another label.
MISPLACED_LABELS = """
[...document.querySelectorAll("figure svg")].flatMap(picture => {
  const frame = picture.getBoundingClientRect(), labels = [...picture.querySelectorAll("text")];
  const boxes = labels.map(label => label.getBoundingClientRect());
  const shared = (a, b) => Math.min(
    Math.min(a.right, b.right) - Math.max(a.left, b.left),
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top));
  const outside = box => box.left < frame.left - 1 || box.right > frame.right + 1
    || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
  const covered = box => boxes.some(other => other !== box && shared(box, other) > 3);
  return labels.filter((_, at) => outside(boxes[at]) || covered(boxes[at])).map(l => l.textContent);
})
"""


@pytest.mark.parametrize("width", [1280, 375], ids=["laptop", "phone"])
@pytest.mark.parametrize("study", ["hostile", "sixty"])
def test_a_report_loads_with_no_error_no_request_and_no_clipped_label(tab, request, study, width):
    path = request.getfixturevalue(study)
    tab.open(path, width)
    assert (tab.errors, tab.requests) == ([], [path.resolve().as_uri()])
    assert tab.evaluate("document.querySelector('main h2').textContent") == "Verdict"
    assert tab.evaluate("document.querySelectorAll('script, i, u').length") == 0
    assert tab.evaluate("document.querySelectorAll('figure svg').length") >= 6
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert tab.evaluate(MISPLACED_LABELS) == []


def test_the_browser_would_tell_of_a_request_an_error_and_a_clipped_label(tab, tmp_path):
    page = tmp_path / "page.html"
    page.write_text('<img src="lost.png"><figure><svg><text x="290" y="20">too long</text></svg>')
    tab.open(page, 1280)
    assert (tmp_path / "lost.png").resolve().as_uri() in tab.requests
    assert tab.errors
    assert tab.evaluate(MISPLACED_LABELS) == ["too long"]
