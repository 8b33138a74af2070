"""The command line. A command parses, calls the library, and prints.

It uses the public names alone. Those load on first use, so ``--help`` is instant.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

import click

from cn_gis._version import __version__
from cn_gis.cli.console import console
from cn_gis.errors import CNError
from cn_gis.options import COMMANDS


class _Commands(click.Group):
    """Each is the function ``command`` of the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        return import_module(f"{__name__}.{name.replace('-', '_')}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CNError as error:
            console().error(str(error))
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cn-gis")
def main() -> None:
    """Exact SCS curve numbers and storm runoff from GIS layers."""
