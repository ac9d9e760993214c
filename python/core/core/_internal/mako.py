"""Renders the Mako templates of a script's own services.

The daemon cannot render these, because they see the script's objects and what `data()` returns.
A template is translated to Python, as Mako does it.
"""

from __future__ import annotations

import builtins
import html
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any
from urllib.parse import quote_plus

from core._internal.unoffered import refuse
from core.errors import CoreError

_TOKEN = re.compile(
    r"""
      ^[ \t]*\#\#.*\n?
    | <%doc>(?s:.*?)</%doc>
    | \\\r?\n
    | ^(?P<indent>[ \t]*)%%
    | ^[ \t]*%(?P<control>(?:\\\r?\n|.)*)\n?
    | <%text>(?P<text>(?s:.*?))</%text>
    | (?P<tag></?%[a-z]+)(?=[^%>]*(?<!%)>)
    | <%!?(?P<code>(?s:.*?))%>
    | (?P<expression>\$\{)
    """,
    re.MULTILINE | re.VERBOSE,
)
_FILTERS: dict[str, Any] = {"h": html.escape, "u": quote_plus, "trim": str.strip, "n": str}
_CONTINUATIONS = ("elif", "else", "except", "finally")


class _Undefined:
    """The value of a name that the template was not given. It is false, and cannot be printed."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __bool__(self) -> bool:
        return False

    def __str__(self) -> str:
        raise NameError(f"`{self._name}` is not defined")


def render(template: str, names: Mapping[str, Any]) -> str:
    """The text that `template` gives with those names."""
    output: list[str] = []
    code = compile(_translate(template), "<template>", "exec")
    scope = {name: _Undefined(name) for name in code.co_names if not hasattr(builtins, name)}
    helpers = {"_write": output.append, "_filter": _filter, "_loop": _loop}
    exec(code, {**scope, **names, **helpers})
    return "".join(output)


def is_plain(template: str) -> bool:
    """Whether it is only text."""
    return _TOKEN.search(template) is None


def _filter(value: object, *filters: Any) -> str:
    text = str(value)
    for function in filters:
        text = _FILTERS[function](text) if isinstance(function, str) else function(text)
    return text


def _loop(items: Iterable[Any]) -> Iterator[tuple[SimpleNamespace, Any]]:
    """Pairs each item with Mako's `loop`."""
    items = list(items)
    for index, item in enumerate(items):
        place = {"first": index == 0, "last": index == len(items) - 1, "odd": index % 2 == 1}
        yield SimpleNamespace(index=index, even=index % 2 == 0, **place), item


def _translate(template: str) -> str:
    lines: list[str] = []
    # The first word of each block that is open.
    blocks: list[str] = []
    position = 0

    def emit(code: str) -> None:
        lines.append(textwrap.indent(code, "    " * len(blocks)))

    def control(statement: str) -> None:
        is_end = statement.startswith("end")
        if is_end or statement.startswith(_CONTINUATIONS):
            if not blocks:
                raise CoreError(f"`% {statement}` closes nothing")
            blocks.pop()
        if not is_end:
            numbered = rf"for _loop{len(blocks)}, (\1) in _loop((\2)):"
            emit(re.sub(r"(?s)^for (.+?) in (.+):$", numbered, statement))
            blocks.append(statement.partition(" ")[0])
        # `loop` is that of the innermost `for`, also after another has ended inside it.
        for depth in [depth for depth, word in enumerate(blocks) if word == "for"][-1:]:
            emit(f"loop = _loop{depth}")

    while match := _TOKEN.search(template, position):
        literal = template[position : match.start()] + (match["text"] or "")
        emit(f"_write({literal!r})")
        position = match.end()
        if match["tag"]:
            refuse(f"Mako's tag {match['tag']}>", "compute that text in the service's `data`")
        elif match["indent"] is not None:
            emit(f"_write({match['indent'] + '%'!r})")
        elif match["code"] is not None:
            emit(textwrap.dedent(match["code"]).strip())
        elif match["expression"]:
            expression, position = _expression(template, position)
            emit(f"_write(_filter({expression}))")
        elif match["control"] is not None:
            control(match["control"].strip())
    if blocks:
        raise CoreError(f"`% {blocks[-1]}` is not closed")
    emit(f"_write({template[position:]!r})")
    return "\n".join(lines)


def _expression(template: str, start: int) -> tuple[str, int]:
    """Reads up to the `}` that closes `${`. Gives the arguments of `_filter`, and the position."""
    depth, bar = 0, None
    for match in re.compile(r""" "(\\.|[^"])*" | '(\\.|[^'])*' | [][(){}|] """, re.X).finditer(
        template, start
    ):
        if match[0] == "}" and depth == 0:
            # Shell scripts write `$${}{name}` for `${name}`.
            value = template[start : bar or match.start()].strip() or "''"
            names: list[str] = template[bar + 1 : match.start()].split(",") if bar else []
            filters = [repr(name) if name in _FILTERS else name for name in map(str.strip, names)]
            return ", ".join([f"({value})", *filters]), match.end()
        if match[0] == "|" and depth == 0:
            bar = match.start()
        depth += (match[0] in "([{") - (match[0] in ")]}")
    raise CoreError("a `${` is not closed")
