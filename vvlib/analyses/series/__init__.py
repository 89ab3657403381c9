"""The comparison methods for series. `fields` draws them."""
