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

models:
  rail_loss: {kind: aggregate_loss, statistics: statistics, damage_states: states}

analyses:
  rail_risk:
    kind: line_loss
    lines: railway
    sources: earthquakes
    ground: ground
    loss_model: rail_loss
    samples: 2000
    confidence: [0.99, 0.995]
