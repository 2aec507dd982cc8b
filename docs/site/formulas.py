"""Formulas as drawings by Matplotlib, so that a browser needs no script, font or download."""

import base64
import html
import io

import matplotlib as mpl
from docutils import nodes
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

_FONT = FontProperties(size=13, math_fontfamily="cm")


def visit_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    source, is_block = " ".join(node.astext().split()), isinstance(node, nodes.math_block)
    latex = source.replace(r"\frac", r"\dfrac") if is_block else source
    with mpl.rc_context({"savefig.transparent": True}):
        depth = math_to_image(f"${latex}$", drawing := io.BytesIO(), _FONT, format="svg")
    content = base64.b64encode(drawing.getvalue()).decode()
    image = (
        f'<img src="data:image/svg+xml;base64,{content}" alt="{html.escape(source)}" '
        f'style="vertical-align: {-depth}pt">'
    )
    writer.body.append(f'<p class="formula">{image}</p>' if is_block else image)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("drawn", (visit_formula, None), (visit_formula, None))
