"""The package's functions, by capability. Each imports its engine only when it is called."""
