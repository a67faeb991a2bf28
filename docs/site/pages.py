"""Gives the site what lies outside docs/ or is not Markdown, so that the same links work there and in a checkout."""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]


def read(path: str | Path) -> str:
    return (ROOT / path).read_text(encoding="utf-8")


def notebook() -> str:
    cells = json.loads(read("docs/tutorial.ipynb"))["cells"]
    texts = [
        ("```python\n{}\n```" if cell["cell_type"] == "code" else "{}").format("".join(cell["source"]))
        for cell in cells
    ]
    return "\n\n".join([*texts, '<a href="tutorial.ipynb" download>Download this notebook</a>'])


def on_files(files: Files, config: MkDocsConfig) -> Files:
    made = {"index.md": read("README.md"), "notebook.md": notebook()}
    made |= {name: read(name) for name in ["CHANGELOG.md", "CITATION.cff", "schemas/pipeline.schema.json"]}
    for path in sorted(ROOT.glob("pipelines/*.yaml")):
        made[f"pipelines/{path.stem}.md"] = f"# {path.name}\n\n```yaml\n{read(path)}```\n"
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = re.sub(r"\]\((?:\.\./|docs/)", "](", markdown)
    markdown = re.sub(r"\]\((pipelines/\w+)\.yaml\)", r"](\1.md)", markdown)
    return markdown.replace("](README.md", "](index.md").replace("](tutorial.ipynb)", "](notebook.md)")
