"""Running a file of jobs."""
