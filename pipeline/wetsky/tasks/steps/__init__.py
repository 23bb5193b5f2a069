"""One module for each kind of step, so that a change of code reruns only its own."""
