"""Run a workflow in a process of its own, on behalf of a Python program.

The caller may be a notebook with threads, or a Luigi task that holds Luigi's lock on forking and
has Luigi configured its own way. A fresh process shares none of that, and disturbs none of it.
"""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from wetsky.errors import UsageError, WetskyError, disk_message


def run_apart(workflow: Path, **options: Any) -> tuple[Path, list[str]]:
    """The products folder and the run's warnings. `options` are those of `RunOptions`."""
    request = json.dumps([str(workflow), options])
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, request],
        env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the caller, and closing the pipe passes it on
    ) as child:
        assert child.stdout
        lines = child.stdout.read().splitlines()
    if child.returncode or not lines:
        raise WetskyError(f"{workflow}: the run ended with code {child.returncode}; run again")
    answer = json.loads(lines[-1])
    if "error" in answer:
        raise (UsageError if answer["is_usage"] else WetskyError)(answer["error"])
    return Path(answer["products"]), answer["warnings"]


def _serve(workflow: str, options: dict[str, Any]) -> dict[str, Any]:
    from wetsky.runner.build import RunOptions, run_workflow
    from wetsky.workflow.file import load_workflow

    try:
        outcome = run_workflow(load_workflow(Path(workflow)), RunOptions(**options))
    except OSError as error:
        return {"error": disk_message(error), "is_usage": False}
    except WetskyError as error:
        return {"error": str(error), "is_usage": isinstance(error, UsageError)}
    warnings = outcome.warnings + outcome.left_out + outcome.rejections
    return {"products": str(outcome.products), "warnings": warnings}


def _end_with_caller() -> None:
    os.read(0, 1)  # returns when the caller's end of the pipe closes
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_caller, daemon=True).start()
    print(json.dumps(_serve(*json.loads(sys.argv[1]))))
