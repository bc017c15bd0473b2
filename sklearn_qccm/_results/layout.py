"""Lays out a headline, a table and a list of facts, for a prompt or for a notebook."""

import html
import textwrap

LINE_WIDTH = 88
TEXT_COLUMNS = ("group", "feature", "forced")  # the others hold numbers

Columns = dict[str, list[str]]  # the cells under each heading
Facts = tuple[tuple[str, str], ...]  # each a topic and its text


def as_text(headline: str, columns: Columns, facts: Facts) -> str:
    return "\n\n".join(filter(None, [headline, _text_table(columns), _text_facts(facts)]))


def _text_table(columns: Columns) -> str:
    padded = []
    for name, cells in columns.items():
        pad = str.ljust if name in TEXT_COLUMNS else str.rjust
        width = max(map(len, [name, *cells]))
        padded.append([pad(cell, width) for cell in [name, *cells]])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def _text_facts(facts: Facts) -> str:
    margin = 2 + max(len(topic) for topic, _ in facts)
    return "\n".join(
        textwrap.fill(
            text,
            LINE_WIDTH,
            initial_indent=f"{topic}:".ljust(margin),
            subsequent_indent=" " * margin,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for topic, text in facts
    )


def as_html(headline: str, columns: Columns, facts: Facts) -> str:
    paragraphs = "".join(f"<p><b>{topic}:</b> {html.escape(text)}</p>" for topic, text in facts)
    # These classes stop a notebook from typesetting a name such as "$a$" as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(headline)}</p>'
        f"{_html_table(columns) if columns else ''}{paragraphs}</div>"
    )


def _html_table(columns: Columns) -> str:
    def cell(tag: str, column: str, text: str) -> str:
        side = "left" if column in TEXT_COLUMNS else "right"
        return f'<{tag} style="text-align:{side};white-space:pre">{html.escape(text)}</{tag}>'

    head = "".join(cell("th", name, name) for name in columns)
    body = "".join(
        f"<tr>{''.join(cell('td', *pair) for pair in zip(columns, line, strict=True))}</tr>"
        for line in zip(*columns.values(), strict=True)
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
