"""Formulas as MathML, so that the built manual needs no script from the network."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml


def _visit(translator, node):
    block = isinstance(node, nodes.math_block)
    style = "overflow: visible" + "; margin-block: 1em" * block
    formula = tex2mathml(node.astext(), block)
    translator.body.append(formula.replace("<math", f'<math style="{style}"', 1))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_visit, None), (_visit, None))
    return {"parallel_read_safe": True}
