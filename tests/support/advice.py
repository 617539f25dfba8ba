"""Taking the advice of a warning, as a user would paste it."""

import re
import shlex

from gpu_fold.study.document import override, read_document
from gpu_fold.study.points import expand


def settings_in(message):
    found = re.findall(r"--set ('[^']*'|\S+)", message)
    return [shlex.split(text.rstrip(".,"))[0] for text in found]


def advised_keys(point, code):
    return [each.partition("=")[0] for each in settings_in(dict(point.warnings)[code])]


def cured(content, point, code):
    """The study with every setting that the warning names. It must be accepted."""
    settings = settings_in(dict(point.warnings)[code])
    assert settings
    expand(document := override(read_document(content), settings))
    return document.content
