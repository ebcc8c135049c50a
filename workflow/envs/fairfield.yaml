# One environment for the whole workflow. From the top of a checkout:
#   conda env create --file workflow/envs/fairfield.yaml
#   conda activate fairfield && pip install --no-deps .
name: fairfield
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python >=3.11
  - pip
  - charset-normalizer >=3.3
  - filelock >=3.25
  - jinja2 >=3.1
  - lazy-loader >=0.4
  - markupsafe >=2.1
  - matplotlib >=3.9
  - numba >=0.61
  - numpy >=2.0
  - pandas >=2.3.3
  - platformdirs >=4
  - pooch >=1.8
  - pyarrow >=17
  - pydantic >=2.11
  - pyogrio >=0.12
  - pyproj >=3.6
  - python-calamine >=0.3
  - pyyaml >=6
  - rasterio >=1.4
  - rdata >=1.0
  - requests >=2.31
  - scipy >=1.13
  - shapely >=2.0.4
  - snakemake >=9.27,<10
  - snakemake-executor-plugin-slurm >=2.8
  - threadpoolctl >=3.5
  - xlrd >=2.0.1
  - xlsxwriter >=3.2
