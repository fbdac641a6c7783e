# Deploys the refresh flow to a work pool: prefect --no-prompt deploy --all
name: quakeline

deployments:
  - name: refresh
    description: Bring a study's warehouse up to date.
    entrypoint: quakeline.flows.refresh.refresh
    parameters:
      study: "{{ $QUAKELINE_STUDY }}"
    work_pool:
      name: quakeline
