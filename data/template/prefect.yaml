# Deployments for a Prefect work pool, as an alternative to `vnbgeo serve`. The workers need vnbgeo installed,
# and the study and the store on a local disk. Give both as absolute paths:
#
#   VNBGEO_STUDY=/srv/town/study.toml VNBGEO_STORE=/srv/town/store VNBGEO_POOL=my-pool prefect deploy --all
#
# The schedules here take the place of the study's. For a second study, change the names.
#
# Set no concurrency limit: a crash can leave its slot taken for good. The flows keep from overlapping themselves.

name: vnbgeo
pull: []  # the flows come from the installed package

definitions:
  common: &common
    parameters:
      study: "{{ $VNBGEO_STUDY }}"
      store: "{{ $VNBGEO_STORE }}"
    work_pool:
      name: "{{ $VNBGEO_POOL }}"

deployments:
  - <<: *common
    name: slicing
    entrypoint: vnbgeo.flows.jobs.slice_flow
    schedules:
      - cron: "*/10 * * * *"
        timezone: UTC

  - <<: *common
    name: selection
    entrypoint: vnbgeo.flows.jobs.reselect_flow
    schedules:
      - cron: "0 3 * * 1"
        timezone: UTC
