"""Run the analyst's simulator over a design. Only `vv simulate` comes here."""
