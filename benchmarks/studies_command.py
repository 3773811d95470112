"""The command line of a benchmark that is made of several studies, each of which returns a table."""

import warnings

import unmask


def run(parser, *studies):
    by_name = {study.__name__: study for study in studies}
    parser.add_argument("--study", choices=by_name, action="append", help="all by default")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for study in map(by_name.get, arguments.study or by_name):
        print(study.__doc__, study(arguments).round(3).to_string(), "", sep="\n", flush=True)
