# From the checkout: conda env create -f environment.yml
name: psdlab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9.18
  - clarabel>=0.10
  - click>=8.2
  - cvxpy>=1.6
  - python-igraph>=0.11.2,<2
  - ipywidgets>=8.1
  - jupyter_server>=2.4
  - jupyterlab>=4.3
  - matplotlib>=3.9
  - numba>=0.61,<0.69
  - numpy>=2.0
  - openpyxl>=3.1
  - pillow>=10.1
  - platformdirs>=4.0
  - scipy>=1.15
  - sympy>=1.14,<2
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - distributed>=2025.1
  - pip
  - pip:
      - --editable .  # which brings python-flint, in the version that psdlab needs
