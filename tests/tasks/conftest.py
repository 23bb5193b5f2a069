from tests.built_sites import *  # noqa: F403
