"""Simulate tables from a known mixture, and count how often its numbers of clusters and components are found."""

import argparse
import json

from nlpmix_core.cli import console, options
from nlpmix_core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", metavar="DESIGN", help="case1 to case8, heavy, skewed, binomial or product")
    parser.add_argument("--sizes", metavar="N,N", type=sizes, default=(50, 200, 1000), help="default 50,200,1000")
    parser.add_argument("--replicates", metavar="N", type=int, default=20, help="tables of each size (default 20)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    options.add_scheduler(parser)
    options.add_settings(parser, leave_out=("columns", "trials", "rows", "gaps", "reduce", "weights"))


def run(arguments: argparse.Namespace) -> None:
    from dataclasses import replace

    from nlpmix_core.runtime.context import Context
    from nlpmix_core.teaching.designs import DESIGNS
    from nlpmix_core.teaching.study import Study, run_study

    if arguments.design not in DESIGNS:
        raise InputError(f"There is no design “{arguments.design}”. Choose from {', '.join(DESIGNS)}.")
    design = DESIGNS[arguments.design]
    settings = replace(design.settings, **options.given_settings(arguments))
    context = Context(arguments.threads, report=console.ProgressLines(every_message=False))
    findings = run_study(Study(design, settings, arguments.sizes, arguments.replicates), context, arguments.scheduler)
    console.tell("Left out", findings.failures)
    if arguments.json:
        answer = {
            "true_k": design.mixture.k,
            "summary": json.loads(findings.summary().to_json(orient="records")),
            "true_clusters": design.clusters,
            "clusters": json.loads(findings.cluster_summary().to_json(orient="records")),
        }
        print(json.dumps(answer))
        return
    print(f"The truth: {design.truth}. {design.why_fewer_clusters}".strip())
    print("\nClusters")
    console.print_table(findings.cluster_summary())
    print("\nComponents")
    console.print_table(findings.summary())


def sizes(text: str) -> tuple[int, ...]:
    return tuple(sorted({int(size) for size in text.split(",")}))
