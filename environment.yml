name: vvlib
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - jupyterlab
  - numpy
  - scipy
  - pandas
  - statsmodels
  - seaborn
  - papermill
  - ipywidgets
  # pyproject.toml has the least versions, and the smaller libraries.
  - pip:
      - --editable .[test]
