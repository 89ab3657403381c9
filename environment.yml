name: vvlib
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - cftime>=1.6.4
  - h5py>=3.12
  - netcdf4>=1.7.2
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.3
  - matplotlib>=3.10
  - nbconvert>=7.16.6
  - numba>=0.61.2
  - numpy>=2.2
  - pandas>=2.3
  - papermill>=2.6
  - pillow>=10
  - pint>=0.25
  - pyarrow>=19
  - scipy>=1.16
  - seaborn>=0.13.2
  - statsmodels>=0.14.5
  # pip adds the smaller libraries that pyproject.toml lists.
  - pip:
      - --editable .[test]
