"""Luigi with none of the user's configuration. Only a process of wetsky's own may import this.

That configuration is for the user's own pipelines. Here it could only break a run: a time limit,
a metrics collector that is not installed, a variable that cron does not set.
"""

import os
import warnings
from contextlib import chdir, nullcontext
from pathlib import Path

for _variable in ("LUIGI_CONFIG_PARSER", "LUIGI_CONFIG_PATH"):
    os.environ.pop(_variable, None)
_configured_here = any(map(os.path.lexists, ("luigi.cfg", "client.cfg")))

# Luigi reads the current folder's configuration as it is imported.
with (
    chdir(Path(__file__).parent) if _configured_here else nullcontext(),
    warnings.catch_warnings(action="ignore", category=DeprecationWarning),
):
    import luigi
    import luigi.rpc
    import luigi.scheduler
    import luigi.worker

__all__ = ["luigi"]

for _section in luigi.configuration.get_config().sections():
    luigi.configuration.get_config().remove_section(_section)
luigi.configuration.get_config().defaults().clear()
