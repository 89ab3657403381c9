"""Execute the notebooks, and write and check what is handed on."""
