"""Luigi's private parts are used in one module, and only with the release that was tested."""

import ast
import re
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest

from wetsky.tasks import luigi_internals
from wetsky.tasks.luigi_internals import luigi

ROOT = Path(__file__).parents[2]
PUBLIC = {
    *("Task", "LocalTarget", "Parameter", "BoolParameter", "PathParameter"),
    *("task.flatten", "format.UTF8", "configuration.get_config", "RemoteScheduler", "RPCError"),
}
# Luigi's own, although they have no underscore.
INTERNAL = {"get_param_values", "deps", "clear_instance_cache", "handle_interrupt"}


def private_names():
    """The underscore names that Luigi's tasks, workers and schedulers have."""
    modules = (luigi.task, luigi.task_register, luigi.worker, luigi.rpc)
    sources = "".join(Path(module.__file__).read_text("utf-8") for module in modules)
    return {*re.findall(r"(?:def |self\.|cls\.)(_[a-z]\w*)", sources), *INTERNAL}


def private_uses(source):
    nodes = list(ast.walk(ast.parse(source)))
    code = ast.unparse(nodes[0])
    found = re.findall(r"^ *(?:import|from) luigi\b.*", code, re.MULTILINE)
    if "wetsky.tasks" not in code:  # so it has no Luigi object
        return found
    private = private_names()
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    inner = {node.value for node in attributes}
    dotted = [ast.unparse(node).partition("(")[0] for node in attributes if node not in inner]
    found += [name for name in dotted if name.startswith("luigi.") and name[6:] not in PUBLIC]
    found += [node.attr for node in attributes if node.attr in private]
    functions = (node.name for node in nodes if isinstance(node, ast.FunctionDef))
    return found + [name for name in functions if name in private]


def test_no_other_module_touches_them():
    others = set(ROOT.glob("pipeline/wetsky/**/*.py")) - {Path(luigi_internals.__file__)}
    uses = {str(path): private_uses(path.read_text("utf-8")) for path in others}
    assert {path: found for path, found in uses.items() if found} == {}


@pytest.mark.parametrize(
    "source",
    [
        "import luigi.worker",
        "luigi.worker.fork_lock = None",
        "class Mine(luigi.worker.Worker): ...",
        "class Mine(Stage):\n    def _requires(self): ...",
        "worker._scheduled_tasks",
        "task.clear_instance_cache()",
    ],
)
def test_such_a_use_would_be_noticed(source):
    assert private_uses(f"from wetsky.tasks.luigi_internals import luigi\n{source}")


def test_only_the_tested_release_of_luigi_is_allowed():
    pin = f"luigi=={version('luigi')}"
    assert pin in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert pin in (ROOT / "requirements.lock").read_text().splitlines()
