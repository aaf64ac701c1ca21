"""What the commands print. Each is imported only when its command runs, so that `--help` stays quick."""
