"""Runs MetricFlow's own `mf` command once for each list of arguments in a JSON list, in one process."""

import json
import sys

from dbt_metricflow.cli import main

# It would ask PyPI for a newer version, and has no setting against that.
main.UpdateChecker.check = lambda *_: None

for arguments in json.loads(sys.argv[1]):
    main.cli.main(arguments, standalone_mode=False)
