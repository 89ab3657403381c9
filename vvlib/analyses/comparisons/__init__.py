"""The comparison methods. They explain the verdicts, and never change one."""
