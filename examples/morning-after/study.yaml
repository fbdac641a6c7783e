# Made-up roads, places, earthquakes and prices: see README.md.
name: The morning after, on a peninsula (synthetic)
seed: 1
currency: JPY
feed:
  path: feed.xml               # or `url`, for JMA's own
  stations: stations
  ground: ground
  least_intensity: 5-
  analyses: [road_network, cannery]
# language: ja                 # of the messages
# notify: {duty: {webhook: DUTY_WEBHOOK}}
# heartbeat: {webhook: MONITOR_URL}
datasets:
  roads: {kind: roads, path: roads.geojson, basis: synthetic}
  places: {kind: sites, path: places.csv, basis: synthetic}
  hubs: {kind: sites, path: hubs.csv, basis: synthetic}
  components: {kind: components, path: components.csv}
  sites: {kind: sites, path: sites.csv}
  ground: {kind: site_amplification, path: ground.csv}
  terrain: {kind: terrain, path: terrain.geojson, basis: synthetic}
  stations: {kind: station_list, path: stations.csv}
  past_readings: {kind: station_readings, path: past_readings.csv}
  past_closures: {kind: closure_records, path: past_closures.csv}
models:
  slides: {kind: landslide, terrain: terrain}
  last_time:
    kind: scenario
    ground: ground
    readings: past_readings
    rupture: {mw: 6.7, type: crustal, lon: 136.8, lat: 32.3, depth_km: 12}
    occurred_at: 2019-06-01 14:00
analyses:
  road_network: &roads
    kind: road_recovery
    roads: roads
    shaking: last_time
    ground_failure: slides
    places: places
    hubs: hubs
    routes:
      Cannery to town: {from: [136.82, 32.31], to: [136.90, 32.20]}
    flow_loss_limits: [1]
    cost_per_closure: 60000000
  cannery:
    kind: downtime
    components: components
    sites: sites
    shaking: last_time
    routes:
      Deliveries: {analysis: road_network, route: Cannery to town, flow_loss_limit: 1}
    top: Cannery
    tree:
      Cannery: {any: [Cannery building, Cold store, Substation, Deliveries]}
    loss_per_day: 3000000
  third_day:
    <<: *roads
    description: The same roads, with what had been reported after three days.
    known: past_closures
    known_at: 2019-06-04 14:00
    reported_share: 0.9
  how_it_fared:
    kind: score
    forecast: road_network
    records: past_closures
    damaged: past_closures
