"""A report as HTML, Markdown and LaTeX. Every piece of text is escaped for its format."""

import base64
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from html import escape
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from d2d_instances.files.disk import write_text

from ..text import latex, markdown, printable
from .contents import Contents
from .drawing import COLUMN
from .sections import Picture, Section, safe_stem

TITLE = "d2dbench report"
FLOATS_AT_ONCE = 12  # LaTeX can hold back only so many tables


def write_documents(contents: Contents, folder: Path) -> None:
    write_text(folder / "report.html", _html(contents, folder))
    write_text(folder / "report.md", "\n\n".join(filter(None, _markdown(contents))) + "\n")
    labelled = _labelled_tables(contents)
    write_text(folder / "report.tex", "\n\n".join(filter(None, _latex(contents, labelled))) + "\n")
    tables = [labelled[id(table)] for section in contents.leading for table in section.tables]
    figures = [_latex_figure(picture) for section in contents.leading for picture in section.pictures]
    for name, package, parts in (("tables.tex", "booktabs", tables), ("figures.tex", "graphicx", figures)):
        write_text(folder / name, "\n\n".join([rf"% Needs \usepackage{{{package}}}", *parts]) + "\n")


def _labelled_tables(contents: Contents) -> dict[int, str]:
    """Each table in LaTeX, by its id, with a label of its own."""
    sections, found, uses = [*contents.leading, *contents.details], {}, Counter[str]()
    for table in [*(table for section in sections for table in section.tables), *contents.opening]:
        label = safe_stem(table.label or table.title).strip("-")
        uses[label] += 1
        found[id(table)] = table.to_latex(f"tab:{label}" + (f":{uses[label]}" if uses[label] > 1 else ""))
    return found


def _latex_figure(picture: Picture) -> str:
    lines = [
        r"\begin{figure}[htbp]",
        r"  \centering",
        rf"  \includegraphics[width=\ifdim\linewidth>{COLUMN}in {COLUMN}in\else\linewidth\fi]{{{picture.stem}.pdf}}",
        rf"  \caption{{{latex(picture.caption)}}}\label{{fig:{Path(picture.stem).name}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines)


def _html(contents: Contents, folder: Path) -> str:
    def embedded(picture: Picture) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / f"{picture.stem}.png").read_bytes()).decode()

    templates = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    templates.filters |= {"embedded": embedded, "text": printable}
    return templates.get_template("report.html.j2").render(report=contents, title=TITLE)


def _markdown(contents: Contents) -> Iterator[str]:
    def shown(picture: Picture) -> str:
        return f"![{Path(picture.stem).name}]({picture.stem}.png)\n\n{markdown(picture.caption)}"

    def body(section: Section) -> list[str]:
        return [
            markdown(section.text),
            *map(shown, section.pictures),
            *(table.to_markdown() for table in section.tables),
        ]

    yield f"# {TITLE}"
    yield from (f"**{markdown(alert.text)}**" for alert in contents.alerts)
    yield from map(markdown, contents.sentences)
    yield from (table.to_markdown() for table in contents.opening)
    for section in contents.leading:
        yield from (f"## {markdown(section.title)}", *body(section))
    yield "## Details" if contents.details else ""
    for section in contents.details:
        yield from (f"<details><summary>{escape(printable(section.title))}</summary>", *body(section), "</details>")
    if contents.sweep_files:
        yield "The means of the sweeps, in the problem's own unit:"
        yield "\n".join(f"- [{markdown(name)}](<{name}>)" for name in contents.sweep_files)
    yield "## Method"
    yield from map(markdown, contents.method)
    yield f"To repeat the run:\n\n    {printable(contents.command)}"


def _latex(contents: Contents, labelled: dict[int, str]) -> Iterator[str]:
    def shown(picture: Picture) -> str:
        graphic = rf"\includegraphics[width=\linewidth]{{{picture.stem}.pdf}}"
        caption = rf"\par\footnotesize {latex(picture.caption)}\bigskip"
        return rf"\begin{{minipage}}[t]{{0.47\linewidth}}{graphic}{caption}\end{{minipage}}"

    yield "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{booktabs,graphicx,parskip}"
    yield f"\\begin{{document}}\n\\section*{{{TITLE}}}"
    yield from (rf"\textbf{{{latex(alert.text)}}}" for alert in contents.alerts)
    yield from map(latex, contents.sentences)
    yield from (labelled[id(table)] for table in contents.opening)
    details = [replace(section, title=f"Details: {section.title}") for section in contents.details]
    for section in [*contents.leading, *details]:
        yield f"\\clearpage\n\\section*{{{latex(section.title)}}}\n{latex(section.text)}"
        yield "\\hfill\n".join(map(shown, section.pictures))
        for count, table in enumerate(section.tables, 1):
            yield labelled[id(table)]
            if count % FLOATS_AT_ONCE == 0:
                yield r"\clearpage"
    yield "\\clearpage\n\\section*{Method}"
    yield from map(latex, contents.method)
    command = latex(contents.command).replace(",", r",\allowbreak{}")
    yield f"To repeat the run: {{\\raggedright\\ttfamily {command}\\par}}"
    yield r"\end{document}"
