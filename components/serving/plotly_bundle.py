"""The installed plotly.js, changed as it is served so that a browser starts it sooner.

A change whose pattern a release of Plotly lacks is left out, and the script works as it is.
"""

import re
from functools import cache
from importlib.resources import files

# Inside this wrapper for module loaders, the browser parses the whole script a second time, and
# does it on the thread that draws the page.
_WRAPPED = re.compile(
    rb"(/\*\*.*?\*/)\s*\(\s*function\(root, factory\).{0,400}?\(\) => \{"
    rb"(.*)return Plotly;\s*\}\)\);\s*",
    re.DOTALL,
)
# The first 13 kinds of trace are the flat ones, such as bars and heat maps; scatter is built in.
# The rest, for 3D, WebGL, maps and the like, cost nothing unless they are registered.
_KINDS = re.compile(rb"(\.register\(\[(?:[\w$]+\(\),){12}[\w$]+\(\))(?:,[\w$]+\(\)){20,}")


@cache
def plotly_bundle() -> bytes:
    script = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    if wrapped := _WRAPPED.fullmatch(script):
        script = b"\n".join(wrapped.groups())
    return _KINDS.sub(rb"\1", script, count=1)
