"""What is installed, and installing the rest."""
