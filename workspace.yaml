load_from:
  - python_module:
      module_name: hfvol_dagster.definitions
      location_name: hfvol
