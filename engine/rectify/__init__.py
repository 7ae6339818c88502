"""Flatten: the photo front end as a task of its own."""
