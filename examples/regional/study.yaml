# A made-up region. Every file here is synthetic: see README.md.
name: A synthetic region
currency: JPY
seed: 1

datasets:
  earthquakes: {kind: source_model, path: earthquakes.csv}
  ground: {kind: site_amplification, path: ground.csv}
  railway: {kind: lines, path: railway.geojson}
  statistics: {kind: structure_statistics, path: structure_statistics.csv}
  states: {kind: damage_states, path: damage_states.csv}
  roads: {kind: roads, path: roads.geojson}
  past_shaking: {kind: hazard_map, path: past_shaking.csv}
  past_closures: {kind: closure_records, path: past_closures.csv}

models:
  rail_loss: {kind: aggregate_loss, statistics: statistics, damage_states: states}
  closures:
    kind: closure
    records: past_closures
    roads: roads
    shaking: past_shaking
    observed_until: 2020-06-30 09:00
  hill_fault: {kind: scenario, sources: earthquakes, source: Hill fault, ground: ground}

analyses:
  rail_risk:
    kind: line_loss
    lines: railway
    sources: earthquakes
    ground: ground
    loss_model: rail_loss
    samples: 2000
    confidence: [0.99, 0.995]
  road_risk:
    kind: road_recovery
    roads: roads
    shaking: hill_fault
    closure_model: closures
    samples: 5000
    flow_loss_limits: [0.4, 0.8]
    routes:
      supply: {from: [136.062, 32.188], to: [136.287, 32.037]}
