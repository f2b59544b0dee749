"""Write docs/tutorial.ipynb from docs/tutorial.md. A test fails if the two differ.

A Python block becomes a cell, and the text block after it that cell's output. A file becomes a cell that writes it.
"""

import json
import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
RUNNABLE = re.compile(
    r"^<!-- file: (?P<file>\S+) -->\n```\w+\n(?P<content>.*?)^```\n"
    r"|^```python\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


def cell(kind, source, **more):
    return {"cell_type": kind, "metadata": {}, "source": source.strip().splitlines(keepends=True), **more}


def code_cell(block):
    if block["file"]:
        code = f'with open("{block["file"]}", "w") as file:\n    file.write("""\\\n{block["content"]}""")'
    else:
        code = block["code"]
    printed = (block["output"] or "").splitlines(keepends=True)
    outputs = [{"output_type": "stream", "name": "stdout", "text": printed}] if printed else []
    return cell("code", code, execution_count=None, outputs=outputs)


def notebook(page):
    cells, start = [], 0
    for block in RUNNABLE.finditer(page):
        cells += [cell("markdown", page[start : block.start()]), code_cell(block)]
        start = block.end()
    cells.append(cell("markdown", page[start:]))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {
        "nbformat": 4,
        "nbformat_minor": 4,
        "metadata": {"kernelspec": kernel, "language_info": {"name": "python"}},
        "cells": [x for x in cells if x["source"]],
    }


if __name__ == "__main__":
    text = json.dumps(notebook(PAGE.read_text(encoding="utf-8")), indent=1, ensure_ascii=False)
    PAGE.with_suffix(".ipynb").write_text(text + "\n", encoding="utf-8")
