"""Printing results as the Markdown that docs/benchmarks.md holds."""

import os
import platform

from bayes_srgm.presentation.export import markdown


def show(title, table):
    print(f"\n{title}\n\n{markdown(table.reset_index() if any(table.index.names) else table)}", flush=True)


def show_machine():
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}")
