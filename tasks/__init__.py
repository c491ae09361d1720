"""The pipeline's stages as Prefect tasks, here, on Dask or in containers."""
