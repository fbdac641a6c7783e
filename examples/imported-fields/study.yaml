name: A harbour town under another engine's fields (synthetic)
currency: NZD
time_zone: Pacific/Auckland

datasets:
  # Either could be a folder of OpenQuake's CSV exports.
  fields: {kind: ground_motion_fields, path: fields.csv, basis: synthetic}
  harbour_fault: {kind: ground_motion_fields, path: harbour_fault.csv, basis: synthetic}
  track: {kind: lines, path: track.geojson}
  states: {kind: damage_states, path: damage_states.csv, basis: synthetic}
  roads: {kind: roads, path: roads.geojson}
  pipes: {kind: pipes, path: pipes.csv}
  soil: {kind: soil_layers, path: soil.csv}
  sites: {kind: sites, path: sites.csv}
  components: {kind: components, path: components.csv, basis: synthetic}

models:
  rail: {kind: aggregate_loss, damage_states: states}

analyses:
  railway: {kind: line_loss, lines: track, loss_model: rail, sources: fields}
  railway_on_fault: {kind: line_loss, lines: track, loss_model: rail, shaking: harbour_fault, damage_correlation: 0.3}
  road:
    kind: road_recovery
    roads: roads
    sources: fields
    routes:
      Port to mill: {from: [175.40, -42.205], to: [175.55, -42.205]}
    flow_loss_limits: 1
    samples: 200
  sewers: {kind: sewer, pipes: pipes, soils: soil, sources: fields, sv_m_s_per_gal: 0.002, tariff_per_m3: 2, loss_per_person_day: 50}
  mill:
    kind: downtime
    components: components
    sites: sites
    sources: fields
    top: production
    tree:
      production: {any: [boiler, silo, deliveries]}
    routes:
      deliveries: {analysis: road, route: Port to mill, flow_loss_limit: 1}
    loss_per_day: 80000
  town: {kind: portfolio, losses: [railway, sewers, mill]}
