"""How a task is declared: its options, checks, flags and report; and the devices and weights that it may use."""
