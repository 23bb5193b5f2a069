"""How `wetsky run` drives the Luigi tasks: workers, the scheduler and the run log."""
