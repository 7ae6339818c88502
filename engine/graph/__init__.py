"""Node declarations, graphs of nodes, their parameters and their JSON form."""
