"""Write docs/reference.md from the docstrings of the public names."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import cn_gis

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
#: Methods through which the package's own parts talk. They may change.
INTERNAL = {"by_depth", "labels", "ke_at", "record", "record_layers", "map", "read", "table_file"}
INTERNAL |= {"settle", "check", "measure", "with_tc", "outside", "rungs"}


def signature(name: str, thing: object) -> str:
    found = inspect.signature(thing)  # type: ignore[arg-type]
    bare = found.replace(parameters=[p for p in found.parameters.values() if p.name != "self"])
    text = re.sub(r"(: |-> )'([^']*)'", r"\1\2", str(bare))
    lines = textwrap.wrap(re.sub(r"(?<!,) ", "\0", name + text), 96, subsequent_indent="    ")
    return "```text\n" + "\n".join(lines).replace("\0", " ") + "\n```"


def prose(thing: object) -> Iterator[str]:
    text = re.sub(r":\w+:`", "`", inspect.cleandoc(thing.__doc__ or "")).replace("``", "`")
    for paragraph in filter(None, text.split("\n\n")):
        title, _, rest = paragraph.partition("\n")
        if paragraph.startswith(">>>"):
            yield f"```pycon\n{paragraph}\n```"
        elif re.fullmatch(r"\w+:", title):
            items = (" ".join(item.split()) for item in re.split(r"\n(?=    \S)", rest))
            listed = (re.sub(r"^([\w, ]+):", r"**\1**:", item) for item in items)
            yield "\n".join([f"{title}\n", *(f"- {item}" for item in listed)])
        else:
            yield paragraph


def blocks() -> Iterator[str]:
    yield "# Python reference"
    yield "`make docs` makes this page from the docstrings. What is not here may change."
    names = sorted(set(cn_gis.__all__) - {"__version__"}, key=str.casefold)
    yield textwrap.fill(", ".join(f"[{name}](#{name.lower()})" for name in names), 100)
    for name in names:
        thing = getattr(cn_gis, name)
        yield f"## {name}"
        if inspect.isfunction(thing) or not (
            issubclass(thing, Exception) or hasattr(thing, "write_results") or name == "Model"
        ):
            yield signature(name, thing)
        yield from prose(thing)
        for method, function in vars(thing).items() if inspect.isclass(thing) else ():
            if (
                inspect.isfunction(function)
                and function.__doc__
                and method[0] != "_"
                and method not in INTERNAL
            ):
                yield signature(f"{name}.{method}", function)
                yield from prose(function)


def page() -> str:
    return "\n\n".join(blocks()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
