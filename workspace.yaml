load_from:
  - python_module:
      module_name: pv_pipeline.assets.definitions
      location_name: pv_pipeline
