# A made-up line and made-up prices, with published curves: see README.md.
name: What to strengthen on a synthetic railway
currency: JPY
seed: 1

datasets:
  track: {kind: lines, path: track.geojson}
  stations: {kind: stations, path: stations.csv}
  structures: {kind: structures, path: structures.csv}
  states: {kind: damage_states, library: omine_2011_railway}
  earthquakes: {kind: source_model, path: earthquakes.csv}
  ground: {kind: site_amplification, path: ground.csv}
  land: {kind: base_map, path: land.geojson}

models:
  rail: {kind: aggregate_loss, damage_states: states}
  hill_fault: {kind: scenario, sources: earthquakes, source: Hill fault, ground: ground}

analyses:
  works:
    <<: &line
      kind: line_loss
      lines: track
      stations: stations
      structures: structures
      loss_model: rail
      samples: 2000
      fares_per_day: 30e6
      through_share: 0.5
      damage_correlation: 0.3
      inspection_days: {4.5: 0.25, 5.5: 1}
    sources: earthquakes
    ground: ground
    years: 50
    confidence: 0.995
    budgets: [200e6, 600e6]
    scenarios: hill_fault
    retrofits:
      jackets: {structure: viaduct, cost_per_m: 15000, set: {structure: strengthened_viaduct}}
      dampers: {structure: viaduct, cost_per_m: 50000, strength: 1.6}
      soil_nails: {structure: earthwork, cost_per_m: 30000, strength: 1.5}
  quake:
    <<: *line
    shaking: hill_fault
    variability: {}
    crews: 20
