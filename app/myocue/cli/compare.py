"""`myocue compare`"""

import argparse
from pathlib import Path

from myocue.cli.common import add_json, add_output, add_workers, print_json, print_table, progress
from myocue.cli.decoder_options import add_window_options
from myocue.learning.decoder_request import RequestError

EXAMPLE = "myocue compare P01.h5 P02.h5 --features hudgins --features tdpsd --model lda -o compared"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="recordings")
    parser.add_argument(
        "--features",
        action="append",
        default=[],
        metavar="SET",
        help="one feature set, such as hudgins or rms+wl; repeat it (default: the recommended)",
    )
    parser.add_argument(
        "--model",
        action="append",
        default=[],
        metavar="NAME",
        help="one model, such as lda or svm; repeat it (default: the recommended)",
    )
    parser.add_argument(
        "--across", choices=["participant"], help="train on the other people, and test on each one"
    )
    add_window_options(parser)
    add_output(parser, "DIR", "the folder for the page, its tables and its figure")
    add_workers(parser)
    add_json(parser)


def run(options: argparse.Namespace) -> None:
    from myocue.reports.decoder_comparison.run import ComparisonRequest, compare

    request = ComparisonRequest(
        options.files,
        options.features,
        options.model,
        options.across is not None,
        options.window_ms,
        options.step_ms,
        options.target,
    )
    try:
        with progress("Comparing") as on_progress:
            result = compare(
                request,
                options.output,
                on_progress,
                overwrite=options.overwrite,
                jobs=options.jobs,
                scheduler=options.scheduler,
            )
    except RequestError as error:
        raise error.as_flag() from None
    if options.json:
        print_json(result.results)
        return
    print_table(result.table())
    for remark in result.remarks():
        print(remark)
    print(result.page.absolute())
