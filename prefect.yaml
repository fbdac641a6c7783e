# Deploys the refresh flow to a work pool. docs/operating.md has the commands.
name: quakeline

deployments:
  - name: refresh
    description: Bring a study's warehouse up to date.
    entrypoint: quakeline.flows.refresh.refresh
    parameters:
      study: "{{ $QUAKELINE_STUDY }}"
    work_pool:
      name: quakeline
    schedules:
      - slug: look-for-releases
        cron: "*/10 * * * *"
        timezone: Asia/Tokyo
        parameters:
          scheduled: true
    triggers:
      - name: Refresh on a release
        expect: [quakeline.release.arrived]
        parameters:
          scheduled: true
