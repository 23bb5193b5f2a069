"""What the process that `tests.command` forks from imports, and what each fork runs."""

import multiprocessing
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import wetsky


def _warm_up():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import_module("wetsky.runner.build")
    from wetsky.store.code_digest import code_digest

    root = Path(wetsky.__file__).parents[1]
    for path in sorted(root.glob("wetsky/**/[a-z]*.py")):
        module = ".".join(path.relative_to(root).with_suffix("").parts)
        import_module(module)
        code_digest(module)
    for module in ("astropy.table", "astropy.io.ascii", "pandas", "scipy.optimize"):
        import_module(module)


def run(arguments, cwd, output_folder, hook, figures):
    from matplotlib.figure import Figure

    from wetsky.cli.main import main

    os.setsid()
    os.chdir(cwd)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        os.dup2(os.open(Path(output_folder, name), os.O_WRONLY | os.O_CREAT), descriptor)
    sys.stdout, sys.stderr = (os.fdopen(n, "w", encoding="utf-8", closefd=False) for n in (1, 2))
    if not figures:
        Figure.savefig = lambda figure, file, **_: file.write(b"not rendered")
    exec(hook, {})
    sys.argv = ["wetsky", *arguments]
    try:
        main()
    finally:
        with suppress(OSError):
            sys.stdout.flush()


if "pytest" not in sys.modules and multiprocessing.parent_process() is None:
    _warm_up()
