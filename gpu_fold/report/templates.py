"""The HTML templates of all pages."""

import base64

import jinja2

from gpu_fold.report.overview import show


def data_url(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def template(name: str, package: str = "gpu_fold.report") -> jinja2.Template:
    """A template in the folder of `package`. It may import the report's parts.html."""
    loaders = [jinja2.PackageLoader(each, ".") for each in (package, "gpu_fold.report")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(data_url=data_url, show=show)
    return environment.get_template(name)
