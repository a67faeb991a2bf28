"""Equations become SVG when the site is built, so they need no script, font or network.

The pages use the notation that Git hosts render: LaTeX in a `math` block or between $` and `$. Running text has plain
Unicode with subscripts such as H_T, which the program's own messages share.
"""

import html
import re

import ziamath

SIZE = 17
# Each glyph is drawn in place, since the equations of a page would otherwise share the names of symbols.
ziamath.config.svg2 = False

# A symbol is one letter, or a capital after a factor as in iH_I. So a name such as no_jump stays as it is.
SCRIPT = re.compile(r"((?<![A-Za-z_])[a-z]|[A-ZΑ-ω‖])([_^])(?:\{([^{}]+)\}|([A-Za-zΓ0-9′∞]{1,4})(?![A-Za-z_]))")


def svg(latex: str, is_inline: bool) -> str:
    equation = ziamath.Latex(latex, size=SIZE, inline=is_inline, color="currentColor")
    baseline = f"vertical-align: {equation.getyofst():.1f}px"
    return str(equation.svg()).replace(
        "<svg ", f'<svg role="img" aria-label="{html.escape(latex)}" style="{baseline}" ', 1
    )


def on_page_markdown(markdown: str, **_: object) -> str:
    def block(found: re.Match[str]) -> str:
        return f'<div class="equation">{svg(" ".join(found[1].split()), is_inline=False)}</div>'

    return re.sub(r"^```math\n(.*?)^```", block, markdown, flags=re.DOTALL | re.MULTILINE)


def script(found: re.Match[str]) -> str:
    tag = "sub" if found[2] == "_" else "sup"
    return f"{found[1]}<{tag}>{found[3] or found[4]}</{tag}>"


def on_page_content(content: str, **_: object) -> str:
    page = re.sub(r"\$<code>(.*?)</code>\$", lambda found: svg(html.unescape(found[1]), is_inline=True), content)
    # A Git host needs a table's bars escaped even within code, where Python's Markdown keeps the backslash.
    page = re.sub(r"<td>.*?</td>", lambda cell: cell[0].replace("\\|", "|"), page)
    parts = re.split(r"(<code.*?</code>|<h\d.*?</h\d>|<[^>]*>)", page, flags=re.DOTALL)
    parts[::2] = [SCRIPT.sub(script, text) for text in parts[::2]]
    return "".join(parts)
