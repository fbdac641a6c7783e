# A made-up line and made-up prices, with published curves: see README.md.
name: What if the curves or the ground are otherwise (synthetic)
currency: JPY
seed: 1

datasets:
  track: {kind: lines, path: track.geojson}
  stations: {kind: stations, path: stations.csv}
  structures: {kind: structures, path: structures.csv}
  states: {kind: damage_states, library: omine_2011_railway}
  earthquakes: {kind: source_model, path: earthquakes.csv}

models:
  rail: {kind: aggregate_loss, damage_states: states}

analyses:
  works:
    kind: line_loss
    lines: track
    stations: stations
    structures: structures
    loss_model: rail
    sources: earthquakes
    ground: 1.6
    fares_per_day: 30e6
    samples: 300
    years: 50
    budgets: 300e6
    retrofits:
      jackets: {structure: viaduct, cost_per_m: 15000, set: {structure: strengthened_viaduct}}

variants:
  soft_ground:
    description: The ground is softer than the map says.
    set: {works.ground: 2.0}
  # A logic tree of the curves.
  as_published: {weight: 0.5}
  weaker: {weight: 0.25, set: {states.scale.median: 0.8}}
  stronger: {weight: 0.25, set: {states.scale.median: 1.25}}
