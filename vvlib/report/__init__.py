"""Execute the notebooks, and write and check what is handed on.

`jobs` plans a report and delivers it. Between the two, `build` makes its files in memory: it starts
a `kernel`, in which `core` writes the results, the first page and the `documents`; then the
notebooks run there and become `pages`. `publishing` locks the folder and puts the files in place.
"""
