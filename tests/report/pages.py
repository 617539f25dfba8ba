"""Writing the report of some points, and reading it."""

import base64
import html
import re

from gpu_fold.report.page import write_report
from gpu_fold.results import Results


def page_of(points, folder):
    write_report(Results("study", {}, points, "cpu", 1, {}), path := folder / "report.html")
    return path.read_text(encoding="utf-8")


def headings(page):
    """Those of the columns of the first table."""
    first_table = page[: page.index("</table>")]
    return [html.unescape(text) for text in re.findall("<th>(.*?)</th>", first_table)]


def labels(page, title):
    """The texts in a figure. Matplotlib draws each as curves, and repeats it in a comment."""
    encoded = re.search(f'alt="{re.escape(title)}" src="[^,]*,([^"]*)"', page)[1]
    texts = re.findall("<!-- (.*?) -->", base64.b64decode(encoded).decode())
    return [html.unescape(text) for text in texts]
