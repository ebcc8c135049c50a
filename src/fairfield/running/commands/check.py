"""fairfield check: validate the config and read the data."""

import sys
from argparse import Namespace

from fairfield.config.loading import load_config
from fairfield.running.screening import make_plan


def execute(options: Namespace) -> int:
    plan = make_plan(load_config(options.config), options.config.parent, observer=describe)
    for message in plan.refusals:
        print(message, file=sys.stderr)
    return 2 if plan.refused else 0


def describe(name: str, description: str, warnings: list[str]) -> None:
    """Print what was read of a series, and its warnings."""
    print(f"{name}: {description}")
    for warning in warnings:
        print(f"  warning: {warning}")
