"""`horae plugins`: lists what is installed, or describes one type."""

import argparse
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from horae.commands import plugin_flag

if TYPE_CHECKING:
    from horae.plugins.registry import Registry

_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument(
        "type",
        metavar="TYPE",
        nargs="?",
        help="an asset or constraint type, or Node, Supply, Edge or Storage",
    )
    plugin_flag.add_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.plugins.registry import Registry

    registry = Registry(plugin_flag.plugins(arguments))
    if arguments.type is None:
        paragraphs = _listing(registry)
    else:
        paragraphs = _described(registry, arguments.type)
    print("\n\n".join(filter(None, paragraphs)))
    return 0


def _listing(registry: "Registry") -> Iterator[str]:
    families = [family.name for _, family in registry.families]
    offers = {
        ("commodity", "commodities"): list(registry.commodities),
        ("asset type", "asset types"): list(registry.asset_types),
        ("constraint type", "constraint types"): list(registry.constraint_types),
        ("family", "families"): [name for name in families if name not in registry.replaced],
        ("family", "replaces"): [name for name in families if name in registry.replaced],
    }
    for origin in registry.origins.values():
        lines = [f"{origin.plugin} ({origin.distribution}), in {registry.files[origin]}"]
        for (kind, label), names in offers.items():
            if own := [name for name in names if registry.providers[kind, name] == origin]:
                text = f"  {label}: {', '.join(own)}"
                lines.append(textwrap.fill(text, _WIDTH, subsequent_indent="    "))
        yield "\n".join(lines)
    yield "`horae plugins TYPE` describes an asset type or a constraint type."


def _described(registry: "Registry", name: str) -> Iterator[str]:
    from horae import reference
    from horae.common.errors import InputError, did_you_mean

    known: dict[str, type] = {
        **reference.PARTS,
        **registry.constraint_types,
        **registry.asset_types,
    }
    if name not in known:
        raise InputError(f'"{name}" is no asset or constraint type.{did_you_mean(name, known)}')
    kinds = (
        kind for kind in ("asset type", "constraint type") if (kind, name) in registry.providers
    )
    kind = next(kinds, None)
    yield f"{name}: {kind} of {registry.providers[kind, name]}" if kind else name
    yield textwrap.fill(reference.summary(known[name]), _WIDTH)
    yield from map(_aligned, reference.tables(known[name]))
    if kind == "asset type":
        yield f"{reference.KEYS}\n`horae plugins Edge` and `horae plugins Storage` list those."


def _aligned(table: Sequence[Sequence[str]]) -> str:
    rows = [[cell.replace("`", "") for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
