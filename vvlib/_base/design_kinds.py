"""The kinds of design, apart from the code that makes them, so that `vv --help` stays light."""

CLASSICAL = (
    *("factorial", "fractional", "plackett_burman", "definitive_screening", "central_composite"),
    *("box_behnken", "small_composite", "doehlert", "augmented_pairs"),
)
OPTIMAL = tuple(f"{letter}_optimal" for letter in "diagev")
FILLING = (
    *("grid", "maximin", "latin_hypercube", "sliced_latin_hypercube", "fast_flexible", "maxpro"),
    "sweep",
)
ALL = (*CLASSICAL, *OPTIMAL, *FILLING, "hybrid")
GOALS = ("compare", "explore", "screen", "characterize", "optimize")
