"""Reading a report as its reader sees it."""

import html
import re


def words(path):
    """What a reader sees."""
    text = re.sub(
        r"<style.*?</style>|<script.*?</script>|</?(b|code)>",
        "",
        path.read_text("utf-8"),
        flags=re.DOTALL,
    )
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def code(path, start):
    blocks = re.findall(r"<pre[^>]*>(.*?)</pre>", path.read_text("utf-8"), re.DOTALL)
    return next(block for block in map(html.unescape, blocks) if block.startswith(start))


def table(path, name):
    """The rows of a table, from its header to its totals, each a list of texts."""
    found = re.search(
        rf'class="table[ a-z]*" data-name="{name}".*?</table>', path.read_text("utf-8"), re.DOTALL
    )
    rows = re.findall(r"<tr.*?</tr>", found[0], re.DOTALL)
    cells = r'<t[hd](?! class="bar")(?: [^>]*)?>(.*?)</t[hd]>'
    return [list(map(html.unescape, re.findall(cells, row))) for row in rows]


def number(text):
    return float(text.split()[0].replace(",", "").replace("−", "-"))
