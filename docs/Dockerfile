# A Prefect or Dask worker. operating.md says how to build and run it.
FROM python:3.11-slim

# rasterio's wheel needs this library, and the slim image lacks it.
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*

COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[dask]"

# Kernels for a generic processor stay valid on whichever machine runs the image.
ENV NUMBA_CACHE_DIR=/opt/kernels NUMBA_CPU_NAME=generic
RUN vnbgeo compile && chmod -R a+rX /opt/kernels

# A home that any user can write to, and no telemetry from the worker itself.
ENV HOME=/tmp DO_NOT_TRACK=1 PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
USER nobody
