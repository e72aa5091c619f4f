"""Check the installation, and print the cure for whatever is wrong."""

import argparse

from vdes.cli.output import Exit, print_json
from vdes.lab import diagnosis


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--link-grc", action="store_true", help="first link the blocks into your own GRC folder"
    )


def run(options: argparse.Namespace) -> int:
    if options.link_grc:
        diagnosis.link_grc_blocks()
    findings = diagnosis.examine()
    for finding in findings:
        if options.json:
            print_json(vars(finding))
        else:
            print(f"{'ok' if finding.ok else 'WRONG':6}{finding.check:16}{finding.detail}")
            if finding.cure:
                print(f"{'':22}{finding.cure}")
    return Exit.DONE if all(finding.ok for finding in findings) else Exit.LIMIT_NOT_MET
